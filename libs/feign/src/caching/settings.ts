import type { Awaitable } from '../async/awaitable.js';
import type { authSettings } from '../auth/authorization.js';
import type { cookieSettings } from '../auth/cookie-jar.js';
import type { addressSettings } from '../balancing/address.js';
import type { BalancerSetup } from '../balancing/load-balancing.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { streamSettings } from '../codec/streaming.js';
import type { TypedSetup } from '../codec/typed/typed-reader.js';
import type { FeignRequest } from '../http/request.js';
import type { deadlineSettings } from '../resilience/deadline.js';
import type { idempotencySettings } from '../resilience/idempotency.js';
import type { Layer } from '../settings/assignment.js';
import { component, list, section } from '../settings/kinds.js';
import { duration, flag, headerName, size, text } from '../settings/value-kinds.js';
import type { loggingSettings } from '../telemetry/logging.js';
import type { interceptorSettings } from '../transport/interceptors.js';
import type { SendSetup } from '../transport/send.js';

/** Keeps text by key. A Keyv, a cache-manager cache and a `RedisStore` each are one. */
export interface CacheStore {
  get(key: string): unknown;
  /** `ttl` is in milliseconds. */
  set(key: string, value: string, ttl: number): unknown;
}

/** Names the caller, such as the user whose token an interceptor will add. Only calls with the same name share a response. */
export interface Identity {
  of(request: FeignRequest): Awaitable<string>;
}

export const cachingSettings = {
  /**
   * A private HTTP cache. Any of its keys but `evicts` turns it on, unless `enabled` is false.
   * @see docs/caching.md
   */
  cache: section({
    /** If unset, the cache is on when there is another `cache` key than `evicts`. */
    enabled: flag,
    /** A fixed lifetime in place of the response's own. `no-store` still holds. */
    ttl: duration(),
    /** How long an expired response may answer an outage or a rejection. */
    staleIfError: duration(),
    /** Headers that neither tell callers apart nor change the response. Trace and request ids are always ignored. */
    ignoreHeaders: list(headerName),
    /**
     * The size of the built-in store, and the largest response in any store.
     * @default 32MB
     */
    maxSize: size(1).default('32MB'),
    /** Where responses are kept: `memory` if unset, or a component with `get` and `set`. */
    store: component<CacheStore, 'memory'>('get', ['memory']),
    /** On a write: the methods whose cached responses it also evicts, such as a list when one item changes. */
    evicts: list(text).with({ namesMethods: true }).added(),
  }),
  /** Equal reads in flight share one call. If unset, it is on with the cache. */
  coalesce: flag,
  /** `shared` if all callers may get the same response, or a component whose `of(request)` names the caller. */
  identity: component<Identity, 'shared'>('of', ['shared']),
};

/** The cache reads the settings of many features, since each that can change a response is part of its key. */
export type CachingSetup = SendSetup &
  BalancerSetup &
  TypedSetup &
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
