import { withPropagation } from '../auth/propagation.js';
import type { Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import { withAnyStatus } from '../codec/decoding.js';
import { messageOf } from '../http/errors.js';
import { FeignHeaders } from '../http/headers.js';
import { Permits, withBulkhead } from '../resilience/bulkhead.js';
import { Circuit, withCircuit } from '../resilience/circuit.js';
import { withDeadline } from '../resilience/deadline.js';
import { withFallback } from '../resilience/fallback.js';
import { RateLimiter, withRateLimit } from '../resilience/rate-limit.js';
import { RetryBudget } from '../resilience/retry-budget.js';
import { isIdempotent, withRetry } from '../resilience/retry.js';
import { publish, withCallEvents } from '../telemetry/events.js';
import { throttled } from '../telemetry/logger.js';
import { withRequestCompression } from '../transport/compression.js';
import { type Assembly, wrongSetting } from './blueprint.js';

export function circuitFor({
  blueprint,
  merged,
  settings,
  source,
  logger,
  lease,
  scope,
}: Assembly): Circuit | undefined {
  const { enabled = !!blueprint.fallback || merged.isSet('circuitBreaker'), ...options } = settings.circuitBreaker;
  if (!enabled) return undefined;
  const create = () =>
    new Circuit(options, (state) => {
      (state === 'open' ? logger.warn : logger.log)(`${source.methodKey}: the circuit is ${state}`);
      publish('circuit', { ...source, state });
    });
  return lease.get([...scope(), 'circuit', source.methodKey, options], create);
}

function withLimits(next: Invoke, assembly: Assembly): Invoke {
  const { merged, settings, lease, scope } = assembly;
  let stage = next;
  if (merged.isSet('bulkhead')) {
    const { maxConcurrent, maxQueue } = settings.bulkhead;
    if (!maxConcurrent) throw wrongSetting(assembly, 'bulkhead', 'a bulkhead needs maxConcurrent');
    const key = [...scope('bulkhead'), 'bulkhead', maxConcurrent, maxQueue];
    stage = withBulkhead(
      stage,
      lease.get(key, () => new Permits({ maxConcurrent, maxQueue })),
    );
  }
  if (merged.isSet('rateLimit')) {
    const { limit, period, maxWait } = settings.rateLimit;
    if (!limit) throw wrongSetting(assembly, 'rateLimit', 'a rateLimit needs limit');
    const key = [...scope('rateLimit'), 'rateLimit', limit, period, maxWait];
    stage = withRateLimit(
      stage,
      lease.get(key, () => new RateLimiter({ limit, period, maxWait })),
    );
  }
  return stage;
}

function withClientFallback(next: Invoke, { blueprint, method, settings, source, logger }: Assembly): Invoke {
  if (!blueprint.fallback) return next;
  const warn = throttled(logger.warn);
  return withFallback(next, {
    factory: blueprint.fallback,
    methodName: method.name,
    declaration: (blueprint.type.prototype as Record<string, unknown>)[method.name],
    on: settings.fallbackOn,
    onFallback(call, error) {
      const cause = (): string =>
        call.redactor.text(messageOf(error), call.latestRequest).replace(`${call.methodKey}: `, '');
      warn(() => `${call.methodKey}: using the fallback, because ${cause()}`);
      publish('fallback', { ...source, error });
    },
  });
}

/** The stages around a call's attempts, put together from the inside out. */
export function callStages(attempt: Send<unknown>, assembly: Assembly, circuit: Circuit | undefined): Invoke {
  const { method, settings, source, lease, scope } = assembly;
  const { retry, compression, propagateHeaders, timeout } = settings;
  let stage = withRetry(attempt, {
    ...retry,
    idempotent: settings.idempotent ?? isIdempotent(method.verb),
    budget: lease.get([...scope('retry.budget'), 'budget', retry.budget], () => new RetryBudget(retry.budget)),
    retryer: settings.retryer,
    onRetry: (attempt, error, delay) => publish('retry', { ...source, attempt, delay, error }),
  });
  if (compression.request.enabled) stage = withRequestCompression(stage, compression.request);
  if (circuit) stage = withCircuit(stage, circuit);
  stage = withLimits(stage, assembly);
  if (timeout || method.parameters.some(({ kind }) => kind === 'options'))
    stage = withDeadline(stage, timeout || undefined);
  if (method.fullResponse?.anyStatus) stage = withAnyStatus(stage);
  stage = withClientFallback(stage, assembly);
  if (propagateHeaders?.length)
    stage = withPropagation(stage, propagateHeaders, new FeignHeaders(settings.defaultRequestHeaders));
  return withCallEvents(stage, source);
}
