import { bodyHandling } from '../codec/decoding.js';
import { isIdempotent, isRead } from '../resilience/idempotency.js';
import type { CachingSetup } from './settings.js';

/** A write may have `store` and `evicts` too, so those do not ask for its responses to be cached. */
const ASKING = ['cache.enabled', 'cache.ttl', 'cache.staleIfError', 'cache.ignoreHeaders', 'cache.maxSize'];

const isOwn = ({ merged, method }: CachingSetup, name: string): boolean =>
  merged.isSet(`methods.${method.name}.${name}`);

const hasOwnCache = (setup: CachingSetup): boolean => ASKING.some((name) => isOwn(setup, name));

/** A setting of the client skips a method that cannot have it. On that method itself, it is a mistake. */
function isPossible(setup: CachingSetup, name: string, isAsked: boolean, verbProblem: string | false): boolean {
  const isWhole = bodyHandling(setup) === 'whole' && !setup.method.paged;
  const problem = isWhole ? verbProblem : 'its reply is streamed or discarded';
  if (problem && isAsked) throw new Error(`it cannot have ${name}, as ${problem}`);
  return !problem;
}

/** A read that is marked as not safe to repeat has an effect, whatever its verb. */
const hasEffect = (setup: CachingSetup): boolean =>
  !isRead(setup.method) || (isOwn(setup, 'idempotent') && !setup.settings.idempotent);

/** Safe to repeat is not safe to skip: only `cache` on the method itself caches what may have an effect. */
export function isCached(setup: CachingSetup): boolean {
  const { method, merged, settings, source, warnOnce } = setup;
  if (!(settings.cache.enabled ?? [...ASKING, 'cache.store'].some(merged.isSet))) return false;
  const isGet = /^(GET|HEAD)$/.test(method.verb);
  const isAsked = hasOwnCache(setup);
  const fits = isGet || (settings.cache.ttl !== undefined && isIdempotent(setup));
  if (!isPossible(setup, 'cache', isAsked, !fits && `a ${method.verb} needs cache.ttl, and must be idempotent`))
    return false;
  if (method.protocol?.isSafe !== false) return isAsked || ((isGet || !!method.protocol?.isSafe) && !hasEffect(setup));
  if (isAsked) warnOnce(`${source.methodKey}: a mutation is never cached. Remove cache from this method.`);
  return false;
}

export function isCoalesced(setup: CachingSetup): boolean {
  const { method, settings, source, warnOnce } = setup;
  if (settings.coalesce === false) return false;
  if (isCached(setup)) return true;
  if (!settings.coalesce) return false;
  const isAsked = isOwn(setup, 'coalesce');
  const problem = `a ${method.verb} may be a write`;
  if (isAsked && !isRead(method) && isIdempotent(setup) && settings.cache.ttl !== undefined) {
    // Release 0.2 accepts this, so it must still start.
    warnOnce(`${source.methodKey}: it is not coalesced, as ${problem}. If it only reads, set cache.ttl on it.`);
    return false;
  }
  return isPossible(setup, 'coalesce', isAsked, !isRead(method) && problem) && (isAsked || !hasEffect(setup));
}

/** Whether its calls invalidate stored responses. */
export function isWrite(setup: CachingSetup): boolean {
  const isWriting = !isRead(setup.method) && !isCached(setup);
  if (!isWriting && isOwn(setup, 'cache.evicts'))
    throw new Error('it cannot have cache.evicts, as it is a read or is cached itself. Set that on the write');
  return isWriting;
}
