export interface LruOptions<Key, Value> {
  readonly maxSize: number;
  /** The size of one entry. Default 1, which makes `maxSize` a number of entries. */
  readonly sizeOf?: (key: Key, value: Value) => number;
  /**
   * The size to which a full map shrinks. Default `maxSize`. Finding the oldest entry is slow after many deletions, so
   * a lower value saves time by dropping several entries at once.
   */
  readonly shrinkTo?: number;
}

/** A map of limited size, which drops the entries that were least recently used. */
export class LruMap<Key, Value> {
  /** A `Map` keeps the order of insertion, so an entry that is used is inserted again. */
  readonly #entries = new Map<Key, Value>();
  #size = 0;

  constructor(private readonly options: LruOptions<Key, Value>) {}

  get(key: Key): Value | undefined {
    const value = this.#entries.get(key);
    if (value === undefined) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, value);
    return value;
  }

  /** An entry that is larger than the whole map is not kept. */
  set(key: Key, value: Value): void {
    const { maxSize, shrinkTo = maxSize } = this.options;
    this.delete(key);
    const size = this.#sizeOf(key, value);
    if (size > maxSize) return;

    this.#entries.set(key, value);
    this.#size += size;
    if (this.#size <= maxSize) return;

    for (const oldest of this.#entries.keys()) {
      const isOnlyNewEntryLeft = oldest === key;
      if (this.#size <= shrinkTo || isOnlyNewEntryLeft) return;
      this.delete(oldest);
    }
  }

  delete(key: Key): void {
    const value = this.#entries.get(key);
    if (value === undefined) return;
    this.#entries.delete(key);
    this.#size -= this.#sizeOf(key, value);
  }

  /** From the least recently used to the most. */
  values(): Value[] {
    return [...this.#entries.values()];
  }

  #sizeOf(key: Key, value: Value): number {
    return this.options.sizeOf?.(key, value) ?? 1;
  }
}
