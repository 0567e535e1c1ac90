import type { Element } from './client.js';
import type { PlannedCall } from './load.js';
import type { RequestFault, Scenario } from './scenario.js';

/** One call, as its caller saw it. A time is Infinity if the event never came. */
export interface CallRecord extends PlannedCall {
  readonly startedAt: number;
  /** When the caller got the result, the first element or an error. */
  respondedAt: number;
  /** For a stream or pages, this is when the loop ended. */
  settledAt: number;
  readonly elements: Element[];
  error?: Error;
}

/** One request, as the transport saw it. */
export interface RequestRecord {
  readonly callId: string;
  /** The propagated headers `x-user` and `x-request-id`. */
  readonly user: string | undefined;
  readonly requestId: string | undefined;
  readonly tokenOwner: string | undefined;
  readonly idempotencyKey: string | undefined;
  readonly fault: RequestFault | 'status401' | undefined;
  readonly sentAt: number;
  /** The ids of the calls that were waiting for a response's headers when this request was sent, with its own. */
  readonly callsInFlight: ReadonlySet<string>;
  /** When the response ended or broke, or the client aborted the request. */
  endedAt: number;
}

/** All that happened in one run. The checks read nothing else. */
export interface History {
  readonly scenario: Scenario;
  readonly calls: readonly CallRecord[];
  /** The calls that had not settled when the simulation gave up waiting for them. */
  readonly hungCallIds: readonly string[];
  readonly requests: readonly RequestRecord[];
  readonly tokenRequestTimes: readonly number[];
  /** This is Infinity if there was no reload. */
  readonly reloadedAt: number;
  /** When `close()` was called, and when it resolved. */
  readonly closingAt: number;
  readonly closedAt: number;
  /** How many of the library's timers were pending once the application had closed. */
  readonly timersLeft: number;
}

export function requestsOf({ requests }: History, call: CallRecord): RequestRecord[] {
  return requests.filter(({ callId }) => callId === call.id);
}
