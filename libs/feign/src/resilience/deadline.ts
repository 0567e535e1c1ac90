import { QUEUE_ADVICE } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignTimeoutError } from '../http/errors.js';
import { duration } from '../settings/kinds.js';

export const deadlineSettings = {
  /** For the whole call, with queues and retries; for a stream, up to the headers. Default none. */
  timeout: duration().describe('For the whole call, with queues and retries.'),
};

/** Why a call has run out of time, judged by where it is now. */
export function expiryOf(call: Call, timeout: number): { expiry: Call['expiry']; error: Error } {
  const isQueued = call.latest?.isHeldByQueue;
  const message = `${call.redactor.line(call.latestRequest!)} took more than ${timeout} ms (timeout)`;
  const error = new FeignTimeoutError(isQueued ? message + QUEUE_ADVICE : message, call.origin);
  return { expiry: isQueued ? 'queue' : 'deadline', error };
}

/** Ends the call when its `timeout` runs out, wherever it then is: in a queue, in a back-off or on the wire. */
export function withDeadline(next: Invoke, { method, settings }: MethodSetup<typeof deadlineSettings>): Invoke {
  if (!settings.timeout && !method.parameters.some(({ kind }) => kind === 'options')) return next;
  return async (call) => {
    const timeout = call.timeout ?? settings.timeout;
    if (!timeout) return next(call);
    call.deadline = performance.now() + timeout;
    const timer = setTimeout(() => {
      if (call.cancellation.aborted) return;
      const { expiry, error } = expiryOf(call, timeout);
      call.expiry = expiry;
      call.cancellation.abort(error);
    }, timeout);
    const outcome = await next(call);
    clearTimeout(timer);
    return outcome;
  };
}
