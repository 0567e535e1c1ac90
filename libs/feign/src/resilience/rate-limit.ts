import type { Call, Invoke } from '../call/call.js';
import type { Reporter } from '../call/kept-state.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { UsualDuration } from '../call/usual-duration.js';
import { digestOf } from '../http/digest.js';
import { component, type Kind, section } from '../settings/kinds.js';
import { duration, number } from '../settings/value-kinds.js';
import { RateLimiter, type RateLimiterOptions } from './rate-limiter.js';
import { StoreGuard } from './store-guard.js';

/** Keeps one window for several processes. `RedisStore` is one. */
export interface RateLimitStore {
  /** Takes a place in the window, and gives the milliseconds until it begins; or undefined if beyond `maxWait`. */
  reserve(key: string, limit: number, period: number, maxWait: number): Promise<number | undefined>;
}

export const rateLimitSettings = {
  /** Limits the calls that start in any one period. A client's methods share the limit, unless it is set on one. */
  rateLimit: section({
    /** The most calls in any one period. It turns the rate limit on. */
    limit: number(1),
    /**
     * The length of the sliding window.
     * @default 1s
     */
    period: duration(1).default('1s'),
    /**
     * How long a call may wait for its turn.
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

type Setup = MethodSetup<
  typeof rateLimitSettings & { url: Kind<string>; auth: Kind; loadBalancer: Kind<unknown, { servers?: unknown }> },
  { readonly isRegistered?: boolean }
>;

class RateLimitStoreGuard extends StoreGuard {
  /** The store is an option only so that each store gets a guard of its own. */
  constructor(_: { store: RateLimitStore }, { source, logger, redactor }: Reporter) {
    super((reason) => {
      logger.warn(`${source.contextId}: the rate limit is kept locally, as its store fails: ${redactor.text(reason)}`);
    });
  }
}

/** The key of the limit's window in the store. It must stay the same from one release to the next. */
function storeKeyOf({ client, method, settings }: Setup, { isOwn, period }: RateLimiterOptions): string {
  const methodName = isOwn ? method.name : false;
  // A client that is made at run time, as for a tenant, has a limit of its own.
  const tenant = client.isRegistered ? false : [settings.url, settings.loadBalancer.servers, settings.auth];
  return `feign:limit:${digestOf(client.contextId, methodName, tenant, period)}`;
}

/** A limiter that asks the store, and uses the local one while the store fails. */
function sharedLimiter(local: RateLimiter, store: RateLimitStore, setup: Setup): Pick<RateLimiter, 'acquire'> {
  const { limit, period } = local.options;
  const key = storeKeyOf(setup, local.options);
  const guard = setup.state.forClient(RateLimitStoreGuard, { store }, 'rateLimit.store');

  async function reserve(maxWait: number): Promise<number | 'refused'> {
    const wait = await store.reserve(key, limit, period, maxWait);
    if (wait === undefined || wait === Infinity) return 'refused';
    if (wait >= 0) return wait;
    throw new Error('it gave no time to wait');
  }

  return {
    async acquire(call, maxWait) {
      const wait = await call.cancellation.race(guard.run(() => reserve(maxWait)));
      const hasStoreFailed = wait === undefined;
      if (hasStoreFailed) return local.acquire(call, maxWait);
      if (wait === 'refused') throw local.refusal(call, maxWait);
      if (wait > 0) await local.wait(call, wait);
      local.recordStart();
    },
  };
}

export function withRateLimit(next: Invoke, setup: Setup): Invoke {
  const { merged, settings, state, isSetOnMethod } = setup;
  if (!merged.isSet('rateLimit')) return next;
  const { limit, period, maxWait, store } = settings.rateLimit;
  if (!limit) throw wrongSetting(setup, 'rateLimit', 'a rateLimit needs limit');

  const local = state.forClient(
    RateLimiter,
    { limit, period, maxWait, isOwn: isSetOnMethod('rateLimit') },
    'rateLimit',
  );
  setup.parts.rateLimit = local;
  const limiter = store ? sharedLimiter(local, store, setup) : local;
  const usualDuration = state.forMethod(UsualDuration, {});

  /** A call waits for `maxWait`, but not so long that it could no longer finish in time. */
  function maxWaitFor(call: Call): number {
    if (maxWait === 0) return 0;
    const spareTime = Math.floor(call.time.remaining - usualDuration.needed);
    return Math.max(0, Math.min(maxWait, spareTime));
  }

  return async (call) => {
    try {
      await limiter.acquire(call, maxWaitFor(call));
    } catch (error) {
      return call.failure(error);
    }
    const startedAt = performance.now();
    const outcome = await next(call);
    if (outcome.ok || outcome.fault === 'deadline') usualDuration.add(performance.now() - startedAt);
    return outcome;
  };
}
