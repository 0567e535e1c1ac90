import type { Awaitable } from '../async/awaitable.js';
import { watchSignal } from '../async/cancellation.js';
import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import { FeignEncodeError, messageOf } from '../http/errors.js';
import type { RequestTemplate } from './request-template.js';

/** Builds the call's request from its arguments, and lets the caller's signal end it. */
export function withRequest(next: Invoke, { template, redactor }: MethodSetup & { template: RequestTemplate }): Invoke {
  function refuse(call: Call, error: unknown): Outcome {
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);
    return call.failure(new FeignEncodeError(redactor.text(messageOf(error)), call.origin, redactor.cause(error)));
  }
  const proceed = (call: Call): Promise<Outcome> =>
    call.cancellation.aborted ? Promise.resolve(call.failure(call.cancellation.reason)) : next(call);

  return (call) => {
    const { cancellation } = call;
    let encoding: Awaitable<void>;
    try {
      encoding = template.build(call);
    } catch (error) {
      return Promise.resolve(refuse(call, error));
    }
    // The end of a call aborts its cancellation too.
    if (call.signal) cancellation.on(watchSignal(call.signal, (reason) => cancellation.abort(reason)));
    if (!encoding) return proceed(call);
    return cancellation.race(encoding).then(
      () => proceed(call),
      (error: unknown) => refuse(call, error),
    );
  };
}
