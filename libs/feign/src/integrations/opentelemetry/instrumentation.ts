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
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import { codeOf, FeignNetworkError, FeignTimeoutError } from '../../http/errors.js';
import { type AttemptEvent, onFeignEvent } from '../../telemetry/events.js';
import { BUCKETS } from '../../telemetry/metrics.js';
import { exportMetrics } from './metrics.js';

const INSTRUMENTATION_SCOPE = 'nestjs-feign';
/** A URL writes an IPv6 address as `[::1]`, and OpenTelemetry as `::1`. */
const IPV6_BRACKETS = /^\[|]$/g;

/** Returns the attributes of OpenTelemetry's HTTP conventions that both the span and the histogram get. */
function httpAttributes(event: AttemptEvent, error?: unknown): Attributes {
  const { hostname, port, protocol } = new URL(event.url);
  const defaultPort = protocol === 'https:' ? 443 : 80;
  const attributes: Attributes = {
    'http.request.method': event.method,
    'url.template': event.route,
    'server.address': hostname.replace(IPV6_BRACKETS, ''),
    'server.port': Number(port) || defaultPort,
  };

  const { status } = event;
  if (status !== undefined) {
    attributes['http.response.status_code'] = status;
    if (status >= 400 || event.ending?.isUnfollowedRedirect) attributes['error.type'] = String(status);
  }
  if (error !== undefined) attributes['error.type'] = codeOf(error) ?? (error as Error | null)?.name ?? '_OTHER';
  return attributes;
}

function startSpan(tracer: Tracer, event: AttemptEvent): Span {
  const attributes = {
    ...httpAttributes(event),
    ...event.attributes,
    'url.full': event.url,
    'code.function.name': event.methodKey,
  };
  let spanName = `${event.method} ${event.route}`;
  if (event.operation) spanName += ` ${event.operation}`;

  const span = tracer.startSpan(spanName, { kind: SpanKind.CLIENT, attributes });
  if (event.resends > 0) span.setAttribute('http.request.resend_count', event.resends);
  return span;
}

/**
 * Adds the trace-context headers to the attempt's request, and makes the span the active one while the attempt
 * runs.
 */
function propagateSpan(span: Span, event: AttemptEvent): void {
  const spanContext = trace.setSpan(context.active(), span);
  propagation.inject(spanContext, event, { set: (carrier, name, value) => carrier.setHeader(name, value) });
  event.within = (run) => context.with(spanContext, run);
}

/**
 * Gives each attempt of every client in the process a client span, trace-context headers, and a point in the histogram
 * `http.client.request.duration`. It also exports the metrics of circuits, limits and caches.
 * Call it once, after the SDK has started. The returned function turns it off.
 */
export function instrumentFeign(
  providers: { tracerProvider?: TracerProvider; meterProvider?: MeterProvider } = {},
): () => void {
  const tracer = (providers.tracerProvider ?? trace).getTracer(INSTRUMENTATION_SCOPE);
  const meter = (providers.meterProvider ?? metrics).getMeter(INSTRUMENTATION_SCOPE);
  const durationHistogram = meter.createHistogram('http.client.request.duration', {
    description: 'Duration of HTTP client requests.',
    unit: 's',
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  const spans = new WeakMap<AttemptEvent, Span>();

  function onAttemptStart(event: AttemptEvent): void {
    const span = startSpan(tracer, event);
    spans.set(event, span);
    propagateSpan(span, event);
  }

  async function onAttemptEnd(event: AttemptEvent): Promise<void> {
    const { isAbandoned, received: bodyEnd } = event.ending!;
    const isStillStreaming = bodyEnd !== undefined && !('error' in event);
    if (!isStillStreaming) {
      // By the HTTP conventions, it is not an error if the caller gives up.
      recordEnd(event, isAbandoned ? undefined : event.error, event.duration!);
      return;
    }

    // The body is still streaming in, and by the conventions the span lasts until all of it has arrived.
    const startedAt = performance.now() - event.duration!;
    const bodyError = await bodyEnd;
    const hasTransferFailed = bodyError instanceof FeignNetworkError || bodyError instanceof FeignTimeoutError;
    recordEnd(event, hasTransferFailed ? bodyError : undefined, performance.now() - startedAt);
  }

  function recordEnd(event: AttemptEvent, error: unknown, milliseconds: number): void {
    const attributes = httpAttributes(event, error);
    const span = spans.get(event);
    if (span) {
      span.setAttributes(attributes);
      if ('error.type' in attributes) span.setStatus({ code: SpanStatusCode.ERROR });
      span.end();
    }
    durationHistogram.record(milliseconds / 1000, attributes);
  }

  const stopExportingMetrics = exportMetrics(meter);
  const unsubscribeFromStarts = onFeignEvent('attempt:start', onAttemptStart);
  const unsubscribeFromEnds = onFeignEvent('attempt', onAttemptEnd);
  return () => {
    unsubscribeFromStarts();
    unsubscribeFromEnds();
    stopExportingMetrics();
  };
}
