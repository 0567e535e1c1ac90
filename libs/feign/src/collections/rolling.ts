/** Figures over a window that moves with the clock, in buckets of equal length. It needs no timer. */
export class Rolling<Bucket> {
  /** A ring. `number` counts the bucket lengths since the clock began, and so shows whether a slot is out of date. */
  readonly #slots: { number: number; bucket: Bucket }[] = [];

  /** @param bucketLength In milliseconds. */
  constructor(
    private readonly bucketLength: number,
    private readonly bucketCount: number,
    private readonly createBucket: () => Bucket,
  ) {}

  /** The bucket of that time. A time that has already left the window gets the newer bucket that has taken its slot. */
  at(time: number): Bucket {
    const number = Math.floor(time / this.bucketLength);
    const position = number % this.bucketCount;
    const slot = this.#slots[position];
    if (slot && slot.number >= number) return slot.bucket;

    const bucket = this.createBucket();
    this.#slots[position] = { number, bucket };
    return bucket;
  }

  /** The window's buckets, from the oldest to the current one. One in which nothing has happened is undefined. */
  until(now: number): (Bucket | undefined)[] {
    const newest = Math.floor(now / this.bucketLength);
    const buckets: (Bucket | undefined)[] = [];
    for (let number = newest - this.bucketCount + 1; number <= newest; number++) {
      const slot = this.#slots[number % this.bucketCount];
      buckets.push(slot?.number === number ? slot.bucket : undefined);
    }
    return buckets;
  }

  sum(now: number, valueOf: (bucket: Bucket) => number): number {
    let total = 0;
    for (const bucket of this.until(now)) {
      if (bucket) total += valueOf(bucket);
    }
    return total;
  }
}
