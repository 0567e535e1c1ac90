import type { authSettings } from '../auth/authorization.js';
import type { cookieSettings } from '../auth/cookie-jar.js';
import type { addressSettings } from '../balancing/address.js';
import type { loadBalancerSettings } from '../balancing/load-balancing.js';
import type { Awaitable } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { bodyHandling } from '../codec/decoding.js';
import type { FeignRequest } from '../http/request.js';
import type { deadlineSettings } from '../resilience/deadline.js';
import { type idempotencySettings, isIdempotent, isRead } from '../resilience/idempotency.js';
import { component, duration, flag, headerName, list, section, size } from '../settings/kinds.js';
import type { loggingSettings } from '../telemetry/logging.js';
import type { interceptorSettings } from '../transport/interceptors.js';
import type { SendSetup } from '../transport/send.js';

/** Keeps text by key. A Keyv, a cache-manager cache and a `RedisStore` each are one. */
export interface CacheStore {
  get(key: string): unknown;
  /** `ttl` is in milliseconds. */
  set(key: string, value: string, ttl: number): unknown;
}

/** Tells callers apart by what a request does not yet show. Calls share a reply only if it gives the same text. */
export interface Identity {
  of(request: FeignRequest): Awaitable<string>;
}

export const sharingSettings = {
  /** A private HTTP cache. On with any of these keys, unless `enabled` is false. */
  cache: section({
    enabled: flag,
    /** A fixed lifetime in place of the reply's own. `no-store` still holds. */
    ttl: duration().describe("A fixed lifetime in place of the reply's own."),
    /** How long an expired reply may answer an outage or a rejection. */
    staleIfError: duration().describe('How long an expired reply may answer an outage.'),
    /** Headers that neither tell callers apart nor change the reply, beyond trace and request ids. */
    ignoreHeaders: list(headerName).describe('Headers that neither tell callers apart nor change the reply.'),
    /** Of the built-in store. Default 32MB. */
    maxSize: size(1).default('32MB').describe('Of the built-in store.'),
    store: component<CacheStore, 'memory'>('get', ['memory']),
  }).describe('On with any of these keys, unless enabled is false.'),
  /** Equal reads in flight share one call. On with the cache. */
  coalesce: flag.describe('Equal reads in flight share one call. On with the cache.'),
  /** `shared` says that all callers may get the same reply. */
  identity: component<Identity, 'shared'>('of', ['shared']),
};

export type SharingSetup = SendSetup &
  MethodSetup<
    typeof sharingSettings &
      typeof idempotencySettings &
      typeof deadlineSettings &
      typeof interceptorSettings &
      typeof addressSettings &
      typeof loadBalancerSettings &
      typeof authSettings &
      typeof cookieSettings &
      typeof loggingSettings,
    { readonly isRegistered?: boolean }
  >;

const isOwn = ({ merged, method }: SharingSetup, name: string): boolean =>
  merged.isSet(`methods.${method.name}.${name}`);

/** A setting of the client skips a method that cannot have it. On that method itself, it is a mistake. */
function isPossible(setup: SharingSetup, name: string, verbProblem: string | false): boolean {
  const isWhole = bodyHandling(setup) === 'whole' && !setup.method.paged;
  const problem = isWhole ? verbProblem : 'its reply is streamed or discarded';
  if (problem && isOwn(setup, name)) throw new Error(`it cannot have ${name}, as ${problem}`);
  return !problem;
}

export function isCached(setup: SharingSetup): boolean {
  const { method, merged, settings } = setup;
  if (!(settings.cache.enabled ?? merged.isSet('cache'))) return false;
  // A PUT or a DELETE is idempotent too, but a client's `ttl` is not meant to swallow it.
  const isMeant = isRead(method) || isOwn(setup, 'cache') || (method.verb === 'POST' && isOwn(setup, 'idempotent'));
  const fits = /^(GET|HEAD)$/.test(method.verb) || (settings.cache.ttl !== undefined && isIdempotent(setup) && isMeant);
  return isPossible(setup, 'cache', !fits && `a ${method.verb} needs cache.ttl, and must be idempotent`);
}

export function isCoalesced(setup: SharingSetup): boolean {
  const { method, settings } = setup;
  if (!settings.coalesce) return settings.coalesce === undefined && isCached(setup);
  return isCached(setup) || isPossible(setup, 'coalesce', !isRead(method) && `a ${method.verb} may be a write`);
}

/** Whether the method's replies may reach another caller. */
export const isShared = (setup: SharingSetup): boolean => isCached(setup) || isCoalesced(setup);
