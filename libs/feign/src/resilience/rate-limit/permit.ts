import type { Attempt } from '../../call/attempt.js';
import { QueueWait } from '../../call/call-time.js';
import { FeignRejectedError } from '../../http/errors.js';
import { refusal } from '../../telemetry/refusal.js';

/** Ends the message of a timeout that the wait for a permit has caused. */
const TIMEOUT_MESSAGE_SUFFIX = ', as it waited for the rate limit';

/** A retry may wait as long as it has waited for its back-off. A hedge is of no use unless it starts at once. */
export function longestWaitOf({ facts }: Attempt, maxWait: number): number {
  return facts.isHedge ? 0 : Math.max(maxWait, facts.backOff);
}

/** Notes the wait on the call, so that the breaker, the balancer and the bulkhead do not blame the service for it. */
export async function waitForPermit<Permit>(attempt: Attempt, permit: Promise<Permit>): Promise<Permit> {
  const queueWait = new QueueWait(TIMEOUT_MESSAGE_SUFFIX);
  attempt.call.permitWait = queueWait;
  try {
    return await permit;
  } finally {
    queueWait.end({ isServiceHanging: false });
    attempt.report({ queuedUntil: queueWait.endedAt });
  }
}

/**
 * Returns the error for an attempt that gets no permit, and withdraws the attempt if it has sent nothing. Only a first
 * attempt is reported as a refused call. A retry or a hedge is just dropped.
 */
export function noPermitError(attempt: Attempt, message: string): Error {
  const { call } = attempt;
  const isFirst = attempt.number === 1;
  const error = isFirst
    ? refusal(call, 'rate-limited', message)
    : new FeignRejectedError(message, attempt.origin, 'rate-limited');
  if (!attempt.facts.wasDispatched) attempt.withdraw();
  return error;
}
