import type { ErrorOrigin } from '../http/errors.js';
import { copyRequest, type FeignRequest } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import type { Call } from './call.js';
import { Cancellation } from './cancellation.js';
import type { Failure, Fault, Outcome } from './outcome.js';

/** A stage of an attempt. */
export type Send<T = RawResponse> = (attempt: Attempt) => Promise<T>;

/** One try of a call. Its stages report what happens, and it makes the outcome. Attempts of a call share no state. */
export class Attempt {
  /** Ends this attempt alone. It follows the call's. */
  readonly cancellation = new Cancellation();
  #request: FeignRequest;
  #sends = 0;
  #fault: Fault | undefined;
  #response: RawResponse | undefined;
  #remark: string | undefined;
  #received: Promise<void> | undefined;

  /** @param number Counts from 1. */
  constructor(
    readonly call: Call,
    readonly number: number,
  ) {
    this.#request = copyRequest(call.request);
    this.#request.attempt = number;
    call.cancellation.on((reason) => this.cancellation.abort(reason));
  }

  /** The request that is now under way. Stages may change it. */
  get request(): FeignRequest {
    return this.#request;
  }

  get origin(): ErrorOrigin {
    return { methodKey: this.call.methodKey, request: this.call.redactor.summary(this.#request) };
  }

  /** The verb and the masked URL, for messages. */
  get line(): string {
    return this.call.redactor.line(this.#request);
  }

  /** Why the response was left as it is: an unreadable error body, or a redirect that was not followed. */
  get remark(): string | undefined {
    return this.#remark;
  }

  /** Text from outside, made fit for a message. */
  mask(text: string): string {
    return this.call.redactor.text(text, this.#request);
  }

  isAbort(error: unknown): boolean {
    const { signal } = this.call;
    return error === this.cancellation.reason || (signal?.aborted === true && error === signal.reason);
  }

  /** Goes on with another request, as after a redirect. */
  continueWith(request: FeignRequest): void {
    this.#request = request;
  }

  /** From now on the service may see the request. */
  reportSent(): void {
    this.#sends++;
  }

  /** The request that was reported as sent is known not to have arrived. */
  reportUnsent(): void {
    this.#sends--;
  }

  reportFault(fault: Fault): void {
    this.#fault = fault;
  }

  reportResponse(response: RawResponse): void {
    this.#response = response;
  }

  reportRemark(remark: string): void {
    this.#remark = remark;
  }

  reportStreaming(received: Promise<void>): void {
    this.#received = received;
  }

  /** The outcome, were the attempt to end now with this error. */
  failure(error: unknown): Failure {
    const fault = this.cancellation.aborted ? (this.call.interruption ?? 'abandoned') : this.#fault;
    return { ok: false, error, fault, response: this.#response, wasSent: this.#sends > 0 };
  }

  /** Runs the stages. An abort does not wait for them to notice it. */
  run(stages: Send<unknown>): Promise<Outcome> {
    return new Promise((resolve) => {
      const fail = (error: unknown): void => resolve(this.failure(error));
      this.cancellation.on(fail);
      stages(this).then((value) => {
        this.cancellation.off(fail);
        resolve({ ok: true, value, response: this.#response, received: this.#received });
      }, fail);
    });
  }
}
