import { FeignRejectedError } from '../http/errors.js';
import { isOutageStatus, type RawResponse } from '../http/response.js';

/**
 * Why there is no answer: the wire, the token endpoint, the call's `timeout`, our own queue, an incoming deadline that
 * left the service too little time, or a caller who gave up.
 */
export type Fault = 'network' | 'timeout' | 'token' | 'deadline' | 'queue' | 'rushed' | 'abandoned';

export interface Success {
  readonly ok: true;
  readonly value: unknown;
  /** Absent if something other than the service gave the value. */
  readonly response?: RawResponse;
  /** For a body that the caller reads as it arrives: resolves when no more will come, to the error if it broke. */
  readonly received?: Promise<unknown>;
  /** What the fallback has answered. */
  readonly hidden?: Failure;
  /** When the call last waited for a free connection. */
  readonly queuedUntil?: number;
}

/** Guards judge by the facts and not by the error, which a decoder may rename. */
export interface Failure {
  readonly ok: false;
  readonly error: unknown;
  readonly fault: Fault | undefined;
  readonly response: RawResponse | undefined;
  /** The service may have seen the request. */
  readonly wasSent: boolean;
  /** The balancer has an instance that this call has not tried. */
  readonly hasAlternative?: boolean;
  readonly queuedUntil?: number;
}

/** How an attempt, or a whole call, has ended. */
export type Outcome = Success | Failure;

/** The service failed: a network error, a timeout, or status 5xx, 408 or 429. */
export function isOutage({ fault, response }: Failure): boolean {
  return fault === undefined ? isOutageStatus(response?.status ?? 0) : fault !== 'abandoned' && !isExcused(fault);
}

/** The call has run out of time, but not through the service. */
export const isExcused = (fault: Fault | undefined): boolean => fault === 'queue' || fault === 'rushed';

/** The service says that it has too much to do. */
export const isShed = ({ response }: Failure): boolean => response?.status === 503 || response?.status === 429;

/** The service has failed or had no time to answer, or a guard of ours has kept the call from it. */
export function isUnavailable(failure: Failure): boolean {
  return isOutage(failure) || isExcused(failure.fault) || failure.error instanceof FeignRejectedError;
}
