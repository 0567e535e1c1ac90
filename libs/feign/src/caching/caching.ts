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
import { knowsCallers } from './key-settings.js';
import { compileReplay } from './replay.js';
import type { CachingSetup } from './settings.js';
import { storageOf } from './storage.js';

/** A write invalidates. A read gets its cache key, and goes through the cache and then coalescing. */
export function withCaching(next: Invoke, setup: CachingSetup): Invoke {
  const { settings, source, warnOnce } = setup;
  const { identity, cache } = settings;
  // A client that caches nothing itself still evicts what other replicas have stored.
  if (typeof cache.store === 'object' && typeof cache.store.set === 'function') storageOf(setup);
  if (isWrite(setup)) return withInvalidation(next, setup);
  if (!(isCached(setup) || isCoalesced(setup)) || !knowsCallers(setup)) return next;

  const [keyOf, replay] = [compileCacheKey(setup), compileReplay(setup)];
  const stages = withCache(withCoalescing(forwardTo(next), setup, replay), setup, replay);
  function read(call: Call, caller?: string): Promise<Outcome> {
    const key = keyOf(call, caller);
    return key ? stages(call, key) : next(call);
  }

  if (!identity || identity === 'shared') return read;
  return async (call) => {
    let caller: unknown;
    try {
      caller = await call.cancellation.race((async () => identity.of(copyRequest(call.request)))());
    } catch (error) {
      return call.failure(error);
    }
    if (typeof caller === 'string') return read(call, caller);
    warnOnce(`${source.methodKey}: its identity gave ${kindOf(caller)}, not text, so that call shares no reply.`);
    return next(call);
  };
}
