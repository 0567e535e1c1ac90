import type { Cancellation } from '../async/cancellation.js';
import { Call, type Invoke, type PageRequest } from '../call/call.js';
import { explain, pointAtCaller } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import type { Paging } from '../contract/metadata.js';
import { FeignError } from '../http/errors.js';
import { isReadable } from '../http/request.js';
import type { RawResponse } from '../http/response.js';

/** What a caller may add to a call beside its arguments. */
export interface StartOptions {
  /** Ends the call when the subscriber of an `Observable`, or the reader of a stream, leaves. */
  readonly subscription?: Cancellation;
  readonly page?: PageRequest;
  /** Makes the call one for a page, though its method is not `@Paged`. */
  readonly paging?: Paging;
  /** Is called with the last response, if there was one. */
  readonly onResponse?: (response: RawResponse | undefined, call: Call) => void;
}

/** Makes one call, and settles as the caller sees it. */
export type Start = (args: unknown[], options?: StartOptions) => Promise<unknown>;

const ENDED = new Error('The call has ended');

const NOT_IN_LIST = -1;

interface RunningCall {
  readonly call: Call;
  /** Its position in the list of running calls, or `NOT_IN_LIST` once it has ended. */
  index: number;
}

/** The calls in flight under one version of a client's settings. A stream is in flight until its last byte is in. */
export class Calls {
  /**
   * This is an array, because a `Set` is slower here: the hash tables that it discards as it resizes keep ended calls
   * in memory for a long time.
   */
  readonly #running: RunningCall[] = [];
  readonly #idleCallbacks: (() => void)[] = [];
  #isClosed = false;

  /** Calls back once no call is in flight. */
  whenIdle(callback: () => void): void {
    if (this.#running.length === 0) callback();
    else this.#idleCallbacks.push(callback);
  }

  /** Refuses new calls, and resolves when those in flight have ended. */
  drain(): Promise<void> {
    this.#isClosed = true;
    return new Promise((resolve) => this.whenIdle(resolve));
  }

  /** Refuses new calls, and aborts those in flight. */
  close(): void {
    this.#isClosed = true;
    for (const { call } of this.#running) call.cancellation.abort(closedError(call));
  }

  /** Returns the function that runs a method's stages for each call, and at the end releases all that the call held. */
  starter({ method, source, redactor }: MethodSetup, invoke: Invoke): Start {
    return async (args, options) => {
      const call = new Call(source, args, redactor, options?.page);
      call.paging = options?.paging ?? method.paged;
      if (this.#isClosed) call.cancellation.abort(closedError(call));
      if (options?.subscription) call.cancellation.follow(options.subscription);
      const running: RunningCall = { call, index: this.#running.length };
      this.#running.push(running);

      let outcome: Outcome;
      try {
        outcome = await invoke(call);
      } catch (error) {
        outcome = call.failure(error);
      }
      if (!outcome.ok) explain(outcome.error, call);
      this.#finishWhenReceived(running, outcome);

      options?.onResponse?.(outcome.response, call);
      if (outcome.ok) return outcome.value;
      pointAtCaller(outcome.error, call.methodKey);
      throw outcome.error;
    };
  }

  /** Finishes a call at once, unless its result is a stream. That call runs until the stream closes or has arrived. */
  #finishWhenReceived(running: RunningCall, outcome: Outcome): void {
    const stream = outcome.response?.stream;
    if (!outcome.ok || !stream || stream.destroyed) {
      this.#finish(running);
      return;
    }
    const finish = (): void => this.#finish(running);
    stream.once('close', finish);
    void outcome.received?.then(finish);
  }

  #finish(running: RunningCall): void {
    if (running.index === NOT_IN_LIST) return;
    this.#remove(running);

    const { call } = running;
    // This stops whatever still runs for the call, such as a timer or an attempt that is no longer needed.
    call.cancellation.abort(ENDED);
    const body = call.latestRequest?.body;
    if (isReadable(body)) body.destroy();

    if (this.#running.length > 0 || this.#idleCallbacks.length === 0) return;
    for (const callback of this.#idleCallbacks.splice(0)) callback();
  }

  /** Removes a call in constant time, by moving the last call of the list into its position. */
  #remove(running: RunningCall): void {
    const last = this.#running.pop()!;
    if (last !== running) {
      last.index = running.index;
      this.#running[running.index] = last;
    }
    running.index = NOT_IN_LIST;
  }
}

function closedError(call: Call): FeignError {
  return new FeignError('the client is closed', call.origin);
}
