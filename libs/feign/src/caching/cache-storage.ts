import { randomUUID } from 'node:crypto';
import type { Awaitable } from '../async/awaitable.js';
import type { Call } from '../call/call.js';
import type { CacheKey } from './cache-key.js';
import type { Entry } from './entry.js';
import type { Invalidatable } from './service-caches.js';

export interface Found {
  /** Undefined if there is no valid entry. */
  readonly entry: Entry | undefined;
  /** The current versions of the key's groups, joined. They are read before the request, and stored with its response. */
  readonly versions: string;
}

/**
 * Keeps entries in a store of text. Each group of a `CacheKey` has a random version in that store. An entry is valid only
 * while all three versions are those that were read before its request. So removing one version evicts the whole group,
 * for all callers and replicas. If a store loses a version, entries are lost, but no evicted one ever comes back.
 * No method rejects.
 */
export interface CacheStorage extends Invalidatable {
  /**
   * Undefined while the store cannot be trusted.
   * @param urlTtl The lifetime of the URL's version, if a new one must be made.
   */
  find(call: Call, key: CacheKey, urlTtl: number): Awaitable<Found | undefined>;
  store(call: Call, key: CacheKey, versions: string, entry: Entry, ttl: number): unknown;
  remove(call: Call, key: CacheKey): unknown;
}

export function newVersion(): string {
  // Node builds a UUID from many small strings, which V8 would keep. The trip through bytes makes it one flat string.
  return Buffer.from(randomUUID()).toString();
}
