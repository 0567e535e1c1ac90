import { Cancellation } from '../async/cancellation.js';
import { type ErrorOrigin, FeignDecodeError } from '../http/errors.js';
import { copyRequest, type FeignRequest } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import type { QueueWait } from './call-time.js';
import type { Call } from './call.js';
import type { Failure, Fault, Outcome } from './outcome.js';

/** A stage of an attempt. */
export type Send<T = RawResponse> = (attempt: Attempt) => Promise<T>;

/**
 * What an attempt's stages have reported. A class is faster here than an object literal. V8 soon allocates such a
 * literal in the old generation, and there it keeps the response alive long after the call has ended.
 */
class Facts {
  /** The attempt runs beside an earlier one. */
  readonly isHedge: boolean = false;
  /** The milliseconds that the retry has waited before this attempt. */
  readonly backOff: number = 0;
  /** The rate limit has had no permit for it, so it does not count as an attempt. */
  readonly isWithdrawn: boolean = false;
  /** No attempt may follow this one, whatever its failure. */
  readonly isLast: boolean = false;
  /** The request was handed to a transport, though it may never have got a connection. */
  readonly wasDispatched: boolean = false;
  /** The request has got a connection, so the service may have seen it. */
  readonly wasSent: boolean = false;
  readonly wasRedirected: boolean = false;
  readonly fault: Fault | undefined;
  readonly response: RawResponse | undefined;
  /** A note for the error's message, such as why the body is missing or why a redirect was not followed. */
  readonly remark: string | undefined;
  /** See `Success.received`. */
  readonly received: Promise<unknown> | undefined;
  /** The attempt was ended because a hedged attempt beside it has answered first. */
  readonly hasLost: boolean = false;
  /** See `Failure.hasAlternative`. */
  readonly hasAlternative: boolean = false;
  /** Undefined if the attempt did not have to wait for a connection. */
  readonly queueWait: QueueWait | undefined;
  /** When this attempt, or an earlier one of the call, last stopped waiting for a permit or a connection. */
  readonly queuedUntil: number = 0;
}

/** One try of a call. Its stages report what happens, and it makes the outcome. Attempts of a call share no state. */
export class Attempt {
  /** Ends this attempt alone. It is also aborted when the call is. */
  readonly cancellation = new Cancellation();
  #request: FeignRequest;
  readonly #facts = new Facts();
  #previous: Call['latest'];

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
    attempt.#previous = call.latest;
    call.latest = attempt;
    return attempt;
  }

  /** The request that is now under way. Stages may change it. */
  get request(): FeignRequest {
    return this.#request;
  }

  /** The method and the masked request, which each error of this attempt carries. */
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

  /** Takes back an attempt that has sent nothing, as if it had never been started. */
  withdraw(): void {
    this.report({ isWithdrawn: true });
    if (this.call.latest === this) this.call.latest = this.#previous;
  }

  /** Masks the secrets in a text that goes into a message, such as a server's or a library's error. */
  mask(text: string): string {
    return this.call.redactor.text(text, this.#request);
  }

  /** The error for a response that cannot be read. */
  unreadable(response: RawResponse, problem: string, body?: Buffer, cause?: unknown): FeignDecodeError {
    return new FeignDecodeError(`${this.line}: ${this.mask(problem)}`, this.origin, body, cause, response);
  }

  /** Whether the error is the reason with which this attempt, or the caller's signal, was aborted. */
  isAbort(error: unknown): boolean {
    if (error === this.cancellation.reason) return true;
    const { signal } = this.call;
    return signal?.aborted === true && error === signal.reason;
  }

  /** Goes on with another request, as after a redirect. */
  continueWith(request: FeignRequest): void {
    this.#request = request;
  }

  /** The outcome that the attempt would have if it ended now with this error. */
  failure(error: unknown): Failure {
    const { response, wasSent, hasAlternative, queuedUntil } = this.#facts;
    return { ok: false, error, fault: this.#fault, response, wasSent, hasAlternative, queuedUntil };
  }

  /**
   * Runs the stages. An abort ends the attempt at once, without waiting for them to notice it.
   * @param recover Is called after a failure, and its outcome takes the place of that. The retry uses it.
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
      const succeed = (value: unknown): void => {
        this.cancellation.off(fail);
        const { response, received, queuedUntil } = this.#facts;
        resolve({ ok: true, value, response, received, queuedUntil });
      };
      this.cancellation.on(fail);
      stages(this).then(succeed, fail);
    });
  }

  get #fault(): Fault | undefined {
    if (this.cancellation.aborted) return this.call.interruption ?? 'abandoned';
    const { fault, response } = this.#facts;
    if (fault) return fault;
    if (response && this.call.time.isCausedByShortDeadline(response.judgedStatus)) return 'short-deadline';
    return undefined;
  }
}
