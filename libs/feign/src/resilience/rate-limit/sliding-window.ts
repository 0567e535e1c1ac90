import type { Attempt } from '../../call/attempt.js';
import type { RateLimitStatus } from '../../call/parts.js';
import { noPermitError, waitForPermit } from './permit.js';

export interface SlidingWindowOptions {
  readonly limit: number;
  readonly period: number;
  readonly maxWait: number;
  /** Whether it belongs to one method, and not to the whole client. */
  readonly isOwn: boolean;
}

/** Lets at most `limit` attempts start within any one `period`, in this process. */
export class SlidingWindow {
  /** The times at which attempts have started, or will start, in order. */
  #starts: number[] = [];
  /** The starts before this index have left the window. They are removed in bulk, which is cheaper. */
  #firstInWindow = 0;
  #waiting = 0;

  constructor(public options: SlidingWindowOptions) {}

  get isOwn(): boolean {
    return this.options.isOwn;
  }

  get status(): RateLimitStatus {
    const { limit, period } = this.options;
    this.#moveWindow(performance.now());
    return { limit, period, available: Math.max(0, limit - this.#startsInWindow), waiting: this.#waiting };
  }

  /** The attempts that are in the window count against the new limit too. */
  adjust(options: SlidingWindowOptions): void {
    this.options = options;
  }

  hasFreePermit(): boolean {
    return this.status.available > 0 && this.#waiting === 0;
  }

  /** Resolves when the attempt may start. Rejects if that would take longer than `longestWait`, or on an abort. */
  async acquire(attempt: Attempt, longestWait: number): Promise<void> {
    const now = performance.now();
    this.#moveWindow(now);
    const start = this.#nextStart(now);
    if (start - now > longestWait) throw this.refusal(attempt, longestWait);

    this.#starts.push(start);
    if (start === now) return;
    try {
      await this.wait(attempt, Math.ceil(start - now));
    } catch (error) {
      this.#giveBack(start);
      throw error;
    }
  }

  /** Sleeps, and counts the attempt as waiting meanwhile. */
  async wait(attempt: Attempt, milliseconds: number): Promise<void> {
    this.#waiting++;
    try {
      await waitForPermit(attempt, attempt.cancellation.sleep(milliseconds));
    } finally {
      this.#waiting--;
    }
  }

  /** Counts an attempt that a shared store has allowed, so that this window can take over if the store fails. */
  recordStart(): void {
    const now = performance.now();
    this.#moveWindow(now);
    this.#starts.push(Math.max(now, this.#starts.at(-1) ?? 0));
  }

  /** @param longestWait It is less than `maxWait` if the call's timeout is near. */
  refusal(attempt: Attempt, longestWait: number): Error {
    const { limit, period, maxWait } = this.options;
    let message = `the rate limit of ${limit} calls in ${period} ms is reached`;
    if (longestWait < maxWait) message += ', and the call could not finish within its timeout if it waited';
    return noPermitError(attempt, message);
  }

  get #startsInWindow(): number {
    return this.#starts.length - this.#firstInWindow;
  }

  /** An attempt starts after all that came before it, and at least one period after the one `limit` places ahead. */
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
