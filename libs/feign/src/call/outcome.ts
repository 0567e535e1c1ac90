import { FeignRejectedError } from '../http/errors.js';
import { isOutageStatus, type RawResponse } from '../http/response.js';
import type { TimeoutFault } from './call-time.js';

/**
 * Why a call has got no usable response.
 * - `network`: the connection failed or broke.
 * - `token`: the token endpoint is down.
 * - `abandoned`: the caller has given up, or the client has closed.
 */
export type Fault = 'network' | 'token' | 'abandoned' | TimeoutFault;

export interface Success {
  readonly ok: true;
  readonly value: unknown;
  /** Absent if the value comes from the fallback. */
  readonly response?: RawResponse;
  /** For a body that the caller reads as it arrives: resolves when no more will come, to the error if it broke. */
  readonly received?: Promise<unknown>;
  /** The failure that the fallback's value stands in for. */
  readonly hidden?: Failure;
  /** When the call last stopped waiting for a connection. */
  readonly queuedUntil?: number;
}

/** The breaker, the retry and the like judge a failure by these facts and not by its error, which a decoder may replace. */
export interface Failure {
  readonly ok: false;
  readonly error: unknown;
  readonly fault: Fault | undefined;
  readonly response: RawResponse | undefined;
  /** The service may have seen the request. */
  readonly wasSent: boolean;
  /** The balancer has an instance that this call has not tried. */
  readonly hasAlternative?: boolean;
  /** When the call last stopped waiting for a connection. */
  readonly queuedUntil?: number;
}

/** How an attempt, or a whole call, has ended. */
export type Outcome = Success | Failure;

/** The call has run out of time through our own queue or a caller's short deadline, and not through the service. */
export function isOwnTimeout(fault: Fault | undefined): boolean {
  return fault === 'queue' || fault === 'short-deadline';
}

export function isTimeout(fault: Fault | undefined): boolean {
  return fault === 'timeout' || fault === 'deadline' || isOwnTimeout(fault);
}

/** The service has failed: a network error, a timeout, or the status 5xx, 408 or 429. */
export function isOutage({ fault, response }: Failure): boolean {
  if (fault === undefined) return response !== undefined && isOutageStatus(response.judgedStatus);
  return fault !== 'abandoned' && !isOwnTimeout(fault);
}

/** The service says that it has too much to do. */
export function isShed({ response }: Failure): boolean {
  return response?.judgedStatus === 503 || response?.judgedStatus === 429;
}

/** The service has failed or had no time to answer, or we have refused the call, as an open circuit does. */
export function isUnavailable(failure: Failure): boolean {
  return isOutage(failure) || isOwnTimeout(failure.fault) || failure.error instanceof FeignRejectedError;
}
