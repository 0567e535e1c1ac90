// Decides at start-up whether a method is cached, is coalesced, or is a write. A setting on the client skips the methods
// that cannot have it. The same setting on such a method itself is a mistake.
import { oncePerSettings } from '../call/per-settings.js';
import { bodyHandling } from '../codec/decoding.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { isIdempotent, isRead } from '../resilience/idempotency.js';
import type { CachingSetup } from './settings.js';

/**
 * Setting one of these on a method asks for that method to be cached. `cache.store` and `cache.evicts` are not listed,
 * since a write uses them too.
 */
const SETTINGS_THAT_ASK_FOR_CACHE = [
  'cache.enabled',
  'cache.ttl',
  'cache.staleIfError',
  'cache.ignoreHeaders',
  'cache.maxSize',
];

const NOT_BUFFERED = 'its reply is streamed or discarded';

export const isGetOrHead = ({ verb }: MethodMetadata): boolean => verb === 'GET' || verb === 'HEAD';

// GraphQL sends both queries and mutations as a POST, so the verb cannot tell them apart.
const isQuery = ({ protocol }: MethodMetadata): boolean => protocol?.isSafe === true;
const isMutation = ({ protocol }: MethodMetadata): boolean => protocol?.isSafe === false;

/** Only a response that is read whole can be given to a second caller. */
function isBuffered(setup: CachingSetup): boolean {
  return bodyHandling(setup) === 'whole' && !setup.method.paged;
}

/** A method has an effect if its verb says so, or if it is marked with `idempotent: false`. */
function hasEffect({ method, settings, isSetOnMethod }: CachingSetup): boolean {
  return !isRead(method) || (isSetOnMethod('idempotent') && !settings.idempotent);
}

const isCacheOn = oncePerSettings(({ settings, merged }: CachingSetup): boolean => {
  return settings.cache.enabled ?? [...SETTINGS_THAT_ASK_FOR_CACHE, 'cache.store'].some(merged.isSet);
});

function reasonAgainstCache(setup: CachingSetup): string | undefined {
  const { method, settings } = setup;
  if (!isBuffered(setup)) return NOT_BUFFERED;
  if (isGetOrHead(method)) return undefined;
  if (settings.cache.ttl !== undefined && isIdempotent(setup)) return undefined;
  return `a ${method.verb} needs cache.ttl, and must be idempotent`;
}

export function isCached(setup: CachingSetup): boolean {
  const { method, source, warnOnce } = setup;
  if (!isCacheOn(setup)) return false;
  const isSetOnMethod = SETTINGS_THAT_ASK_FOR_CACHE.some(setup.isSetOnMethod);

  const reason = reasonAgainstCache(setup);
  if (reason && isSetOnMethod) throw new Error(`it cannot have cache, as ${reason}`);
  if (reason) return false;

  if (isMutation(method)) {
    if (isSetOnMethod) warnOnce(`${source.methodKey}: a mutation is never cached. Remove cache from this method.`);
    return false;
  }
  // A PUT is safe to repeat, but not safe to skip. So what may have an effect is cached only if the method itself asks.
  if (isSetOnMethod) return true;
  return (isGetOrHead(method) || isQuery(method)) && !hasEffect(setup);
}

export function isCoalesced(setup: CachingSetup): boolean {
  const { method, settings, source, warnOnce } = setup;
  if (settings.coalesce === false) return false;
  if (isCached(setup)) return true;
  if (!settings.coalesce) return false;
  if (!setup.isSetOnMethod('coalesce')) return isBuffered(setup) && !hasEffect(setup);

  const mayBeWrite = `a ${method.verb} may be a write`;
  if (!isRead(method) && isIdempotent(setup) && settings.cache.ttl !== undefined) {
    // Release 0.2 accepts these settings, so they get a warning and not an error.
    warnOnce(`${source.methodKey}: it is not coalesced, as ${mayBeWrite}. If it only reads, set cache.ttl on it.`);
    return false;
  }
  if (!isBuffered(setup)) throw new Error(`it cannot have coalesce, as ${NOT_BUFFERED}`);
  if (!isRead(method)) throw new Error(`it cannot have coalesce, as ${mayBeWrite}`);
  return true;
}

/** Whether the method's calls invalidate stored responses. */
export function isWrite(setup: CachingSetup): boolean {
  if (!isRead(setup.method) && !isCached(setup)) return true;
  if (setup.isSetOnMethod('cache.evicts')) {
    throw new Error('it cannot have cache.evicts, as it is a read or is cached itself. Set that on the write');
  }
  return false;
}
