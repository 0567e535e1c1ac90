import { RecentDurations } from '../collections/percentiles.js';

const CALLS_KEPT = 16;
/** With fewer calls, one slow call, such as the first after start-up, would decide the estimate. */
const FEWEST_CALLS = 4;
/** Without a margin, a full queue would release each call with barely enough time, and many would just miss. */
const MARGIN = 1.25;

/** How long calls have lately taken, so that a queue can tell which of its calls can no longer finish in time. */
export class UsualDuration {
  readonly #recent = new RecentDurations(CALLS_KEPT);

  add(milliseconds: number): void {
    this.#recent.add(milliseconds);
  }

  /** Zero until enough calls have ended. */
  get median(): number {
    return this.#percentile(0.5);
  }

  /** The time in which most calls finish. Zero until enough calls have ended. */
  get needed(): number {
    return this.#percentile(0.75) * MARGIN;
  }

  #percentile(share: number): number {
    return this.#recent.count < FEWEST_CALLS ? 0 : this.#recent.percentile(share);
  }
}
