import {
  type Attributes,
  context,
  createContextKey,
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
import { FeignNetworkError, FeignTimeoutError } from '../../http/errors.js';
import { type AttemptEvent, onFeignEvent } from '../../telemetry/events.js';
import { BUCKETS } from '../../telemetry/metrics.js';
import { errorTypeOf, traceCalls } from './call-spans.js';
import { exportMetrics } from './metrics.js';

const INSTRUMENTATION_SCOPE = 'nestjs-feign';
/** A URL writes an IPv6 address as `[::1]`, and OpenTelemetry as `::1`. */
const IPV6_BRACKETS = /^\[|]$/g;

/** The conventions report any other verb as `_OTHER`. */
const KNOWN_VERBS = new Set(['CONNECT', 'DELETE', 'GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'QUERY', 'TRACE']);
/** In a context with this key, the SDK's instrumentations make no span, and its propagators add no header. */
const SUPPRESS_TRACING = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

interface InstrumentationOptions {
  tracerProvider?: TracerProvider;
  meterProvider?: MeterProvider;
  /** Adds one span for each call, around its attempts. It also shows a cache hit, a refusal and a fallback. */
  callSpans?: boolean;
}

/** Returns the attributes of OpenTelemetry's HTTP conventions that both the span and the histogram get. */
function httpAttributes(event: AttemptEvent, error?: unknown): Attributes {
  const { hostname, port, protocol } = new URL(event.url);
  const defaultPort = protocol === 'https:' ? 443 : 80;
  const attributes: Attributes = {
    'http.request.method': KNOWN_VERBS.has(event.method) ? event.method : '_OTHER',
    'url.template': event.route,
    'server.address': hostname.replace(IPV6_BRACKETS, ''),
    'server.port': Number(port) || defaultPort,
  };

  const { status } = event;
  if (status !== undefined) {
    attributes['http.response.status_code'] = status;
    if (status >= 400 || event.ending?.isUnfollowedRedirect) attributes['error.type'] = String(status);
  }
  if (error !== undefined) attributes['error.type'] = errorTypeOf(error);
  return attributes;
}

function startSpan(tracer: Tracer, event: AttemptEvent): Span {
  const attributes: Attributes = {
    ...httpAttributes(event),
    ...event.attributes,
    'url.full': event.url,
    'code.function.name': event.methodKey,
  };
  const isKnownVerb = KNOWN_VERBS.has(event.method);
  if (!isKnownVerb) attributes['http.request.method_original'] = event.method;

  let spanName = `${isKnownVerb ? event.method : 'HTTP'} ${event.route}`;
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
  let spanContext = trace.setSpan(context.active(), span);
  if (event.sendsTraceHeaders) {
    propagation.inject(spanContext, event, { set: (carrier, name, value) => carrier.setHeader(name, value) });
  } else {
    // The SDK's instrumentation of the transport would add the headers that we have left out.
    spanContext = spanContext.setValue(SUPPRESS_TRACING, true);
  }
  event.within = (run) => context.with(spanContext, run);
}

/**
 * Gives each attempt of every client in the process a client span, trace-context headers, and a point in the histogram
 * `http.client.request.duration`. It also exports the metrics of circuits, limits and caches.
 * Call it once, after the SDK has started. The returned function turns it off.
 */
export function instrumentFeign(options: InstrumentationOptions = {}): () => void {
  const tracer = (options.tracerProvider ?? trace).getTracer(INSTRUMENTATION_SCOPE);
  const meter = (options.meterProvider ?? metrics).getMeter(INSTRUMENTATION_SCOPE);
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
  const stopCallSpans = options.callSpans ? traceCalls(tracer) : undefined;
  return () => {
    stopCallSpans?.();
    unsubscribeFromStarts();
    unsubscribeFromEnds();
    stopExportingMetrics();
  };
}
