import type { Attempt, Send } from '../../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../../call/method-setup.js';
import { UsualDuration } from '../../call/usual-duration.js';
import { isSuccess, type RawResponse } from '../../http/response.js';
import { component, section } from '../../settings/kinds.js';
import { duration, number, orName } from '../../settings/value-kinds.js';
import { withPacing } from './pacing.js';
import { longestWaitOf } from './permit.js';
import { type RateLimitStore, sharedWindow, type SharedWindowSetup } from './shared-window.js';
import { SlidingWindow } from './sliding-window.js';

export const rateLimitSettings = {
  /** Limits the requests that are sent, retries included. A client's methods share the limit, unless it is set on one. */
  rateLimit: section({
    /**
     * The most requests in any one period, or `auto` to find the service's quota. It turns the rate limit on.
     * @see docs/resilience.md#find-the-quota
     */
    limit: orName('auto', number(1)),
    /**
     * The length of the sliding window.
     * @default 1s
     */
    period: duration(1).default('1s'),
    /**
     * How long a request may wait for its turn. With `auto`, until the call's `timeout` unless you set it.
     * @default 0
     */
    maxWait: duration().default(0),
    /**
     * A `RedisStore`, for one limit over all replicas.
     * @see docs/caching.md#share-the-cache-between-replicas
     */
    store: component<RateLimitStore>('reserve'),
  }),
};

type Setup = MethodSetup<typeof rateLimitSettings> & SharedWindowSetup;

function withFixedLimit(next: Send, limit: number, setup: Setup): Send {
  const { settings, state, isSetOnMethod } = setup;
  const { period, maxWait, store } = settings.rateLimit;
  const options = { limit, period, maxWait, isOwn: isSetOnMethod('rateLimit') };
  const local = state.adjustedOnReload(SlidingWindow, options, 'rateLimit');
  const window = store ? sharedWindow(store, options, local, setup) : local;
  const usualDuration = state.forMethod(UsualDuration, { of: 'attempts' });
  setup.parts.rateLimit = local;

  /** An attempt does not wait so long that it could no longer finish in time. */
  function longestUsefulWait(attempt: Attempt): number {
    const longestWait = longestWaitOf(attempt, maxWait);
    if (longestWait === 0) return 0;
    const spareTime = Math.floor(attempt.call.time.remaining - usualDuration.needed);
    return Math.max(0, Math.min(longestWait, spareTime));
  }

  return async (attempt) => {
    await window.acquire(attempt, longestUsefulWait(attempt));
    const startedAt = performance.now();
    let response: RawResponse | undefined;
    try {
      response = await next(attempt);
      return response;
    } finally {
      // An error may come early, so only a success or a passed deadline tells how long attempts take.
      const isDurationRepresentative = response
        ? isSuccess(response.judgedStatus)
        : attempt.call.time.expiry === 'deadline';
      if (isDurationRepresentative) usualDuration.add(performance.now() - startedAt);
    }
  };
}

/** Makes each attempt take a permit just before it is sent. */
export function withRateLimit(next: Send, setup: Setup): Send {
  const { merged, settings, client, warnOnce } = setup;
  if (!merged.isSet('rateLimit')) return next;
  const { limit, maxWait, store } = settings.rateLimit;
  if (!limit) throw wrongSetting(setup, 'rateLimit', 'a rateLimit needs limit');
  if (limit !== 'auto') return withFixedLimit(next, limit, setup);

  if (store) throw wrongSetting(setup, 'rateLimit.store', 'rateLimit.store needs a number as limit, not auto');
  if (merged.isSet('rateLimit.period')) {
    warnOnce(`${client.contextId}: rateLimit.period has no effect with limit: auto.`);
  }
  return withPacing(next, merged.isSet('rateLimit.maxWait') ? maxWait : Infinity, setup);
}
