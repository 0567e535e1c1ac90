import { Cancellation } from '../async/cancellation.js';
import type { Endpoint } from '../http/endpoint.js';
import type { ErrorOrigin } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { copyRequest, type FeignRequest } from '../http/request.js';
import type { EventSource } from './method-setup.js';
import type { Failure, Fault, Outcome } from './outcome.js';

/** A stage of a call. It never rejects: a failure is an outcome too. */
export type Invoke = (call: Call) => Promise<Outcome>;

/** How far an event stream has been read. */
export interface EventCursor {
  firstEventId?: string;
  /** Undefined if the last event had none. */
  lastEventId?: string;
  /** The milliseconds that the server has asked to wait before a reconnection. */
  retry?: number;
  /** How many connections in a row have brought nothing. */
  readonly fruitless: number;
}

/** How the request for a later page, or for the rest of an event stream, differs from the first. */
export interface PageRequest {
  readonly link: string | undefined;
  readonly query: readonly [name: string, value: unknown][];
  readonly cursor?: EventCursor;
}

/** What a call knows of its latest attempt. */
interface LatestAttempt {
  readonly number: number;
  readonly request: FeignRequest;
  readonly isHeldByQueue: boolean;
  readonly facts: { readonly queuedUntil: number };
}

/** One call of a method: what all of its attempts share. */
export class Call {
  readonly cancellation = new Cancellation();
  readonly startedAt = performance.now();
  /** The request's template writes these five from the arguments. Each attempt copies the request. */
  request!: FeignRequest;
  baseUrl: Endpoint | undefined;
  link: string | undefined;
  signal: AbortSignal | undefined;
  timeout: number | undefined;
  /** The deadline's: when `timeout` runs out, on the clock of `performance.now()`, and why, if that ended the call. */
  deadline = Infinity;
  expiry: 'deadline' | 'queue' | 'rushed' | undefined;
  /** The deadline header's: the milliseconds that the incoming request leaves, and whether that is unfair to the service. */
  allowance: number | undefined;
  isRushed = false;
  /** The retry's: the service has refused an attempt for its load. */
  wasShed = false;
  /** The incoming request's bearer token, if the client trades it for one of its own. */
  subjectToken: string | undefined;
  /** The balancer's: the URLs of the instances that the attempts went to. */
  tried: string[] | undefined;
  /** The breaker's: takes the origin that a target has chosen, and throws if its circuit is open. */
  admit: ((origin: string) => void) | undefined;
  latest: LatestAttempt | undefined;

  constructor(
    readonly source: EventSource,
    readonly args: readonly unknown[],
    readonly redactor: Redactor,
    readonly page?: PageRequest,
  ) {}

  get methodKey(): string {
    return this.source.methodKey;
  }

  /** The request as far as it has got: with its address and credentials, once an attempt has added them. */
  get latestRequest(): FeignRequest | undefined {
    return this.latest?.request ?? this.request;
  }

  get origin(): ErrorOrigin {
    const request = this.latestRequest;
    return { methodKey: this.methodKey, request: request && this.redactor.summary(request) };
  }

  /** Why the call was ended early, if it was. */
  get interruption(): Fault | undefined {
    if (!this.cancellation.aborted) return undefined;
    return this.expiry ?? 'abandoned';
  }

  get attempts(): number {
    return this.latest?.number ?? 0;
  }

  /** A call with the same request, which does not end when this one does. */
  fork(): Call {
    const { baseUrl, link, timeout, subjectToken } = this;
    const call = new Call(this.source, this.args, this.redactor, this.page);
    return Object.assign(call, { request: copyRequest(this.request), baseUrl, link, timeout, subjectToken });
  }

  /** The outcome for an error that arose outside an attempt, perhaps after one that had failed. */
  failure(error: unknown, last?: Failure): Failure {
    return {
      ok: false,
      error,
      fault: this.interruption ?? last?.fault,
      response: last?.response,
      wasSent: !!last?.wasSent,
    };
  }
}
