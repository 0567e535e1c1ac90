/** Figures over a window that moves with the clock, in buckets of equal spans. It needs no timer. */
export class Rolling<Bucket> {
  readonly #slots: { index: number; bucket: Bucket }[] = [];

  /** @param span Of one bucket, in milliseconds. */
  constructor(
    readonly span: number,
    private readonly count: number,
    private readonly create: () => Bucket,
  ) {}

  at(now: number): Bucket {
    const index = Math.floor(now / this.span);
    const slot = this.#slots[index % this.count];
    // A time that is older than the window counts as the slot's.
    return slot && slot.index >= index
      ? slot.bucket
      : (this.#slots[index % this.count] = { index, bucket: this.create() }).bucket;
  }

  /** The window's buckets from the oldest to the current one. One in which nothing has happened is undefined. */
  until(now: number): (Bucket | undefined)[] {
    const first = Math.floor(now / this.span) - this.count + 1;
    return Array.from({ length: this.count }, (_, offset) => {
      const slot = this.#slots[(first + offset) % this.count];
      return slot?.index === first + offset ? slot.bucket : undefined;
    });
  }

  sum(now: number, of: (bucket: Bucket) => number): number {
    return this.until(now).reduce((total: number, bucket) => total + (bucket ? of(bucket) : 0), 0);
  }
}
