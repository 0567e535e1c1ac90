import type { Call } from '../call/call.js';
import type { RateLimitStatus } from '../call/parts.js';
import { refusal } from '../telemetry/refusal.js';

export interface RateLimiterOptions {
  readonly limit: number;
  readonly period: number;
  readonly maxWait: number;
  /** Whether it belongs to one method, and not to the whole client. */
  readonly isOwn: boolean;
}

/** Lets at most `limit` calls start within any one `period`, in this process. */
export class RateLimiter {
  /** The times at which calls have started, or will start, in order. */
  #starts: number[] = [];
  /** The starts before this index have left the window. They are removed in bulk, which is cheaper. */
  #firstInWindow = 0;
  #waiting = 0;

  constructor(readonly options: RateLimiterOptions) {}

  get isOwn(): boolean {
    return this.options.isOwn;
  }

  get status(): RateLimitStatus {
    const { limit, period } = this.options;
    this.#moveWindow(performance.now());
    return { limit, period, available: Math.max(0, limit - this.#startsInWindow), waiting: this.#waiting };
  }

  /** Resolves when the call may start. Rejects if that would take longer than `maxWait`, or if the call is aborted. */
  async acquire(call: Call, maxWait: number): Promise<void> {
    const now = performance.now();
    this.#moveWindow(now);
    const start = this.#nextStart(now);
    if (start - now > maxWait) throw this.refusal(call, maxWait);

    this.#starts.push(start);
    if (start === now) return;
    try {
      await this.wait(call, Math.ceil(start - now));
    } catch (error) {
      this.#giveBack(start);
      throw error;
    }
  }

  /** Sleeps, and counts the call as waiting meanwhile. */
  async wait(call: Call, milliseconds: number): Promise<void> {
    this.#waiting++;
    try {
      await call.cancellation.sleep(milliseconds);
    } finally {
      this.#waiting--;
    }
  }

  /** Counts a call that a shared store has allowed, so that this limiter can take over if the store fails. */
  recordStart(): void {
    const now = performance.now();
    this.#moveWindow(now);
    this.#starts.push(Math.max(now, this.#starts.at(-1) ?? 0));
  }

  /** @param maxWait How long this call could have waited. It is less than the setting if its timeout is near. */
  refusal(call: Call, maxWait: number): Error {
    const { limit, period } = this.options;
    let message = `the rate limit of ${limit} calls in ${period} ms is reached`;
    if (maxWait < this.options.maxWait) message += ', and the call could not finish within its timeout if it waited';
    return refusal(call, 'rate-limited', message);
  }

  get #startsInWindow(): number {
    return this.#starts.length - this.#firstInWindow;
  }

  /** A call starts after all that came before it, and not before one period after the call that is `limit` places ahead. */
  #nextStart(now: number): number {
    const { limit, period } = this.options;
    const afterOthers = Math.max(now, this.#starts.at(-1) ?? 0);
    if (this.#startsInWindow < limit) return afterOthers;
    return Math.max(afterOthers, this.#starts.at(-limit)! + period);
  }

  #giveBack(start: number): void {
    const index = this.#starts.lastIndexOf(start);
    if (index >= this.#firstInWindow) this.#starts.splice(index, 1);
  }

  #moveWindow(now: number): void {
    const windowStart = now - this.options.period;
    while (this.#startsInWindow > 0 && this.#starts[this.#firstInWindow]! <= windowStart) this.#firstInWindow++;

    const isMostlyOutdated = this.#firstInWindow * 2 > this.#starts.length;
    if (isMostlyOutdated) {
      this.#starts = this.#starts.slice(this.#firstInWindow);
      this.#firstInWindow = 0;
    }
  }
}
