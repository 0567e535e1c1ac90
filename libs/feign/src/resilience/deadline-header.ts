import type { Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import { incomingArrival, incomingHeaders } from '../call/incoming.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignTimeoutError } from '../http/errors.js';
import type { Kind } from '../settings/kinds.js';
import type { deadlineSettings } from './deadline.js';

type Setup = MethodSetup<typeof deadlineSettings & { readTimeout: Kind<unknown, number> }>;

const NUMBER = /^\s*\d+(\.\d+)?\s*$/;

/** The smallest number in the header, or Infinity if it has none. A caller's nonsense is no reason to fail the call. */
function readMilliseconds(header: string | undefined): number {
  const numbers = header?.split(',').filter((value) => NUMBER.test(value)) ?? [];
  // As for Envoy, 0 means no limit.
  const limits = numbers.map(Number).filter((milliseconds) => milliseconds > 0);
  return Math.min(...limits);
}

/** Shortens the call's `timeout` to what is left of the incoming request's deadline. */
export function withIncomingDeadline(next: Invoke, { settings }: Setup): Invoke {
  const { deadlineHeader } = settings;
  if (!deadlineHeader) return next;

  return (call) => {
    // A deadline ends with the headers of a stream's first response, so it does not apply to a reconnection.
    if (call.page?.cursor) return next(call);

    const granted = readMilliseconds(incomingHeaders().get(deadlineHeader));
    const used = performance.now() - (incomingArrival() ?? 0);
    const left = Math.floor(granted - used);
    call.time.limitToIncomingRequest(left, settings);
    if (left > 0) return next(call);

    const message = `the ${granted} ms of the incoming request are used up (${deadlineHeader})`;
    const failure = call.failure(new FeignTimeoutError(message, call.origin));
    return Promise.resolve({ ...failure, fault: 'short-deadline' });
  };
}

/** Tells the service how long this call will still wait. */
export function withDeadlineHeader(next: Send, { settings }: Setup): Send {
  const { deadlineHeader } = settings;
  if (!deadlineHeader) return next;

  return (attempt) => {
    const left = Math.floor(attempt.call.time.remaining);
    // Envoy would take 0 for no limit.
    if (left < Infinity) attempt.request.headers.set(deadlineHeader, String(Math.max(left, 1)));
    return next(attempt);
  };
}
