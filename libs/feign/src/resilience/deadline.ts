import { QUEUE_ADVICE } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignTimeoutError } from '../http/errors.js';
import { duration, headerName } from '../settings/kinds.js';

export const deadlineSettings = {
  /** The time for the whole call, with queues and retries; for a stream, up to the headers. */
  timeout: duration(),
  /**
   * A header, such as `x-envoy-expected-rq-timeout-ms`, in which each attempt sends the milliseconds that are left. The
   * same header on the incoming request shortens `timeout`.
   * @see docs/resilience.md#pass-a-deadline-down-a-chain-of-services
   */
  deadlineHeader: headerName.added(),
};

type Setup = MethodSetup<typeof deadlineSettings>;

const timeoutOf = (call: Call, { timeout }: Setup['settings']): number | undefined =>
  call.allowance ?? call.timeout ?? timeout;

/** Why a call has run out of time. @param running The call that does its work, if it shares one. */
export function expiryOf(
  call: Call,
  settings: Setup['settings'],
  running = call,
): { expiry: Call['expiry']; error: Error } {
  const isQueued = running.latest?.isHeldByQueue;
  const cause = call.allowance === undefined ? 'timeout' : `the incoming ${settings.deadlineHeader}`;
  const message = `${call.redactor.line(running.latestRequest!)} took more than ${timeoutOf(call, settings)} ms (${cause})`;
  const error = new FeignTimeoutError(isQueued ? message + QUEUE_ADVICE : message, running.origin);
  return { expiry: call.isRushed ? 'rushed' : isQueued ? 'queue' : 'deadline', error };
}

/** Ends the call when its `timeout` runs out, wherever it then is: in a queue, in a back-off or on the wire. */
export function withDeadline(next: Invoke, { method, settings }: Setup): Invoke {
  const hasOptions = method.parameters.some(({ kind }) => kind === 'options');
  if (!settings.timeout && !settings.deadlineHeader && !hasOptions) return next;
  return async (call) => {
    const timeout = timeoutOf(call, settings);
    if (!timeout) return next(call);
    call.deadline = performance.now() + timeout;
    const timer = setTimeout(() => {
      if (call.cancellation.aborted) return;
      const { expiry, error } = expiryOf(call, settings);
      call.expiry = expiry;
      call.cancellation.abort(error);
    }, timeout);
    const outcome = await next(call);
    clearTimeout(timer);
    return outcome;
  };
}
