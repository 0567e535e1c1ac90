/** An answer is quick if the service took less than this share of the timeout. */
const QUICK_SHARE = 0.01;
/** A shortcut is at least this many times quicker than the last ordinary answer. */
const SPEED_UP = 10;
/** After this many quick answers in a row, the whole service has become quick. */
const MOST_IN_A_ROW = 20;

/**
 * Tells which answers have skipped the service's queue, as hits in its cache do. They overtake all other calls, and so
 * would hide a jam.
 */
export class Shortcuts {
  #lastOrdinaryDuration = 0;
  #quickInARow = 0;

  constructor(private readonly timeout: number) {}

  /** Takes note of an answer, and returns whether it has taken a shortcut. */
  observe(timeAtService: number): boolean {
    const isQuick = timeAtService < QUICK_SHARE * this.timeout;
    if (!isQuick) {
      this.#lastOrdinaryDuration = timeAtService;
      this.#quickInARow = 0;
      return false;
    }
    this.#quickInARow++;
    return this.#quickInARow <= MOST_IN_A_ROW && SPEED_UP * timeAtService < this.#lastOrdinaryDuration;
  }
}
