import type { Awaitable, Call, Invoke } from '../call/call.js';
import { type Failure, isOutage } from '../call/outcome.js';
import { FeignConfigError, FeignEncodeError, FeignRejectedError } from '../http/errors.js';

/** Makes a fallback that knows why the call failed. */
export interface FallbackFactory<Client> {
  create(cause: Error): Partial<Client>;
}

export interface FallbackPolicy {
  readonly factory: FallbackFactory<object>;
  readonly methodName: string;
  /** The method as the client's class declares it. */
  readonly declaration: unknown;
  readonly on: 'any' | 'outage';
  onFallback(call: Call, cause: unknown): void;
}

/** The caller's own mistakes and aborts are never hidden. */
function mayAnswer(failure: Failure, on: 'any' | 'outage'): boolean {
  const { fault, error } = failure;
  if (fault === 'abandoned' || error instanceof FeignEncodeError || error instanceof FeignConfigError) return false;
  return on === 'any' || isOutage(failure) || error instanceof FeignRejectedError;
}

/** Answers a failed call from the fallback. */
export function withFallback(next: Invoke, policy: FallbackPolicy): Invoke {
  return async (call) => {
    const outcome = await next(call);
    if (outcome.ok || !mayAnswer(outcome, policy.on)) return outcome;
    try {
      const fallback = await (policy.factory.create(outcome.error as Error) as Awaitable<
        Record<string, unknown> | undefined
      >);
      const answer = fallback?.[policy.methodName];
      // A fallback that extends its client inherits the declarations, which are no answer.
      if (typeof answer !== 'function' || answer === policy.declaration) return outcome;
      policy.onFallback(call, outcome.error);
      return { ok: true, value: await answer.apply(fallback, call.args) };
    } catch (error) {
      return call.failure(error, outcome);
    }
  };
}
