/** The position of a percentile among sorted values, counted from 1: the median of 16 values is the 8th. */
function rankOf(share: number, count: number): number {
  return Math.ceil(count * share);
}

/** The latest few durations, for exact percentiles of them. */
export class RecentDurations {
  /** How many were ever added. */
  count = 0;
  readonly #durations: number[] = [];
  #sorted: number[] | undefined;

  constructor(private readonly capacity: number) {}

  add(milliseconds: number): void {
    this.#durations[this.count % this.capacity] = milliseconds;
    this.count++;
    this.#sorted = undefined;
  }

  /** @param share From 0 to 1, such as 0.95 for the p95. At least one duration must have been added. */
  percentile(share: number): number {
    this.#sorted ??= this.#durations.toSorted((left, right) => left - right);
    return this.#sorted[rankOf(share, this.#sorted.length) - 1]!;
  }
}

/** The first bin of a histogram is 10 µs, and each later one is a tenth longer than the one before. */
const FIRST_BIN_MS = 0.01;
const LOG_OF_BIN_GROWTH = Math.log(1.1);

/** Any number of durations in little memory, for percentiles that are right to within 5%. */
export class DurationHistogram {
  count = 0;
  readonly #countsByBin = new Map<number, number>();

  add(milliseconds: number): void {
    const multipleOfFirst = Math.max(milliseconds / FIRST_BIN_MS, 1);
    const bin = Math.round(Math.log(multipleOfFirst) / LOG_OF_BIN_GROWTH);
    this.#addToBin(bin);
  }

  addAll(other: DurationHistogram): void {
    for (const [bin, count] of other.#countsByBin) this.#addToBin(bin, count);
  }

  /** @param share From 0 to 1, such as 0.95 for the p95. At least one duration must have been added. */
  percentile(share: number): number {
    const rank = rankOf(share, this.count);
    const bins = [...this.#countsByBin.keys()].sort((left, right) => left - right);
    let countSoFar = 0;
    for (const bin of bins) {
      countSoFar += this.#countsByBin.get(bin)!;
      if (countSoFar >= rank) return FIRST_BIN_MS * Math.exp(bin * LOG_OF_BIN_GROWTH);
    }
    return NaN;
  }

  #addToBin(bin: number, count = 1): void {
    this.#countsByBin.set(bin, (this.#countsByBin.get(bin) ?? 0) + count);
    this.count += count;
  }
}
