import type { Reporter } from '../../call/kept-state.js';
import type { MethodSetup } from '../../call/method-setup.js';
import { digestOf } from '../../http/digest.js';
import type { Kind } from '../../settings/kinds.js';
import { StoreGuard } from '../store-guard.js';
import type { SlidingWindow, SlidingWindowOptions } from './sliding-window.js';

/** Keeps one window for several processes. `RedisStore` is one. */
export interface RateLimitStore {
  /** Takes a place in the window, and gives the milliseconds until it begins; or undefined if beyond `maxWait`. */
  reserve(key: string, limit: number, period: number, maxWait: number): Promise<number | undefined>;
}

/** The settings that tell one tenant's client from another's, in the key of the store. */
type TenantSettings = {
  url: Kind<string>;
  auth: Kind<unknown, { tokenSource?: object } | undefined>;
  loadBalancer: Kind<unknown, { servers?: unknown }>;
};

export type SharedWindowSetup = MethodSetup<TenantSettings, { readonly isRegistered?: boolean; readonly id?: string }>;

/** Stands in the key for a part that does not apply. */
const ABSENT = false;

class RateLimitStoreGuard extends StoreGuard {
  /** The store is an option only so that each store gets a guard of its own. */
  constructor(_: { store: RateLimitStore }, { source, logger, redactor }: Reporter) {
    super((reason) => {
      logger.warn(`${source.contextId}: the rate limit is kept locally, as its store fails: ${redactor.text(reason)}`);
    });
  }
}

/** Returns what gives a client that is made at run time, as for a tenant, a limit of its own. */
function tenantOf({ client, settings, warnOnce }: SharedWindowSetup): unknown {
  if (client.isRegistered) return ABSENT;
  // The id is the contextId, which is in the key already. Credentials may differ from one replica to the next.
  if (client.id !== undefined) return [client.declaredId];

  const { url, loadBalancer, auth } = settings;
  if (!auth?.tokenSource) return [url, loadBalancer.servers, auth];

  // A component's fields say nothing reliable about its tenant, and may hold anything. So they are left out.
  const isFromFeignContext = client.isRegistered === false;
  if (isFromFeignContext) {
    const problem = 'created clients that differ only in their tokenSource share one rate limit in the store';
    warnOnce(`${client.contextId}: ${problem}. Give each an id in create().`);
  }
  return [url, loadBalancer.servers, { ...auth, tokenSource: {} }];
}

/** The key of the limit's window in the store. It must stay the same from one release to the next. */
function storeKeyOf(setup: SharedWindowSetup, { isOwn, period }: SlidingWindowOptions): string {
  const methodName = isOwn ? setup.method.name : ABSENT;
  return `feign:limit:${digestOf(setup.client.contextId, methodName, tenantOf(setup), period)}`;
}

/** A window that is kept in the store. The local one takes over while the store fails. */
export function sharedWindow(
  store: RateLimitStore,
  options: SlidingWindowOptions,
  local: SlidingWindow,
  setup: SharedWindowSetup,
): Pick<SlidingWindow, 'acquire'> {
  const key = storeKeyOf(setup, options);
  const guard = setup.state.forClient(RateLimitStoreGuard, { store }, 'rateLimit.store');

  async function reserve(longestWait: number): Promise<number | 'refused'> {
    const wait = await store.reserve(key, options.limit, options.period, longestWait);
    if (wait === undefined || wait === Infinity) return 'refused';
    if (wait >= 0) return wait;
    // The wait is negative, or no number.
    throw new Error('it gave no time to wait');
  }

  return {
    async acquire(attempt, longestWait) {
      const wait = await attempt.cancellation.race(guard.run(() => reserve(longestWait)));
      const hasStoreFailed = wait === undefined;
      if (hasStoreFailed) return local.acquire(attempt, longestWait);
      if (wait === 'refused') throw local.refusal(attempt, longestWait);
      if (wait > 0) await local.wait(attempt, wait);
      local.recordStart();
    },
  };
}
