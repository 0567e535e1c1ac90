import type { CacheStore } from './settings.js';

/** What the heap spends on an entry beside its text. */
const OVERHEAD = 160;

const sizeOf = (key: string, value: string): number => key.length + value.length + OVERHEAD;

/** Keeps text up to a size, and drops what was least recently used. */
export class MemoryStore implements CacheStore {
  readonly #entries = new Map<string, string>();
  #size = 0;

  constructor(private readonly maxSize: number) {}

  get(key: string): string | undefined {
    const value = this.#entries.get(key);
    if (value !== undefined && this.#entries.delete(key)) this.#entries.set(key, value);
    return value;
  }

  /** Empty text removes the entry. */
  set(key: string, value: string): void {
    this.#remove(key);
    if (value === '' || sizeOf(key, value) > this.maxSize) return;
    this.#entries.set(key, value);
    this.#size += sizeOf(key, value);
    if (this.#size <= this.maxSize) return;
    // Finding the oldest is slow after many deletions, so this makes some room in advance.
    for (const oldest of this.#entries.keys()) {
      if (this.#size <= this.maxSize * 0.97 || oldest === key) return;
      this.#remove(oldest);
    }
  }

  #remove(key: string): void {
    const value = this.#entries.get(key);
    if (value !== undefined && this.#entries.delete(key)) this.#size -= sizeOf(key, value);
  }
}
