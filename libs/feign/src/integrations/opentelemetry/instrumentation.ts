import {
  type Attributes,
  context,
  type MeterProvider,
  metrics,
  propagation,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
  type TracerProvider,
} from '@opentelemetry/api';
import { codeOf, FeignNetworkError, FeignTimeoutError } from '../../http/errors.js';
import { type AttemptEvent, onFeignEvent } from '../../telemetry/events.js';
import { BUCKETS } from '../../telemetry/metrics.js';
import { exportMetrics } from './metrics.js';

const SCOPE = 'nestjs-feign';

function attributesOf({ method, route, url, status, ending }: AttemptEvent, error?: unknown): Attributes {
  const { hostname, port, protocol } = new URL(url);
  const attributes: Attributes = {
    'http.request.method': method,
    'url.template': route,
    'server.address': hostname.replace(/^\[|]$/g, ''),
    'server.port': Number(port) || (protocol === 'https:' ? 443 : 80),
  };
  if (status !== undefined) attributes['http.response.status_code'] = status;
  if (status !== undefined && (status >= 400 || ending?.isStuck)) attributes['error.type'] = String(status);
  if (error !== undefined) attributes['error.type'] = codeOf(error) ?? (error as Error | null)?.name ?? '_OTHER';
  return attributes;
}

/**
 * Gives each attempt of every client in the process a client span, trace-context headers, and a point in the histogram
 * `http.client.request.duration`. It also exports the metrics of circuits, limits and caches. Call it once, after the SDK has started. The returned function turns it off.
 */
export function instrumentFeign(
  providers: { tracerProvider?: TracerProvider; meterProvider?: MeterProvider } = {},
): () => void {
  const tracer = (providers.tracerProvider ?? trace).getTracer(SCOPE);
  const meter = (providers.meterProvider ?? metrics).getMeter(SCOPE);
  const duration = meter.createHistogram('http.client.request.duration', {
    description: 'Duration of HTTP client requests.',
    unit: 's',
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  const stopMetrics = exportMetrics(meter);
  const spans = new WeakMap<AttemptEvent, Span>();

  const stopStarts = onFeignEvent('attempt:start', (event) => {
    const attributes = {
      ...attributesOf(event),
      ...event.attributes,
      'url.full': event.url,
      'code.function.name': event.methodKey,
    };
    const name = `${event.method} ${event.route}${event.operation ? ` ${event.operation}` : ''}`;
    const span = tracer.startSpan(name, { kind: SpanKind.CLIENT, attributes });
    if (event.resends > 0) span.setAttribute('http.request.resend_count', event.resends);
    spans.set(event, span);
    const active = trace.setSpan(context.active(), span);
    propagation.inject(active, event, { set: (carrier, name, value) => carrier.setHeader(name, value) });
    event.within = (run) => context.with(active, run);
  });

  function end(event: AttemptEvent, error: unknown, milliseconds: number): void {
    const attributes = attributesOf(event, error);
    const span = spans.get(event)?.setAttributes(attributes);
    if ('error.type' in attributes) span?.setStatus({ code: SpanStatusCode.ERROR });
    span?.end();
    duration.record(milliseconds / 1000, attributes);
  }

  // By the HTTP conventions a caller who gives up is no error, and a span lasts until the body has arrived.
  const stopEnds = onFeignEvent('attempt', async (event) => {
    const { isAbandoned, received } = event.ending!;
    if (!received || 'error' in event) return end(event, isAbandoned ? undefined : event.error, event.duration!);
    const start = performance.now() - event.duration!;
    const error = await received;
    const isBroken = error instanceof FeignNetworkError || error instanceof FeignTimeoutError;
    end(event, isBroken ? error : undefined, performance.now() - start);
  });
  return () => {
    stopStarts();
    stopEnds();
    stopMetrics();
  };
}
