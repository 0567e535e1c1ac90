import type { Call } from '../call/call.js';
import { LruMap } from '../collections/lru-map.js';
import type { CacheKey } from './cache-key.js';
import { type CacheStorage, type Found, newVersion } from './cache-storage.js';
import { type Entry, readEntry, writeEntry } from './entry.js';
import type { ServiceCaches } from './service-caches.js';

/** What the heap spends on an entry beside its text. */
const ENTRY_OVERHEAD_BYTES = 160;
/** A full cache shrinks to this share of its size, so that it need not drop an entry at every write. */
const SHARE_AFTER_SHRINKING = 0.97;

const sizeOf = (key: string, text: string): number => key.length + text.length + ENTRY_OVERHEAD_BYTES;

/** The built-in storage. It never fails, and answers at once. */
export class MemoryStorage implements CacheStorage {
  /** Holds both the entries, by the id of their key, and the version of each group. */
  readonly #texts: LruMap<string, string>;
  readonly #caches: ServiceCaches;

  constructor({ maxSize, caches }: { maxSize: number; caches: ServiceCaches }) {
    this.#caches = caches;
    this.#texts = new LruMap({ maxSize, sizeOf, shrinkTo: maxSize * SHARE_AFTER_SHRINKING });
    caches.add(this);
  }

  find(_: Call, key: CacheKey): Found {
    let versions = '';
    for (const group of key.groups) versions += this.#versionOf(group);

    const text = this.#texts.get(key.id);
    const stored = text === undefined ? undefined : readEntry(text);
    const isCurrent = stored?.label === versions;
    return { versions, entry: isCurrent ? stored.entry : undefined };
  }

  store(_: Call, { id }: CacheKey, versions: string, entry: Entry): void {
    this.#texts.set(id, writeEntry(entry, versions));
  }

  remove(_: Call, { id }: CacheKey): void {
    this.#texts.delete(id);
  }

  invalidate(groups: readonly string[]): void {
    for (const group of groups) this.#texts.delete(group);
  }

  close(): void {
    this.#caches.delete(this);
  }

  #versionOf(group: string): string {
    let version = this.#texts.get(group);
    if (version === undefined) {
      version = newVersion();
      this.#texts.set(group, version);
    }
    return version;
  }
}
