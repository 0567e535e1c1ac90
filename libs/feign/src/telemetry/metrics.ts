import { openClients, startCountersOf } from './open-clients.js';

export type Labels = Readonly<Record<string, string>>;

/** The upper bounds of a timer's buckets, in seconds, as OpenTelemetry's HTTP conventions advise. */
export const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** Is called for each value that is counted: seconds for a timer, and 1 for a counter, or 0 when its series starts. */
type Listener = (metric: Metric, labels: Labels, value: number) => void;

let exporterCount = 0;
const listeners = new Set<Listener>();

/** Nothing is counted until an exporter asks for it. */
export function isMetered(): boolean {
  return exporterCount > 0;
}

/** Turns the metrics of all clients of the process on, until the returned function is called. */
export function watchMetrics(listener?: Listener): () => void {
  let isWatching = true;
  exporterCount++;
  if (listener) listeners.add(listener);
  for (const client of openClients()) startCountersOf(client);
  return () => {
    // A second call of this function must not count down again.
    if (isWatching) exporterCount--;
    isWatching = false;
    if (listener) listeners.delete(listener);
  };
}

/** The totals for one set of labels. */
export class Series {
  count = 0;
  sum = 0;
  /** For a timer: how many values fell into each bucket. The extra one at the end counts larger values. */
  readonly buckets: Float64Array;

  constructor(
    readonly labels: Labels,
    readonly upperBounds: readonly number[] = BUCKETS,
  ) {
    this.buckets = new Float64Array(upperBounds.length + 1);
  }

  add(value: number): void {
    const { upperBounds } = this;
    let bucket = 0;
    while (bucket < upperBounds.length && value > upperBounds[bucket]!) bucket++;
    this.buckets[bucket]!++;
    this.count++;
    this.sum += value;
  }
}

/** A counter or a timer. No label's value comes from a request or a response's body, so its series are few. */
export class Metric {
  readonly series = new Map<string, Series>();

  constructor(
    readonly kind: 'counter' | 'timer',
    readonly name: string,
    readonly help: string,
  ) {}

  /**
   * Returns the function that counts one event of a method. The function takes the value of `varyingLabel`,
   * which differs from call to call. For a timer, it also takes the duration.
   */
  bind(fixedLabels: Labels, varyingLabel: string): (labelValue: string | number, milliseconds?: number) => void {
    // This map is made on first use, since most applications never turn metrics on.
    let seriesByValue: Map<string | number, Series> | undefined;

    return (labelValue, milliseconds) => {
      if (!isMetered()) return;
      seriesByValue ??= new Map();
      let series = seriesByValue.get(labelValue);
      if (!series) {
        series = this.#seriesOf({ ...fixedLabels, [varyingLabel]: String(labelValue) });
        seriesByValue.set(labelValue, series);
      }

      const value = milliseconds === undefined ? 1 : milliseconds / 1000;
      series.add(value);
      // This runs for each call, so it makes no iterator for an empty set.
      if (listeners.size === 0) return;
      for (const listener of listeners) listener(this, series.labels, value);
    };
  }

  /** Makes the series for these values of `varyingLabel`, if they do not exist yet. */
  startAtZero(fixedLabels: Labels, varyingLabel: string, labelValues: readonly string[]): void {
    for (const labelValue of labelValues) {
      const { labels } = this.#seriesOf({ ...fixedLabels, [varyingLabel]: labelValue });
      // To a timer, a zero would be a call that took no time.
      if (this.kind === 'timer') continue;
      for (const listener of listeners) listener(this, labels, 0);
    }
  }

  #seriesOf(labels: Labels): Series {
    const key = JSON.stringify(labels);
    if (!this.series.has(key)) this.series.set(key, new Series(labels));
    return this.series.get(key)!;
  }
}

/** If Feign or Resilience4j has the same metric, ours takes the name that it has in Micrometer. */
export const METRICS = {
  requests: new Metric('timer', 'http.client.requests', 'Attempts, by route and status.'),
  circuitCalls: new Metric('timer', 'resilience4j.circuitbreaker.calls', 'Calls that a circuit has let through.'),
  notPermitted: new Metric(
    'counter',
    'resilience4j.circuitbreaker.not.permitted.calls',
    'Calls that an open circuit has refused.',
  ),
  retries: new Metric('counter', 'resilience4j.retry.calls', 'Calls, by their result and whether they were retried.'),
  timeouts: new Metric('counter', 'resilience4j.timelimiter.calls', 'Calls that have a timeout, by their result.'),
  rejections: new Metric('counter', 'feign.rejections', 'Calls that were refused, by reason.'),
  fallbacks: new Metric('counter', 'feign.fallbacks', 'Calls that a fallback has answered.'),
  lookups: new Metric('counter', 'feign.cache.lookups', 'Calls of cached methods, by outcome.'),
};
