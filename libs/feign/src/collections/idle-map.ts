interface Entry<T> {
  readonly value: T;
  wasUsedSinceLastSweep: boolean;
}

/** A map that drops what is no longer used. It holds state for each origin, of which a client may call any number. */
export class IdleMap<T> {
  readonly #entries = new Map<string, Entry<T>>();
  /** The timer runs only while there is something to sweep, so that an idle client has none. */
  #sweepTimer: NodeJS.Timeout | undefined;

  /**
   * @param period The milliseconds between sweeps. A value is dropped once it has been unused for a whole period.
   * @param tryDrop Releases an unused value, or returns false to keep it. A kept value is tried again only at the next
   *   sweep, so call `scheduleSweep` once it can be released.
   */
  constructor(
    private readonly period: number,
    private readonly create: (key: string) => T,
    private readonly tryDrop: (value: T) => boolean,
  ) {}

  /** Creates the value if there is none. */
  get(key: string): T {
    let entry = this.#entries.get(key);
    if (!entry) {
      entry = { value: this.create(key), wasUsedSinceLastSweep: true };
      this.#entries.set(key, entry);
    }
    entry.wasUsedSinceLastSweep = true;
    this.scheduleSweep();
    return entry.value;
  }

  scheduleSweep(): void {
    this.#sweepTimer ??= setTimeout(() => this.#sweep(), this.period).unref();
  }

  values(): T[] {
    return [...this.#entries.values()].map(({ value }) => value);
  }

  close(): void {
    clearTimeout(this.#sweepTimer);
  }

  #sweep(): void {
    this.#sweepTimer = undefined;
    for (const [key, entry] of this.#entries) {
      if (entry.wasUsedSinceLastSweep) {
        entry.wasUsedSinceLastSweep = false;
        this.scheduleSweep();
      } else if (this.tryDrop(entry.value)) {
        this.#entries.delete(key);
      }
    }
  }
}
