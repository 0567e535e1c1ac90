import type { Awaitable } from '../async/awaitable.js';
import type { Invoke } from '../call/call.js';
import { explain, reasonOf } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import { type Failure, isUnavailable } from '../call/outcome.js';
import { FeignConfigError, FeignEncodeError } from '../http/errors.js';
import { choice, type Kind } from '../settings/kinds.js';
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

/** The caller's own mistakes and aborts are never hidden. */
function mayAnswer(failure: Failure, on: 'any' | 'outage'): boolean {
  const { fault, error } = failure;
  if (fault === 'abandoned' || error instanceof FeignEncodeError || error instanceof FeignConfigError) return false;
  return on === 'any' || isUnavailable(failure);
}

/** Answers a failed call from the fallback. */
export function withFallback(next: Invoke, { client, method, settings, source, logger }: Setup): Invoke {
  const { fallback: factory, type } = client;
  if (!factory) return next;
  const declaration = (type.prototype as Record<string, unknown>)[method.name];
  const warn = throttled(logger.warn);
  return async (call) => {
    const outcome = await next(call);
    // After the first page, a fallback's elements would follow real ones.
    if (outcome.ok || call.page || !mayAnswer(outcome, settings.fallbackOn)) return outcome;
    const { error: cause } = outcome;
    explain(cause, call);
    try {
      const fallback = await (factory.create(cause as Error) as Awaitable<Record<string, unknown> | undefined>);
      const answer = fallback?.[method.name];
      // A fallback that extends its client inherits the declarations, which are no answer.
      if (typeof answer !== 'function' || answer === declaration) return outcome;
      if (settings.enabled) warn(() => `${call.methodKey}: using the fallback, because ${reasonOf(cause, call)}`);
      publish('fallback', { ...source, error: cause });
      return { ok: true, value: await answer.apply(fallback, call.args), hidden: outcome };
    } catch (error) {
      return call.failure(error, outcome);
    }
  };
}
