import type { Call } from '../call/call.js';
import type { CacheKey } from './cache-key.js';
import { type CacheStorage, type Found, newVersion } from './cache-storage.js';
import { type Entry, readEntry, writeEntry } from './entry.js';
import type { ServiceCaches } from './service-caches.js';

/** What the heap spends on an entry beside its text. */
const OVERHEAD = 160;

const sizeOf = (key: string, value: string): number => key.length + value.length + OVERHEAD;

/** Keeps text up to a size, and drops what was least recently used. */
class RecentTexts {
  readonly #entries = new Map<string, string>();
  #size = 0;

  constructor(private readonly maxSize: number) {}

  get(key: string): string | undefined {
    const value = this.#entries.get(key);
    if (value !== undefined && this.#entries.delete(key)) this.#entries.set(key, value);
    return value;
  }

  set(key: string, value: string): void {
    this.delete(key);
    if (sizeOf(key, value) > this.maxSize) return;
    this.#entries.set(key, value);
    this.#size += sizeOf(key, value);
    if (this.#size <= this.maxSize) return;
    // Finding the oldest is slow after many deletions, so this makes some room in advance.
    for (const oldest of this.#entries.keys()) {
      if (this.#size <= this.maxSize * 0.97 || oldest === key) return;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    const value = this.#entries.get(key);
    if (value !== undefined && this.#entries.delete(key)) this.#size -= sizeOf(key, value);
  }
}

/** The built-in storage. It never fails, and answers at once. */
export class MemoryStorage implements CacheStorage {
  readonly #texts: RecentTexts;

  constructor(
    maxSize: number,
    private readonly caches: ServiceCaches,
  ) {
    this.#texts = new RecentTexts(maxSize);
    caches.add(this);
  }

  find(_: Call, key: CacheKey): Found {
    let versions = '';
    for (const group of key.groups) {
      let version = this.#texts.get(group);
      if (version === undefined) this.#texts.set(group, (version = newVersion()));
      versions += version;
    }
    const text = this.#texts.get(key.id);
    const stored = text === undefined ? undefined : readEntry(text);
    return { versions, entry: stored?.label === versions ? stored.entry : undefined };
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
    this.caches.delete(this);
  }
}
