/** An answer is slow if it took more than this share of the timeout. */
const SLOW_SHARE = 0.5;
const SLOW_ANSWERS_FOR_JAM = 4;
/** In a jam, this many times more calls are in flight than the service answers within one timeout. */
const CROWDING_FOR_JAM = 2;
/** The limit aims at durations that use this share of the time between the fastest answer and the timeout. */
const TARGET_SHARE = 0.5;

/** What the limit notes of a call when it is sent. */
export interface SentCall {
  /** Calls are numbered in the order in which they are sent. */
  readonly number: number;
  readonly sentAt: number;
  readonly answersBefore: number;
}

/**
 * How many calls of one method may be in flight. There is no limit until the method jams: its answers have grown slow,
 * and now calls time out in a crowd. Mere slowness, or timeouts alone, also occur at a healthy service.
 *
 * Only calls that are "in order" show the service's queue. A call is in order if no later call has been answered yet.
 */
export class AdaptiveLimit {
  /** The duration of the latest call in order. */
  latestDuration = 0;
  jammedAt = -Infinity;

  #limit = Infinity;
  /** Just after a jam, the service still works on abandoned requests. One call at a time finds out when it is done. */
  #isDraining = false;
  /** Since the jam. */
  #fastestDuration = Infinity;

  #sentCount = 0;
  #answerCount = 0;
  #highestAnsweredNumber = -1;
  /** Undefined until there has been a quick answer. A method that is always slow cannot jam. */
  #slowAnswersInARow: number | undefined;

  constructor(private readonly timeout: number) {}

  /** Infinity if there is no limit. */
  get value(): number {
    return this.#isDraining ? 1 : Math.max(1, Math.ceil(this.#limit));
  }

  forget(): void {
    this.#limit = Infinity;
    this.#isDraining = false;
  }

  recordSending(): SentCall {
    const number = this.#sentCount++;
    return { number, sentAt: performance.now(), answersBefore: this.#answerCount };
  }

  recordAnswer(call: SentCall, duration: number): void {
    this.#answerCount++;
    if (this.#isInOrder(call)) {
      this.#highestAnsweredNumber = call.number;
      this.latestDuration = duration;
      this.#countSlowAnswers(duration);
    }
    if (call.sentAt < this.jammedAt) return;

    this.#isDraining = false;
    this.#fastestDuration = Math.min(this.#fastestDuration, duration);
    this.#adjust();
  }

  /**
   * Returns whether this timeout shows a jam.
   * @param inFlight How many other calls are in flight.
   */
  recordTimeout(call: SentCall, inFlight: number): boolean {
    const isInOrder = this.#isInOrder(call);
    if (isInOrder) this.latestDuration = performance.now() - call.sentAt;
    if (call.sentAt < this.jammedAt) return false;

    const answeredMeanwhile = this.#answerCount - call.answersBefore;
    const hasGrownSlow = (this.#slowAnswersInARow ?? 0) >= SLOW_ANSWERS_FOR_JAM;
    const isCrowded = inFlight > CROWDING_FOR_JAM * answeredMeanwhile;
    const isJam = isInOrder && hasGrownSlow && isCrowded;
    if (isJam) this.#startLimiting(TARGET_SHARE * answeredMeanwhile);
    else this.#adjust();
    return isJam;
  }

  #isInOrder({ number }: SentCall): boolean {
    return number > this.#highestAnsweredNumber;
  }

  #countSlowAnswers(duration: number): void {
    const isSlow = duration > SLOW_SHARE * this.timeout;
    if (!isSlow) this.#slowAnswersInARow = 0;
    else if (this.#slowAnswersInARow !== undefined) this.#slowAnswersInARow++;
  }

  #startLimiting(limit: number): void {
    this.jammedAt = performance.now();
    this.#limit = limit;
    this.#isDraining = true;
    this.#fastestDuration = Infinity;
    this.#slowAnswersInARow = undefined;
  }

  /** Raises the limit by up to a half if the service's queue is short, and lowers it by up to a half if it is long. */
  #adjust(): void {
    if (this.#isDraining || this.#limit === Infinity) return;
    const timeInQueue = this.latestDuration - this.#fastestDuration;
    const timeToSpare = this.timeout - this.#fastestDuration;
    // A call with retries, or with a timeout of its own, may take longer than the method's timeout.
    const usedShare = timeToSpare > 0 ? Math.min(1, timeInQueue / timeToSpare) : 1;
    this.#limit = Math.max(1, this.#limit + TARGET_SHARE - usedShare);
  }
}
