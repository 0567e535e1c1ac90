import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignTimeoutError } from '../http/errors.js';
import { duration, headerName } from '../settings/value-kinds.js';

export const deadlineSettings = {
  /** The time for the whole call, with queues and retries; for a stream, up to the headers. */
  timeout: duration(),
  /**
   * A header, such as `x-deadline-ms`, in which each attempt sends the milliseconds that are left. The same header on
   * the incoming request shortens `timeout`.
   * @see docs/resilience.md#pass-a-deadline-down-a-chain-of-services
   */
  deadlineHeader: headerName.added(),
};

type Setup = MethodSetup<typeof deadlineSettings>;

/**
 * Records that a call has run out of time, and returns the error that says why.
 * @param sendingCall The call that has sent the request. It differs from `call` if that was coalesced with others.
 */
export function expireCall(call: Call, settings: Setup['settings'], sendingCall = call): FeignTimeoutError {
  const { time, redactor } = call;
  const waits = [sendingCall.latest?.facts.queueWait, sendingCall.permitWait, sendingCall.bulkheadWait];
  const waitToBlame = waits.find((wait) => wait?.isToBlame);
  time.expire(waitToBlame);

  const limit = time.isLimitedByIncomingRequest ? `the incoming ${settings.deadlineHeader}` : 'timeout';
  const requestLine = redactor.line(sendingCall.latestRequest!);
  const advice = waitToBlame?.advice ?? '';
  const message = `${requestLine} took more than ${time.timeoutOr(settings.timeout)} ms (${limit})${advice}`;
  return new FeignTimeoutError(message, sendingCall.origin);
}

/** Ends the call when its `timeout` runs out, wherever it then is: in a queue, in a back-off or on the wire. */
export function withDeadline(next: Invoke, { method, settings }: Setup): Invoke {
  const hasCallOptions = method.parameters.some(({ kind }) => kind === 'options');
  if (!settings.timeout && !settings.deadlineHeader && !hasCallOptions) return next;

  return async (call) => {
    const timeout = call.time.timeoutOr(settings.timeout);
    if (!timeout) return next(call);

    call.time.start(timeout);
    const timer = setTimeout(() => {
      if (!call.cancellation.aborted) call.cancellation.abort(expireCall(call, settings));
    }, timeout);
    const outcome = await next(call);
    clearTimeout(timer);
    return outcome;
  };
}
