import type { Awaitable } from '../async/awaitable.js';
import { watchSignal } from '../async/cancellation.js';
import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import { FeignEncodeError, messageOf } from '../http/errors.js';
import type { RequestTemplate } from './request-template.js';

/** Builds the call's request from its arguments, and lets the caller's signal cancel the call. */
export function withRequest(next: Invoke, { template }: MethodSetup & { template: RequestTemplate }): Invoke {
  function encodingFailure(call: Call, error: unknown): Outcome {
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);

    const { redactor } = call;
    const message = redactor.text(messageOf(error));
    return call.failure(new FeignEncodeError(message, call.origin, redactor.cause(error)));
  }

  function continueUnlessCancelled(call: Call): Promise<Outcome> {
    if (call.cancellation.aborted) return Promise.resolve(call.failure(call.cancellation.reason));
    return next(call);
  }

  return (call) => {
    const { cancellation } = call;
    let pendingEncoding: Awaitable<void>;
    try {
      pendingEncoding = template.build(call);
    } catch (error) {
      return Promise.resolve(encodingFailure(call, error));
    }

    if (call.signal) {
      const stopWatching = watchSignal(call.signal, (reason) => cancellation.abort(reason));
      // The cancellation is also aborted when the call ends normally, so the listener is always removed.
      cancellation.on(stopWatching);
    }

    if (!pendingEncoding) return continueUnlessCancelled(call);
    return cancellation.race(pendingEncoding).then(
      () => continueUnlessCancelled(call),
      (error: unknown) => encodingFailure(call, error),
    );
  };
}
