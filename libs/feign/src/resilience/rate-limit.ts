import type { Call, Invoke } from '../call/call.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { FeignRejectedError } from '../http/errors.js';
import { duration, number, section } from '../settings/kinds.js';

export const rateLimitSettings = {
  /** Bounds the calls that start in any one period. Shared by a client's methods, unless set on one. */
  rateLimit: section({ limit: number(1), period: duration(1).default('1s'), maxWait: duration().default(0) }),
};

/** Lets at most `limit` calls start within any one `period`. */
class RateLimiter {
  /** When calls started, or will start, in order. Those before `#first` have left the window. */
  #starts: number[] = [];
  #first = 0;

  constructor(private readonly options: { limit: number; period: number; maxWait: number }) {}

  async acquire(call: Call): Promise<void> {
    const { limit, period, maxWait } = this.options;
    const now = performance.now();
    while ((this.#starts[this.#first] ?? Infinity) <= now - period) this.#first++;
    if (this.#first * 2 > this.#starts.length) [this.#starts, this.#first] = [this.#starts.slice(this.#first), 0];

    const starts = this.#starts;
    const isFree = starts.length - this.#first < limit;
    const start = Math.max(now, starts.at(-1) ?? 0, isFree ? 0 : starts.at(-limit)! + period);
    if (start - now > maxWait) {
      throw new FeignRejectedError(
        `the rate limit of ${limit} calls in ${period} ms is reached`,
        call.origin,
        'rate-limited',
      );
    }
    starts.push(start);
    if (start === now) return;
    try {
      await call.cancellation.sleep(Math.ceil(start - now));
    } catch (error) {
      const place = this.#starts.lastIndexOf(start);
      if (place >= this.#first) this.#starts.splice(place, 1);
      throw error;
    }
  }
}

export function withRateLimit(next: Invoke, setup: MethodSetup<typeof rateLimitSettings>): Invoke {
  if (!setup.merged.isSet('rateLimit')) return next;
  const { limit, period, maxWait } = setup.settings.rateLimit;
  if (!limit) throw wrongSetting(setup, 'rateLimit', 'a rateLimit needs limit');
  const limiter = setup.keep('rateLimit', [limit, period, maxWait], () => new RateLimiter({ limit, period, maxWait }));
  return (call) =>
    limiter.acquire(call).then(
      () => next(call),
      (error: unknown) => call.failure(error),
    );
}
