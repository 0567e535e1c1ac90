/** Figures over a window that moves with the clock, in buckets of equal length. It needs no timer. */
export class Rolling<Bucket> {
  /** A ring of buckets. A bucket's `serial` is its start time divided by `bucketLength`, and shows if it is stale. */
  readonly #slots: { serial: number; bucket: Bucket }[] = [];

  /** @param bucketLength In milliseconds. */
  constructor(
    private readonly bucketLength: number,
    private readonly bucketCount: number,
    private readonly createBucket: () => Bucket,
  ) {}

  /** The bucket of that time. A time that has already left the window gets the newer bucket that has taken its slot. */
  at(time: number): Bucket {
    const serial = Math.floor(time / this.bucketLength);
    const position = serial % this.bucketCount;
    const slot = this.#slots[position];
    if (slot && slot.serial >= serial) return slot.bucket;

    const bucket = this.createBucket();
    this.#slots[position] = { serial, bucket };
    return bucket;
  }

  /** The window's buckets, from the oldest to the current one. One in which nothing has happened is undefined. */
  until(now: number): (Bucket | undefined)[] {
    const newest = Math.floor(now / this.bucketLength);
    const buckets: (Bucket | undefined)[] = [];
    for (let serial = newest - this.bucketCount + 1; serial <= newest; serial++) {
      const slot = this.#slots[serial % this.bucketCount];
      buckets.push(slot?.serial === serial ? slot.bucket : undefined);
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
