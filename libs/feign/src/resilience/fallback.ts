import type { Awaitable, Call, Invoke } from '../call/call.js';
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

/** Answers a failed call from the fallback. The caller's own mistakes and aborts are never hidden. */
export function withFallback(next: Invoke, policy: FallbackPolicy): Invoke {
  return async (call) => {
    try {
      return await next(call);
    } catch (cause) {
      if (call.abandoned || cause instanceof FeignEncodeError || cause instanceof FeignConfigError) throw cause;
      if (policy.on === 'outage' && !call.outage && !(cause instanceof FeignRejectedError)) throw cause;
      const fallback = await (policy.factory.create(cause as Error) as Awaitable<Record<string, unknown> | undefined>);
      const method = fallback?.[policy.methodName];
      // A fallback that extends its client inherits the declarations, which are no answer.
      if (typeof method !== 'function' || method === policy.declaration) throw cause;
      policy.onFallback(call, cause);
      return (await method.apply(fallback, call.args)) as unknown;
    }
  };
}
