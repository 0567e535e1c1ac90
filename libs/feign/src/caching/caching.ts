import { toPromise } from '../async/awaitable.js';
import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import { copyRequest } from '../http/request.js';
import { kindOf } from '../text/values.js';
import { compileCacheKey } from './cache-key.js';
import { withCache } from './cache.js';
import { isCached, isCoalesced, isWrite } from './cacheability.js';
import { withCoalescing } from './coalescing.js';
import { forwardTo } from './forwarding.js';
import { withInvalidation } from './invalidation.js';
import { canTellCallersApart } from './key-settings.js';
import { compileReplay } from './replay.js';
import type { CachingSetup } from './settings.js';
import { storageOf } from './storage.js';

/** The one stage of the cache. A write invalidates. A read gets its cache key, and goes through the cache and coalescing. */
export function withCaching(next: Invoke, setup: CachingSetup): Invoke {
  const { settings, source, warnOnce } = setup;
  const { identity, cache } = settings;

  // The store is opened even if this client caches nothing, so that its writes evict what other replicas have stored.
  const hasExternalStore = typeof cache.store === 'object' && typeof cache.store.set === 'function';
  if (hasExternalStore) storageOf(setup);

  if (isWrite(setup)) return withInvalidation(next, setup);
  const sharesResponses = isCached(setup) || isCoalesced(setup);
  if (!sharesResponses || !canTellCallersApart(setup)) return next;

  const keyOf = compileCacheKey(setup);
  const replay = compileReplay(setup);
  const coalescing = withCoalescing(forwardTo(next), setup, replay);
  const caching = withCache(coalescing, setup, replay);

  function read(call: Call, caller?: string): Promise<Outcome> {
    const key = keyOf(call, caller);
    return key ? caching(call, key) : next(call);
  }
  if (!identity || identity === 'shared') return read;

  return async (call) => {
    let caller: unknown;
    try {
      caller = await call.cancellation.race(toPromise(() => identity.of(copyRequest(call.request))));
    } catch (error) {
      return call.failure(error);
    }
    if (typeof caller === 'string') return read(call, caller);
    warnOnce(`${source.methodKey}: its identity gave ${kindOf(caller)}, not text, so that call shares no reply.`);
    return next(call);
  };
}
