/** State by origin. A client may call any number of origins, so the state of one that is no longer called is dropped. */
export class IdleMap<T> {
  readonly #entries = new Map<string, { readonly value: T; wasUsed: boolean }>();
  #timer: NodeJS.Timeout | undefined;

  /**
   * @param period A value goes once it has been unused for between one and two of these, in milliseconds.
   * @param drop Lets go of a value, or returns false if it is still needed. Call `touch` when that need ends.
   */
  constructor(
    private readonly period: number,
    private readonly create: (key: string) => T,
    private readonly drop: (value: T) => boolean,
  ) {}

  get(key: string): T {
    let entry = this.#entries.get(key);
    if (!entry) this.#entries.set(key, (entry = { value: this.create(key), wasUsed: true }));
    entry.wasUsed = true;
    this.touch();
    return entry.value;
  }

  touch(): void {
    this.#timer ??= setTimeout(() => this.#sweep(), this.period).unref();
  }

  values(): T[] {
    return [...this.#entries.values()].map(({ value }) => value);
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #sweep(): void {
    this.#timer = undefined;
    for (const [key, entry] of this.#entries) {
      if (entry.wasUsed) this.touch();
      else if (this.drop(entry.value)) this.#entries.delete(key);
      entry.wasUsed = false;
    }
  }
}
