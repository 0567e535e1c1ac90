import { Call, type Invoke } from '../call/call.js';
import { type Cancellation, watchSignal } from '../call/cancellation.js';
import type { Outcome } from '../call/outcome.js';
import { FeignEncodeError, FeignError, messageOf } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { isReadable } from '../http/request.js';
import type { RequestTemplate } from '../request/request-template.js';

/** Makes one call. `outer` ends it when its subscriber leaves. */
export type Start = (args: unknown[], outer?: Cancellation) => Promise<unknown>;

const ENDED = new Error('The call has ended');

interface Running {
  readonly call: Call;
  /** Its place in the list, or -1 once it has ended. */
  index: number;
  unwatch: (() => void) | undefined;
}

/** The calls in flight under one version of a client's settings. A stream is in flight until its last byte is in. */
export class Calls {
  /** Not a `Set`: its discarded tables keep ended calls alive into the old compiled, which slows every call. */
  readonly #running: Running[] = [];
  #onIdle: (() => void) | undefined;
  #isClosed = false;

  /** Lets the calls in flight finish, then calls back. */
  whenIdle(callback: () => void): void {
    if (this.#running.length === 0) callback();
    else this.#onIdle = callback;
  }

  close(): void {
    this.#isClosed = true;
    for (const { call } of this.#running) call.cancellation.abort(closedError(call));
  }

  /** The outermost stage: it builds the request, and at the end lets go of all that the call held. */
  starter(methodKey: string, redactor: Redactor, template: RequestTemplate, invoke: Invoke): Start {
    return async (args, outer) => {
      const call = new Call(methodKey, args, redactor);
      if (this.#isClosed) throw closedError(call);
      const { cancellation } = call;
      const abort = (reason: unknown): void => cancellation.abort(reason);
      const running: Running = { call, index: this.#running.length, unwatch: undefined };
      this.#running.push(running);
      outer?.on(abort);
      let outcome: Outcome;
      try {
        const encoding = template.build(call);
        if (call.signal) running.unwatch = watchSignal(call.signal, abort);
        if (encoding) await cancellation.race(encoding);
        outcome = cancellation.aborted ? call.failure(cancellation.reason) : await invoke(call);
      } catch (error) {
        const message = redactor.text(messageOf(error));
        outcome = call.failure(cancellation.aborted ? error : new FeignEncodeError(message, call.origin, error));
      }

      if (outcome.ok && outcome.response?.stream?.destroyed === false) {
        const finish = (): void => this.#finish(running);
        outcome.response.stream.once('close', finish);
        void outcome.received?.then(finish);
      } else {
        this.#finish(running);
      }
      if (outcome.ok) return outcome.value;
      throw outcome.error;
    };
  }

  #finish(running: Running): void {
    const { call, index, unwatch } = running;
    if (index < 0) return;
    const last = this.#running.pop()!;
    if (last !== running) (this.#running[index] = last).index = index;
    running.index = -1;
    unwatch?.();
    call.cancellation.abort(ENDED);
    const body = call.latestRequest?.body;
    if (isReadable(body)) body.destroy();
    if (this.#running.length === 0) this.#onIdle?.();
  }
}

function closedError(call: Call): FeignError {
  return new FeignError('the client is closed', call.origin);
}
