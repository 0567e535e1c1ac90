import type { Cancellation } from '../async/cancellation.js';
import { Call, type Invoke, type PageRequest } from '../call/call.js';
import { explain, pointAtCaller } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import { FeignError } from '../http/errors.js';
import { isReadable } from '../http/request.js';
import type { RawResponse } from '../http/response.js';

/** Makes one call. `outer` ends it when its subscriber leaves, and `seen` takes the response. */
export type Start = (
  args: unknown[],
  outer?: Cancellation,
  page?: PageRequest,
  seen?: { response?: RawResponse },
) => Promise<unknown>;

const ENDED = new Error('The call has ended');

interface Running {
  readonly call: Call;
  /** Its place in the list, or -1 once it has ended. */
  index: number;
}

/** The calls in flight under one version of a client's settings. A stream is in flight until its last byte is in. */
export class Calls {
  /** Not a `Set`: its discarded tables keep ended calls alive into the old generation, which slows every call. */
  readonly #running: Running[] = [];
  #onIdle: (() => void)[] | undefined;
  #isClosed = false;

  /** Lets the calls in flight finish, then calls back. */
  whenIdle(callback: () => void): void {
    if (this.#running.length === 0) callback();
    else (this.#onIdle ??= []).push(callback);
  }

  /** Refuses new calls, and resolves when those in flight have ended. */
  drain(): Promise<void> {
    this.#isClosed = true;
    return new Promise((resolve) => this.whenIdle(resolve));
  }

  close(): void {
    this.#isClosed = true;
    for (const { call } of this.#running) call.cancellation.abort(closedError(call));
  }

  /** Runs a method's stages for each call, and at the end lets go of all that the call held. */
  starter({ source, redactor }: MethodSetup, invoke: Invoke): Start {
    return async (args, outer, page, seen) => {
      const call = new Call(source, args, redactor, page);
      if (this.#isClosed) call.cancellation.abort(closedError(call));
      const running: Running = { call, index: this.#running.length };
      this.#running.push(running);
      if (outer) call.cancellation.follow(outer);
      let outcome: Outcome;
      try {
        outcome = await invoke(call);
      } catch (error) {
        outcome = call.failure(error);
      }
      if (!outcome.ok) explain(outcome.error, call);

      if (outcome.ok && outcome.response?.stream?.destroyed === false) {
        const finish = (): void => this.#finish(running);
        outcome.response.stream.once('close', finish);
        void outcome.received?.then(finish);
      } else {
        this.#finish(running);
      }
      if (seen) seen.response = outcome.response;
      if (outcome.ok) return outcome.value;
      pointAtCaller(outcome.error, call.methodKey);
      throw outcome.error;
    };
  }

  #finish(running: Running): void {
    const { call, index } = running;
    if (index < 0) return;
    const last = this.#running.pop()!;
    if (last !== running) (this.#running[index] = last).index = index;
    running.index = -1;
    call.cancellation.abort(ENDED);
    const body = call.latestRequest?.body;
    if (isReadable(body)) body.destroy();
    if (this.#onIdle && this.#running.length === 0) for (const callback of this.#onIdle.splice(0)) callback();
  }
}

function closedError(call: Call): FeignError {
  return new FeignError('the client is closed', call.origin);
}
