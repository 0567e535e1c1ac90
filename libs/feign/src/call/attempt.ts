import { Cancellation } from '../async/cancellation.js';
import { type ErrorOrigin, FeignDecodeError } from '../http/errors.js';
import { copyRequest, type FeignRequest } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import type { Call } from './call.js';
import type { Failure, Outcome, Success } from './outcome.js';

/** A stage of an attempt. */
export type Send<T = RawResponse> = (attempt: Attempt) => Promise<T>;

/**
 * What an attempt's stages have reported. As an object literal, V8 would learn to make it in the old generation, where
 * it would keep each ended call's response alive.
 */
class Facts {
  readonly wasSent: boolean = false;
  /** A transport has had the request, though it may never have got a connection. */
  readonly wasDispatched: boolean = false;
  readonly wasRedirected: boolean = false;
  readonly fault: Failure['fault'];
  readonly response: RawResponse | undefined;
  /** Why the response was left as it is: an unreadable error body, or a redirect that was not followed. */
  readonly remark: string | undefined;
  readonly received: Success['received'];
  /** It was ended because an attempt beside it has answered. */
  readonly hasLost: boolean = false;
  readonly hasAlternative: Failure['hasAlternative'] = false;
  readonly queuedUntil: number = 0;
  /** Until then, more of its time has gone in our own queue than at a service that is not known to hang. */
  readonly excusedUntil: number = 0;
}

export const QUEUE_ADVICE = ', as it waited for one of the maxConnections. Raise that, or make fewer calls at once';

/** One try of a call. Its stages report what happens, and it makes the outcome. Attempts of a call share no state. */
export class Attempt {
  /** Ends this attempt alone. It follows the call's. */
  readonly cancellation = new Cancellation();
  #request: FeignRequest;
  readonly #facts = new Facts();

  /** @param number Counts from 1. */
  constructor(
    readonly call: Call,
    readonly number: number,
  ) {
    this.#request = copyRequest(call.request);
    this.#request.attempt = number;
    call.cancellation.on((reason) => this.cancellation.abort(reason));
  }

  /** Starts the call's next attempt. */
  static next(call: Call): Attempt {
    const attempt = new Attempt(call, call.attempts + 1);
    if (call.latest) attempt.report({ queuedUntil: call.latest.facts.queuedUntil });
    return (call.latest = attempt);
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

  get facts(): Facts {
    return this.#facts;
  }

  report(facts: Partial<Facts>): void {
    Object.assign(this.#facts, facts);
  }

  /** Running out of time now would say nothing of the service. */
  get isHeldByQueue(): boolean {
    return performance.now() < this.#facts.excusedUntil;
  }

  /** Text from outside, made fit for a message. */
  mask(text: string): string {
    return this.call.redactor.text(text, this.#request);
  }

  /** The error for a reply that cannot be read. */
  unreadable(response: RawResponse, problem: string, body?: Buffer, cause?: unknown): FeignDecodeError {
    return new FeignDecodeError(`${this.line}: ${this.mask(problem)}`, this.origin, body, cause, response);
  }

  isAbort(error: unknown): boolean {
    const { signal } = this.call;
    return error === this.cancellation.reason || (signal?.aborted === true && error === signal.reason);
  }

  /** Goes on with another request, as after a redirect. */
  continueWith(request: FeignRequest): void {
    this.#request = request;
  }

  /** The outcome, were the attempt to end now with this error. */
  failure(error: unknown): Failure {
    const { fault, response, wasSent, hasAlternative, queuedUntil } = this.#facts;
    const interruption = this.cancellation.aborted ? (this.call.interruption ?? 'abandoned') : undefined;
    const rushed = response && this.isRushedInto(response.status) ? 'rushed' : undefined;
    return { ok: false, error, fault: interruption ?? fault ?? rushed, response, wasSent, hasAlternative, queuedUntil };
  }

  /** The service has given up by the short deadline that we passed on. A 504 that comes early has another cause. */
  isRushedInto(status: number): boolean {
    const { isRushed, startedAt, deadline } = this.call;
    return isRushed && (status === 504 || status === 408) && performance.now() >= (startedAt + deadline) / 2;
  }

  /**
   * Runs the stages. An abort does not wait for them to notice it.
   * @param recover Gives the outcome in place of a failure.
   */
  run(stages: Send<unknown>, recover?: (attempt: Attempt, failure: Failure) => Promise<Outcome>): Promise<Outcome> {
    return new Promise((resolve) => {
      let hasFailed = false;
      const fail = (error: unknown): void => {
        if (hasFailed) return;
        hasFailed = true;
        const failure = this.failure(error);
        resolve(recover ? recover(this, failure) : failure);
      };
      this.cancellation.on(fail);
      const succeed = (value: unknown): void => {
        this.cancellation.off(fail);
        const { response, received, queuedUntil } = this.#facts;
        resolve({ ok: true, value, response, received, queuedUntil });
      };
      stages(this).then(succeed, fail);
    });
  }
}
