import { context, type Span, SpanKind, SpanStatusCode, trace, type Tracer } from '@opentelemetry/api';
import { codeOf, FeignRejectedError } from '../../http/errors.js';
import { type CallEnding, onFeignEvent } from '../../telemetry/events.js';

/** The value of the attribute `error.type`. */
export function errorTypeOf(error: unknown): string {
  return codeOf(error) ?? (error as Error | null)?.name ?? '_OTHER';
}

function endSpan(span: Span, { attempts, cacheOutcome, failure, usedFallback }: CallEnding): void {
  span.setAttribute('feign.attempts', attempts);
  if (cacheOutcome) span.setAttribute('feign.cache.outcome', cacheOutcome);
  if (usedFallback) span.setAttribute('feign.fallback', true);
  if (failure?.error instanceof FeignRejectedError) span.setAttribute('feign.rejection.reason', failure.error.reason);

  // As for an attempt, it is not an error if the caller gives up.
  if (failure && failure.fault !== 'abandoned') {
    span.setAttribute('error.type', errorTypeOf(failure.error));
    if (!usedFallback) span.setStatus({ code: SpanStatusCode.ERROR });
  }
  span.end();
}

/** Gives each call a span, which is the parent of its attempts' spans, until the returned function is called. */
export function traceCalls(tracer: Tracer): () => void {
  return onFeignEvent('call:start', (event) => {
    const attributes = { 'code.function.name': event.methodKey };
    const span = tracer.startSpan(event.methodKey, { kind: SpanKind.INTERNAL, attributes });
    const spanContext = trace.setSpan(context.active(), span);
    event.within = (run) => context.with(spanContext, run);
    event.onEnd = (ending) => endSpan(span, ending);
  });
}
