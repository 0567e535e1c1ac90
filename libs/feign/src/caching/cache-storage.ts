import { randomUUID } from 'node:crypto';
import type { Awaitable } from '../async/awaitable.js';
import type { Call } from '../call/call.js';
import type { CacheKey } from './cache-key.js';
import type { Entry } from './entry.js';
import type { Invalidatable } from './service-caches.js';

export interface Found {
  readonly entry: Entry | undefined;
  /** Read before the request is sent, and stored with its response. */
  readonly versions: string;
}

/**
 * Entries in a store of text. Each group of a `CacheKey` has a random version there, and an entry holds only while all
 * are those that it was requested under. So removing one version evicts its group for all callers and replicas, and a
 * store that loses a version loses entries but never revives one. No method rejects.
 */
export interface CacheStorage extends Invalidatable {
  /** Undefined while the store cannot be trusted. @param urlTtl For a new version of the URL. */
  find(call: Call, key: CacheKey, urlTtl: number): Awaitable<Found | undefined>;
  store(call: Call, key: CacheKey, versions: string, entry: Entry, ttl: number): unknown;
  remove(call: Call, key: CacheKey): unknown;
}

// Through bytes, since Node's own text of a UUID is a rope of many pieces.
export const newVersion = (): string => Buffer.from(randomUUID()).toString();
