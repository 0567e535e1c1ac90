import type { Readable } from 'node:stream';
import type { Endpoint } from '../http/endpoint.js';
import type { ErrorOrigin } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import type { FeignRequest } from '../http/request.js';
import { isOutage, type RawResponse } from '../http/response.js';
import { Cancellation } from './cancellation.js';

/** The signature that all stages share. */
export type Invoke<T = unknown> = (call: Call) => Promise<T>;

/** The state of one call, handed from stage to stage. */
export class Call {
  readonly cancellation = new Cancellation();
  /** The encoded request; during an attempt, that attempt's copy. */
  request!: FeignRequest;
  /** From `@BaseUrl`. */
  baseUrl: Endpoint | undefined;
  /** From `@CallOptions`. */
  signal: AbortSignal | undefined;
  timeout: number | undefined;
  /** When `timeout` runs out, on the clock of `performance.now()`. */
  deadline = Infinity;
  /** The deadline ended the call, as opposed to its caller. */
  expired = false;
  /** The URLs of the instances that earlier attempts went to. */
  tried: string[] | undefined;
  tokenRenewed = false;

  /** The service may have seen the current attempt. */
  connected = false;
  redirected = false;
  /** Why the current attempt got no answer. Guards judge by this and by `response`, as errors can be renamed. */
  fault: 'network' | 'timeout' | 'token' | undefined;
  response: RawResponse | undefined;
  /** Why the response was left as it is: an unreadable error body, or a redirect that was not followed. */
  remark: string | undefined;
  /** The body that the caller reads as it arrives. */
  stream: Readable | undefined;
  /** Resolves when no more of such a body will come from the wire. */
  received: Promise<void> | undefined;

  constructor(
    readonly methodKey: string,
    readonly args: readonly unknown[],
    readonly redactor: Redactor,
  ) {}

  /** The caller gave up, or the client was closed. */
  get abandoned(): boolean {
    return this.cancellation.aborted && !this.expired;
  }

  /** The service failed: a network error, a timeout, or status 5xx, 408 or 429. */
  get outage(): boolean {
    return this.expired || this.fault !== undefined || isOutage(this.response?.status ?? 0);
  }

  get origin(): ErrorOrigin {
    const request = this.request as FeignRequest | undefined;
    return { methodKey: this.methodKey, request: request && this.redactor.summary(request) };
  }

  /** The verb and the masked URL, for messages. */
  get line(): string {
    return `${this.request.method} ${this.redactor.url(this.request.url)}`;
  }

  isAbort(error: unknown): boolean {
    return error === this.cancellation.reason || (this.signal?.aborted === true && error === this.signal.reason);
  }

  beginAttempt(request: FeignRequest): void {
    this.request = request;
    this.connected = this.redirected = false;
    this.fault = this.response = this.remark = undefined;
  }
}

export type Awaitable<T> = T | Promise<T>;
