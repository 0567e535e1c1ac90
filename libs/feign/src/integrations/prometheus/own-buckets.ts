import { inspect } from 'node:util';
import { FeignConfigError } from '../../http/errors.js';
import { type Labels, type Metric, Series } from '../../telemetry/metrics.js';

function areRisingSeconds(bounds: unknown): boolean {
  if (!Array.isArray(bounds) || bounds.length === 0) return false;
  let previous = 0;
  for (const bound of bounds) {
    if (!Number.isFinite(bound) || bound <= previous) return false;
    previous = bound as number;
  }
  return true;
}

/** The timers' totals for one Prometheus registry that has buckets of its own. The process's totals have the usual buckets. */
export class OwnBuckets {
  readonly #upperBounds: readonly number[];
  /** The key is compared by identity: a series always passes the same `Labels` object. */
  readonly #series = new Map<Labels, Series>();

  constructor(upperBounds: readonly number[]) {
    if (!areRisingSeconds(upperBounds)) {
      const problem = `buckets must be seconds in rising order, such as [0.1, 1, 30], not ${inspect(upperBounds)}`;
      throw new FeignConfigError([`registerFeignMetrics: ${problem}.`]);
    }
    this.#upperBounds = [...upperBounds];
  }

  readonly count = (metric: Metric, labels: Labels, value: number): void => {
    if (metric.kind === 'timer') this.seriesOf(labels).add(value);
  };

  seriesOf(labels: Labels): Series {
    if (!this.#series.has(labels)) this.#series.set(labels, new Series(labels, this.#upperBounds));
    return this.#series.get(labels)!;
  }
}
