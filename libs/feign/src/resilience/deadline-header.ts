import type { Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import { incomingArrival, incomingHeaders } from '../call/incoming.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignTimeoutError } from '../http/errors.js';
import type { Kind } from '../settings/kinds.js';
import { LONGEST_TIMER } from '../text/units.js';
import type { deadlineSettings } from './deadline.js';

type Setup = MethodSetup<typeof deadlineSettings & { readTimeout: Kind<unknown, number> }>;

/** A chain of services with equal timeouts loses a little at each step, which still leaves each a fair time. */
const FAIR_SHARE = 0.9;
/** Stands in for the timeout of a call that has none. It is below the 15 s that Envoy grants by default. */
const AMPLE = 10_000;

/** The least of the header's values. Anything but a number comes from a caller, and so is no reason to fail. */
function millisecondsIn(header: string | undefined): number {
  const values = header?.split(',').filter((value) => /^\s*\d+(\.\d+)?\s*$/.test(value)) ?? [];
  return Math.min(...values.map(Number));
}

/** Shortens the call's `timeout` to what is left of the incoming request's. */
export function withIncomingDeadline(next: Invoke, { settings }: Setup): Invoke {
  const { deadlineHeader: name } = settings;
  if (!name) return next;
  return (call) => {
    const granted = millisecondsIn(incomingHeaders().get(name));
    const left = Math.floor(granted - (performance.now() - (incomingArrival() ?? 0)));
    const own = call.timeout ?? settings.timeout;
    if (left >= (own || LONGEST_TIMER)) return next(call);
    call.isRushed = left < FAIR_SHARE * (own || Math.min(settings.readTimeout || Infinity, AMPLE));
    call.allowance = left;
    if (left > 0) return next(call);
    const error = new FeignTimeoutError(`the ${granted} ms of the incoming request are used up (${name})`, call.origin);
    return Promise.resolve({ ...call.failure(error), fault: 'rushed' });
  };
}

/** Tells the service how long this call will still wait. */
export function withDeadlineHeader(next: Send, { settings: { deadlineHeader: name } }: Setup): Send {
  if (!name) return next;
  return (attempt) => {
    const left = Math.floor(attempt.call.deadline - performance.now());
    // To Envoy, 0 is no limit.
    if (left < Infinity) attempt.request.headers.set(name, String(Math.max(left, 1)));
    return next(attempt);
  };
}
