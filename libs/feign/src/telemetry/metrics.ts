export type Labels = Readonly<Record<string, string>>;

/** The upper bounds of a timer's buckets, in seconds, as OpenTelemetry's HTTP conventions advise. */
export const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** Is told of each value as it is counted; of a timer's in seconds. */
type Listener = (metric: Metric, labels: Labels, value: number) => void;

let watchers = 0;
const listeners = new Set<Listener>();

/** Nothing is counted until an exporter asks for it. */
export const isMetered = (): boolean => watchers > 0;

/** Counts for all clients of the process, until the returned function is called. */
export function watchMetrics(listener?: Listener): () => void {
  let isWatching = true;
  watchers++;
  if (listener) listeners.add(listener);
  return () => {
    if (isWatching) watchers--;
    isWatching = false;
    if (listener) listeners.delete(listener);
  };
}

/** The totals for one set of labels. */
export class Series {
  count = 0;
  sum = 0;
  /** Of a timer: how many values fell into each of the `BUCKETS`, and last how many were beyond them. */
  readonly buckets = new Float64Array(BUCKETS.length + 1);

  constructor(readonly labels: Labels) {}
}

/** A counter or a timer. Its labels come from declarations and fixed lists alone, so its series are few. */
export class Metric {
  readonly series = new Map<string, Series>();

  constructor(
    readonly kind: 'counter' | 'timer',
    readonly name: string,
    readonly help: string,
  ) {}

  /** Gives the function that counts for one method. `varying` is the label whose value differs from call to call. */
  bind(fixed: Labels, varying: string): (value: string | number, milliseconds?: number) => void {
    let known: Map<string | number, Series> | undefined;
    return (value, milliseconds) => {
      if (watchers === 0) return;
      let series = known?.get(value);
      if (!series) (known ??= new Map()).set(value, (series = this.#seriesOf({ ...fixed, [varying]: String(value) })));
      const amount = milliseconds === undefined ? 1 : milliseconds / 1000;
      let bucket = 0;
      while (bucket < BUCKETS.length && amount > BUCKETS[bucket]!) bucket++;
      series.count++;
      series.sum += amount;
      series.buckets[bucket]!++;
      if (listeners.size > 0) for (const listener of listeners) listener(this, series.labels, amount);
    };
  }

  #seriesOf(labels: Labels): Series {
    const key = JSON.stringify(labels);
    if (!this.series.has(key)) this.series.set(key, new Series(labels));
    return this.series.get(key)!;
  }
}

/** Under the names of Micrometer, where Feign or Resilience4j has the same measure. */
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
