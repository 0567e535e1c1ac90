import type { Invoke } from '../call/call.js';
import { FeignTimeoutError } from '../http/errors.js';

/** Ends the call when its `timeout` runs out, wherever it then is: in a queue, in a back-off or on the wire. */
export function withDeadline(next: Invoke, setting: number | undefined): Invoke {
  return async (call) => {
    const timeout = call.timeout ?? setting;
    if (timeout === undefined) return next(call);
    call.deadline = performance.now() + timeout;
    const timer = setTimeout(() => {
      if (call.cancellation.aborted) return;
      call.isExpired = true;
      const message = `${call.redactor.line(call.latestRequest!)} took more than ${timeout} ms (timeout)`;
      call.cancellation.abort(new FeignTimeoutError(message, call.origin));
    }, timeout);
    const outcome = await next(call);
    clearTimeout(timer);
    return outcome;
  };
}
