import { Cancellation } from '../async/cancellation.js';
import type { Paging } from '../contract/metadata.js';
import type { Endpoint } from '../http/endpoint.js';
import type { ErrorOrigin } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { copyRequest, type FeignRequest } from '../http/request.js';
import { CallTime, type QueueWait } from './call-time.js';
import type { EventSource } from './method-setup.js';
import type { Failure, Fault, Outcome } from './outcome.js';
import type { CacheOutcome } from './parts.js';

/** A stage of a call. It never rejects: a failure is an outcome too. */
export type Invoke = (call: Call) => Promise<Outcome>;

/** How far an event stream has been read. */
export interface EventCursor {
  firstEventId?: string;
  /** Undefined if the last event had no id. */
  lastEventId?: string;
  /** The milliseconds that the server has asked to wait before a reconnection. */
  retry?: number;
  /** How many connections in a row have brought no new event. */
  readonly emptyReconnects: number;
}

/** The part of a file that a download still lacks. */
export interface DownloadPosition {
  /** The strong `ETag` or the `Last-Modified` of the first response. */
  readonly validator: string;
  readonly firstByte: number;
  /** These two are undefined as long as the file's length is not known. */
  readonly lastByte: number | undefined;
  readonly fileLength: number | undefined;
  /** What was asked for, and the path that has answered. A validator tells only one file's versions apart. */
  readonly resource: string;
}

/** How the request for a later page, or for the rest of a broken stream, differs from the first request. */
export interface PageRequest {
  readonly link?: string;
  /** What the `next` of `@Paged` has given, for the query, the headers or the body. */
  readonly values?: readonly [name: string, value: unknown][];
  /** How much the earlier pages have held. */
  readonly counts?: { readonly pageCount: number; readonly itemCount: number };
  readonly cursor?: EventCursor;
  readonly download?: DownloadPosition;
  /** The key that the stream's first request has sent. */
  readonly idempotencyKey?: string;
  /** When the stream broke, and how many reconnections have failed since. */
  readonly outage?: { readonly since: number; readonly failures: number };
}

/** What a call needs to know of its latest attempt. */
interface LatestAttempt {
  readonly number: number;
  readonly request: FeignRequest;
  readonly facts: { readonly queueWait: QueueWait | undefined; readonly queuedUntil: number };
}

/** One call of a method: what all of its attempts share. */
export class Call {
  readonly cancellation = new Cancellation();
  readonly time = new CallTime();

  /** Built from the arguments. Each attempt sends a copy of it. */
  request!: FeignRequest;
  /** The `@BaseUrl` argument. */
  baseUrl: Endpoint | undefined;
  /** The `@Url` argument, or the link to the next page. It takes the place of the method's path. */
  link: string | undefined;
  /** The `signal` of the `@CallOptions` argument. */
  signal: AbortSignal | undefined;
  /** The incoming request's bearer token, if the client trades it for one of its own. */
  subjectToken: string | undefined;

  latest: LatestAttempt | undefined;
  bulkheadWait: QueueWait | undefined;
  /** The latest wait for the rate limit. */
  permitWait: QueueWait | undefined;
  /** The URLs of the instances that the attempts went to, so that a retry can choose another. */
  triedInstances: string[] | undefined;
  cacheOutcome: CacheOutcome | undefined;
  /** The options of `@Paged` or of `withPages`, if the call is for a page. */
  paging: Paging | undefined;

  constructor(
    readonly source: EventSource,
    readonly args: readonly unknown[],
    /** A stage replaces it when it learns of a secret in this call's URL. */
    public redactor: Redactor,
    readonly page?: PageRequest,
  ) {}

  get methodKey(): string {
    return this.source.methodKey;
  }

  /** The request as far as it has got: with its address and credentials, once an attempt has added them. */
  get latestRequest(): FeignRequest | undefined {
    return this.latest?.request ?? this.request;
  }

  /** The method and the masked request, which each error of this call carries. */
  get origin(): ErrorOrigin {
    const request = this.latestRequest;
    return { methodKey: this.methodKey, request: request && this.redactor.summary(request) };
  }

  /** Why the call was ended early, if it was. */
  get interruption(): Fault | undefined {
    if (!this.cancellation.aborted) return undefined;
    return this.time.expiry ?? 'abandoned';
  }

  /** How many attempts have started. */
  get attempts(): number {
    return this.latest?.number ?? 0;
  }

  /** A new call with the same request, which does not end when this one does. */
  fork(): Call {
    const fork = new Call(this.source, this.args, this.redactor, this.page);
    fork.request = copyRequest(this.request);
    fork.baseUrl = this.baseUrl;
    fork.link = this.link;
    fork.subjectToken = this.subjectToken;
    fork.time.ownTimeout = this.time.ownTimeout;
    return fork;
  }

  /** The outcome for an error that arose outside of an attempt, perhaps after an attempt that had failed. */
  failure(error: unknown, lastFailure?: Failure): Failure {
    return {
      ok: false,
      error,
      fault: this.interruption ?? lastFailure?.fault,
      response: lastFailure?.response,
      wasSent: lastFailure?.wasSent ?? false,
    };
  }
}
