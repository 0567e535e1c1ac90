/** After this long, an observation has about a third of its weight left. */
const DECAY_MS = 10_000;

/**
 * An instance's latency: a moving average that jumps up to each peak. It sinks towards zero while nothing is observed,
 * so that an instance that was slow is tried again.
 */
export class PeakLatency {
  #milliseconds = 0;
  #observedAt = 0;

  /** Zero if nothing is known. */
  at(now: number): number {
    return this.#milliseconds * this.#weightLeftAt(now);
  }

  observe(milliseconds: number): void {
    const now = performance.now();
    const oldWeight = this.#weightLeftAt(now);
    const decayed = this.#milliseconds * oldWeight;
    const isPeak = milliseconds > decayed;
    this.#milliseconds = isPeak ? milliseconds : decayed + milliseconds * (1 - oldWeight);
    this.#observedAt = now;
  }

  /** For an attempt that was given up after that time. It can raise the latency, but never lower it. */
  observeAtLeast(milliseconds: number): void {
    if (milliseconds > this.at(performance.now())) this.observe(milliseconds);
  }

  #weightLeftAt(now: number): number {
    return Math.exp(-(now - this.#observedAt) / DECAY_MS);
  }
}
