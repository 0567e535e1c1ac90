import { type Metric as Registered, register, type Registry, type RegistryContentType } from 'prom-client';
import { type Gauge, GAUGES } from '../../telemetry/gauges.js';
import { BUCKETS, type Labels, type Metric, METRICS, type Series, watchMetrics } from '../../telemetry/metrics.js';

interface Sample {
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
  readonly metricName?: string;
}

const spelt = (name: string): string => name.replaceAll('.', '_');
const labelsOf = (labels: Labels): Labels =>
  Object.fromEntries(Object.entries(labels).map(([name, value]) => [spelt(name), value]));

/**
 * Reads our totals when it is scraped. prom-client's own classes cannot take a histogram's totals, and counting in them
 * would cost each call a hash of its labels.
 */
class Collector {
  /** prom-client adds the processes of a cluster up in this way. */
  readonly aggregator: string;

  constructor(
    /** An OpenMetrics registry changes a counter's. */
    public name: string,
    readonly help: string,
    readonly type: 'counter' | 'gauge' | 'histogram',
    private readonly read: () => Sample[],
  ) {
    this.aggregator = name.endsWith('_rate') ? 'max' : 'sum';
  }

  get(): Promise<object> {
    const { name, help, type, aggregator } = this;
    return Promise.resolve({ name, help, type, aggregator, values: this.read() });
  }

  /** The totals are the process's, and other registries may read them too. */
  reset(): void {}
}

function histogramSamples(name: string, { labels: own, buckets, sum, count }: Series): Sample[] {
  const labels = labelsOf(own);
  let total = 0;
  return [
    ...[...BUCKETS, '+Inf'].map((le, index) => ({
      metricName: `${name}_bucket`,
      labels: { ...labels, le },
      value: (total += buckets[index]!),
    })),
    { metricName: `${name}_sum`, labels, value: sum },
    { metricName: `${name}_count`, labels, value: count },
  ];
}

function ofMetric({ kind, name: dotted, help, series }: Metric): Collector {
  const name = spelt(dotted) + (kind === 'timer' ? '_seconds' : '_total');
  if (kind === 'timer')
    return new Collector(name, help, 'histogram', () =>
      [...series.values()].flatMap((each) => histogramSamples(name, each)),
    );
  return new Collector(name, help, 'counter', () =>
    [...series.values()].map(({ labels, count }) => ({ labels: labelsOf(labels), value: count })),
  );
}

const ofGauge = (gauge: Gauge): Collector =>
  new Collector(spelt(gauge.name), gauge.help, 'gauge', () =>
    gauge.read().map(([labels, value]) => ({ labels, value })),
  );

/**
 * Adds the metrics of all clients in the process to a prom-client registry, by default the global one. The returned
 * function removes them.
 */
export function registerFeignMetrics(registry: Registry<RegistryContentType> = register): () => void {
  const collectors = new Map(
    [...Object.values(METRICS).map(ofMetric), ...GAUGES.map(ofGauge)].map((each) => [each.name, each]),
  );
  const current = (name: string): unknown => registry.getSingleMetric(name);
  const taken = [...collectors.keys()].find((name) => current(name) && !(current(name) instanceof Collector));
  if (taken) throw new Error(`The registry already has a metric '${taken}'. Rename it, or pass a registry of its own.`);
  for (const [name, collector] of collectors) {
    // A second application in one process, as in tests, takes the place of the first.
    registry.removeSingleMetric(name);
    registry.registerMetric(collector as unknown as Registered);
  }
  const stop = watchMetrics();
  return () => {
    stop();
    for (const [name, collector] of collectors) if (current(name) === collector) registry.removeSingleMetric(name);
  };
}
