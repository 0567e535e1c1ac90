import type { Awaitable } from '../async/awaitable.js';
import type { Invoke } from '../call/call.js';
import { explain, reasonOf } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import { type Failure, isUnavailable } from '../call/outcome.js';
import { FeignConfigError, FeignEncodeError } from '../http/errors.js';
import type { Kind } from '../settings/kinds.js';
import { choice } from '../settings/value-kinds.js';
import { publish } from '../telemetry/events.js';
import { throttled } from '../telemetry/quiet-logs.js';

/** Makes a fallback that knows why the call failed. */
export interface FallbackFactory<Client> {
  create(cause: Error): Partial<Client>;
}

export const fallbackSettings = {
  /**
   * Which failures the fallback answers: `any`, or `outage` for outages and refused calls alone.
   * @default any
   * @see docs/errors.md#outages
   */
  fallbackOn: choice(['any', 'outage']).default('any'),
};

type Setup = MethodSetup<
  typeof fallbackSettings & { enabled: Kind<unknown, boolean> },
  { readonly fallback?: FallbackFactory<object> }
>;

/** The caller's own mistakes and aborts are never hidden by a fallback. */
function mayUseFallback(failure: Failure, fallbackOn: 'any' | 'outage'): boolean {
  const { fault, error } = failure;
  if (fault === 'abandoned' || error instanceof FeignEncodeError || error instanceof FeignConfigError) return false;
  return fallbackOn === 'any' || isUnavailable(failure);
}

/** Answers a failed call from the fallback. */
export function withFallback(next: Invoke, { client, method, settings, source, logger }: Setup): Invoke {
  const factory = client.fallback;
  if (!factory) return next;
  const declaredMethod = (client.type.prototype as Record<string, unknown>)[method.name];
  const warn = throttled(logger.warn);

  return async (call) => {
    const outcome = await next(call);
    // For a later page there is no fallback, since its elements would follow real ones.
    if (outcome.ok || call.page || !mayUseFallback(outcome, settings.fallbackOn)) return outcome;
    const cause = outcome.error;
    explain(cause, call);

    try {
      const fallback = await (factory.create(cause as Error) as Awaitable<Record<string, unknown> | undefined>);
      const fallbackMethod = fallback?.[method.name];
      // A fallback that extends its client inherits the client's declaration of each method that it does not override.
      if (typeof fallbackMethod !== 'function' || fallbackMethod === declaredMethod) return outcome;

      // A client that is turned off uses its fallback on purpose, so only one that is enabled warns.
      if (settings.enabled) warn(() => `${call.methodKey}: using the fallback, because ${reasonOf(cause, call)}`);
      publish('fallback', { ...source, error: cause });
      const value: unknown = await fallbackMethod.apply(fallback, call.args);
      return { ok: true, value, hidden: outcome };
    } catch (error) {
      return call.failure(error, outcome);
    }
  };
}
