import type { Attributes, Meter, ObservableResult } from '@opentelemetry/api';
import { type Gauge, GAUGES } from '../../telemetry/gauges.js';
import { harmlessly } from '../../telemetry/logger.js';
import { BUCKETS, type Metric, METRICS, watchMetrics } from '../../telemetry/metrics.js';

type Recorder = (value: number, labels: Attributes) => void;

/** Creates OpenTelemetry's counter or histogram for one of our metrics, and returns a function that records in it. */
function createRecorder(meter: Meter, metric: Metric): Recorder {
  if (metric.kind === 'counter') {
    const counter = meter.createCounter(metric.name, { description: metric.help });
    return (value, labels) => counter.add(value, labels);
  }

  const histogram = meter.createHistogram(metric.name, {
    description: metric.help,
    unit: 's',
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  return (value, labels) => histogram.record(value, labels);
}

/** Lets OpenTelemetry read a gauge, until the returned function is called. */
function exportGauge(meter: Meter, gauge: Gauge): () => void {
  function observe(result: ObservableResult): void {
    for (const [labels, value] of gauge.read()) result.observe(value, labels);
  }

  const instrument = meter.createObservableGauge(gauge.name, { description: gauge.help });
  instrument.addCallback(observe);
  return () => instrument.removeCallback(observe);
}

/** Gives our metrics to OpenTelemetry, until the returned function is called. */
export function exportMetrics(meter: Meter): () => void {
  const recorders = new Map<Metric, Recorder>();
  for (const metric of Object.values(METRICS)) {
    // Requests are left out, because they are recorded under OpenTelemetry's own name, `http.client.request.duration`.
    if (metric !== METRICS.requests) recorders.set(metric, createRecorder(meter, metric));
  }

  const gaugeStoppers = GAUGES.map((gauge) => exportGauge(meter, gauge));
  const stopWatching = watchMetrics((metric, labels, value) => {
    const record = recorders.get(metric);
    harmlessly(() => record?.(value, labels));
  });

  return () => {
    for (const stopGauge of gaugeStoppers) stopGauge();
    stopWatching();
  };
}
