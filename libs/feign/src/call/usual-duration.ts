const KEPT = 16;
/** With fewer, one slow call, such as the first after start-up, would speak for all. */
const FEWEST = 4;
/** A full queue hands each call on with just the time that it needs, so that has a margin. */
const MARGIN = 1.25;

/** How long calls have lately taken, so that a queue can tell which of its calls can no longer finish in time. */
export class UsualDuration {
  readonly #recent: number[] = [];
  #count = 0;
  #sorted: number[] | undefined;

  add(milliseconds: number): void {
    this.#recent[this.#count++ % KEPT] = milliseconds;
    this.#sorted = undefined;
  }

  /** Zero until enough calls have ended. */
  get median(): number {
    return this.#percentile(0.5);
  }

  /** The time in which most calls finish. Zero until enough have ended. */
  get needed(): number {
    return this.#percentile(0.75) * MARGIN;
  }

  #percentile(share: number): number {
    if (this.#count < FEWEST) return 0;
    const sorted = (this.#sorted ??= this.#recent.toSorted((left, right) => left - right));
    return sorted[Math.ceil(sorted.length * share) - 1]!;
  }
}
