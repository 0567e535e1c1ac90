import { type Metric as PromClientMetric, register, type Registry, type RegistryContentType } from 'prom-client';
import { FeignConfigError } from '../../http/errors.js';
import { type Gauge, GAUGES } from '../../telemetry/gauges.js';
import { type Labels, type Metric, METRICS, type Series, watchMetrics } from '../../telemetry/metrics.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import { OwnBuckets } from './own-buckets.js';

/** One line of a scrape, in the form that prom-client expects. */
interface Sample {
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
  readonly metricName?: string;
}

/** Our metrics and labels have dots in their names, where Prometheus has underscores. */
function toPrometheusName(name: string): string {
  return name.replaceAll('.', '_');
}

function toPrometheusLabels(labels: Labels): Labels {
  return Object.fromEntries(Object.entries(labels).map(([name, value]) => [toPrometheusName(name), value]));
}

/**
 * Acts as a prom-client metric, and reads our totals when it is scraped. prom-client's own classes cannot be given a
 * histogram's totals, and counting in them would make each call hash its labels.
 */
class Collector {
  /** Tells prom-client how to combine the values from the processes of a cluster. */
  readonly aggregator: string;

  constructor(
    /** This is writable, because an OpenMetrics registry renames counters. */
    public name: string,
    readonly help: string,
    readonly type: 'counter' | 'gauge' | 'histogram',
    private readonly readSamples: () => Sample[],
  ) {
    // A rate is a percentage, and a sum of percentages would mean nothing.
    this.aggregator = name.endsWith('_rate') ? 'max' : 'sum';
  }

  get(): Promise<object> {
    const { name, help, type, aggregator } = this;
    return Promise.resolve({ name, help, type, aggregator, values: this.readSamples() });
  }

  /** Does nothing, because the totals belong to the process, and other registries may read them too. */
  reset(): void {}
}

function histogramSamples(name: string, series: Series): Sample[] {
  const labels = toPrometheusLabels(series.labels);
  const samples: Sample[] = [];

  // In Prometheus, a bucket also counts everything in the buckets below it.
  const upperBounds = [...series.upperBounds, '+Inf'];
  let cumulativeCount = 0;
  for (const [index, upperBound] of upperBounds.entries()) {
    cumulativeCount += series.buckets[index]!;
    samples.push({ metricName: `${name}_bucket`, labels: { ...labels, le: upperBound }, value: cumulativeCount });
  }

  samples.push({ metricName: `${name}_sum`, labels, value: series.sum });
  samples.push({ metricName: `${name}_count`, labels, value: series.count });
  return samples;
}

function histogramCollector(metric: Metric, ownBuckets: OwnBuckets | undefined): Collector {
  const name = `${toPrometheusName(metric.name)}_seconds`;
  return new Collector(name, metric.help, 'histogram', () =>
    [...metric.series.values()].flatMap((series) =>
      histogramSamples(name, ownBuckets?.seriesOf(series.labels) ?? series),
    ),
  );
}

function counterCollector(metric: Metric): Collector {
  const name = `${toPrometheusName(metric.name)}_total`;
  return new Collector(name, metric.help, 'counter', () =>
    [...metric.series.values()].map(({ labels, count }) => ({ labels: toPrometheusLabels(labels), value: count })),
  );
}

function gaugeCollector(gauge: Gauge): Collector {
  const name = toPrometheusName(gauge.name);
  return new Collector(name, gauge.help, 'gauge', () => gauge.read().map(([labels, value]) => ({ labels, value })));
}

/**
 * Returns the collectors by their original names. A registry may rename a collector, but still finds it only by the
 * original name.
 */
function createCollectors(ownBuckets: OwnBuckets | undefined): Map<string, Collector> {
  const metricCollectors = Object.values(METRICS).map((metric) =>
    metric.kind === 'timer' ? histogramCollector(metric, ownBuckets) : counterCollector(metric),
  );
  const collectors = [...metricCollectors, ...GAUGES.map(gaugeCollector)];
  return new Map(collectors.map((collector) => [collector.name, collector]));
}

interface MetricsOptions {
  /** The upper bounds of the histograms' buckets, in seconds and in rising order. By default they end at 10 s. */
  buckets?: readonly number[];
}

/**
 * Adds the metrics of all clients in the process to a prom-client registry, by default the global one. The returned
 * function removes them.
 */
export function registerFeignMetrics(
  registry: Registry<RegistryContentType> = register,
  options: MetricsOptions = {},
): () => void {
  for (const { name, suggestion } of findUnknownOptions(options, ['buckets'])) {
    throw new FeignConfigError([`registerFeignMetrics has no option '${name}'.${suggestion}`]);
  }

  const ownBuckets = options.buckets === undefined ? undefined : new OwnBuckets(options.buckets);
  const collectors = createCollectors(ownBuckets);

  for (const name of collectors.keys()) {
    const existing: unknown = registry.getSingleMetric(name);
    if (existing && !(existing instanceof Collector)) {
      throw new Error(`The registry already has a metric '${name}'. Rename it, or pass a registry of its own.`);
    }
  }

  for (const [name, collector] of collectors) {
    // A second application in one process, as in tests, replaces the collectors of the first.
    registry.removeSingleMetric(name);
    registry.registerMetric(collector as unknown as PromClientMetric);
  }
  // This turns counting on. The usual buckets need no listener, because the collectors read the totals at each scrape.
  const stopWatching = watchMetrics(ownBuckets?.count);

  return () => {
    stopWatching();
    for (const [name, collector] of collectors) {
      const registered: unknown = registry.getSingleMetric(name);
      if (registered === collector) registry.removeSingleMetric(name);
    }
  };
}
