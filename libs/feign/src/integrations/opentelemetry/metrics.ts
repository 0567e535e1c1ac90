import type { Attributes, Meter, ObservableResult } from '@opentelemetry/api';
import { GAUGES } from '../../telemetry/gauges.js';
import { harmlessly } from '../../telemetry/logger.js';
import { BUCKETS, type Metric, METRICS, watchMetrics } from '../../telemetry/metrics.js';

function recorderOf(
  meter: Meter,
  { kind, name, help: description }: Metric,
): (value: number, labels: Attributes) => void {
  if (kind === 'counter') {
    const counter = meter.createCounter(name, { description });
    return (value, labels) => counter.add(value, labels);
  }
  const histogram = meter.createHistogram(name, {
    description,
    unit: 's',
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  return (value, labels) => histogram.record(value, labels);
}

/** Gives our metrics to OpenTelemetry, until the returned function is called. */
export function exportMetrics(meter: Meter): () => void {
  // OpenTelemetry has a convention of its own for attempts.
  const exported = Object.values(METRICS).filter((metric) => metric !== METRICS.requests);
  const recorders = new Map(exported.map((metric) => [metric, recorderOf(meter, metric)]));
  const stops = GAUGES.map((gauge) => {
    const instrument = meter.createObservableGauge(gauge.name, { description: gauge.help });
    const observe = (result: ObservableResult): void =>
      gauge.read().forEach(([labels, value]) => result.observe(value, labels));
    instrument.addCallback(observe);
    return () => instrument.removeCallback(observe);
  });
  stops.push(watchMetrics((metric, labels, value) => harmlessly(() => recorders.get(metric)?.(value, labels))));
  return () => stops.forEach((stop) => stop());
}
