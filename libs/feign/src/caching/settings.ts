import type { Awaitable } from '../async/awaitable.js';
import type { authSettings } from '../auth/authorization.js';
import type { cookieSettings } from '../auth/cookie-jar.js';
import type { addressSettings } from '../balancing/address.js';
import type { BalancerSetup } from '../balancing/load-balancing.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { streamSettings } from '../codec/streaming.js';
import type { FeignRequest } from '../http/request.js';
import type { deadlineSettings } from '../resilience/deadline.js';
import type { idempotencySettings } from '../resilience/idempotency.js';
import type { Layer } from '../settings/assignment.js';
import { component, duration, flag, headerName, list, section, size, text } from '../settings/kinds.js';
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

export const cachingSettings = {
  /** A private HTTP cache. On with any of these keys but `evicts`, unless `enabled` is false. */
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
    /** On a write: the methods whose entries it also evicts, such as a list when one item changes. */
    evicts: list(text)
      .with({ namesMethods: true })
      .describe('On a write: the methods whose entries it also evicts.')
      .added(),
  }).describe('On with any of these keys but evicts, unless enabled is false.'),
  /** Equal reads in flight share one call. On with the cache. */
  coalesce: flag.describe('Equal reads in flight share one call. On with the cache.'),
  /** `shared` says that all callers may get the same reply. */
  identity: component<Identity, 'shared'>('of', ['shared']),
};

export type CachingSetup = SendSetup &
  BalancerSetup &
  MethodSetup<
    typeof cachingSettings &
      typeof idempotencySettings &
      typeof deadlineSettings &
      typeof interceptorSettings &
      typeof addressSettings &
      typeof authSettings &
      typeof streamSettings &
      typeof cookieSettings &
      typeof loggingSettings,
    { readonly runTimeLayers: readonly Layer[] }
  >;
