/** How quickly the figures follow a change, as in TCP's estimate of a round trip. */
const GAIN = 1 / 8;

/** How long calls have lately taken, so that a queue can tell which of its calls can no longer finish in time. */
export class UsualDuration {
  /** Zero until a call has ended. */
  mean = 0;
  samples = 0;
  #deviation = 0;

  add(milliseconds: number): void {
    const gain = Math.max(GAIN, 1 / ++this.samples);
    if (this.samples > 1) this.#deviation += (Math.abs(milliseconds - this.mean) - this.#deviation) * gain;
    this.mean += (milliseconds - this.mean) * gain;
  }

  /** The time in which most calls finish. A full queue hands every call on with just this much left, so it has a margin. */
  get needed(): number {
    return this.mean + Math.max(3 * this.#deviation, this.mean / 4);
  }
}
