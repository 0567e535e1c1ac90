/** After this long, an observation has about a third of its weight left. */
const DECAY = 10_000;

/** A moving average that jumps to each peak. It sinks while nothing is seen, so that a slow instance is tried again. */
export class PeakLatency {
  #milliseconds = 0;
  #seenAt = 0;

  /** Zero if nothing is known. */
  at(now: number): number {
    return this.#milliseconds * Math.exp((this.#seenAt - now) / DECAY);
  }

  observe(milliseconds: number): void {
    const now = performance.now();
    const weight = Math.exp((this.#seenAt - now) / DECAY);
    const isPeak = milliseconds > this.#milliseconds * weight;
    this.#milliseconds = isPeak ? milliseconds : this.#milliseconds * weight + milliseconds * (1 - weight);
    this.#seenAt = now;
  }

  /** For an attempt that was given up, and would have taken longer. */
  observeAtLeast(milliseconds: number): void {
    if (milliseconds > this.at(performance.now())) this.observe(milliseconds);
  }
}
