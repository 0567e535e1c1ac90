import { WaitingLine } from '../async/waiting-line.js';
import type { Call } from '../call/call.js';
import type { BulkheadStatus } from '../call/parts.js';
import { UsualDuration } from '../call/usual-duration.js';
import { refusal } from '../telemetry/refusal.js';

interface FixedBulkheadOptions {
  readonly maxConcurrent: number;
  readonly maxQueue: number;
  /** Whether it belongs to one method, and not to the whole client. */
  readonly isOwn: boolean;
}

interface WaitingCall {
  readonly call: Call;
  /** How long the calls of this call's method usually take. */
  readonly usualDuration: UsualDuration;
}

/** A fixed number of places for calls, and the calls that wait for one. */
export class FixedBulkhead {
  #running = 0;
  readonly #line = new WaitingLine<WaitingCall>();
  /** For how long the calls of all methods keep their places. */
  readonly #timeInPlace = new UsualDuration();

  constructor(private options: FixedBulkheadOptions) {}

  get isOwn(): boolean {
    return this.options.isOwn;
  }

  get status(): BulkheadStatus {
    return { limit: this.options.maxConcurrent, auto: false, running: this.#running, waiting: this.#line.length };
  }

  /** The calls in flight count against the new limit too. */
  adjust(options: FixedBulkheadOptions): void {
    this.options = options;
    this.#admitWaiters();
  }

  /** Returns a promise only if the call has to wait. Throws if it cannot wait, or could not finish in time then. */
  enter(call: Call, usualDuration: UsualDuration): Promise<void> | undefined {
    const { maxConcurrent, maxQueue } = this.options;
    if (this.#running < maxConcurrent) {
      this.#running++;
      return undefined;
    }

    const waiting = this.#line.length;
    if (waiting >= maxQueue) {
      const message = `the bulkhead is full, with ${this.#running} calls running and ${waiting} waiting`;
      throw refusal(call, 'bulkhead-full', message);
    }
    const expectedWait = (this.#timeInPlace.median * (waiting + 1)) / maxConcurrent;
    const isWaitKnown = expectedWait > 0;
    if (isWaitKnown && expectedWait + usualDuration.needed > call.time.remaining) throw tooLateError(call);
    return this.#line.join({ call, usualDuration }, { cancellation: call.cancellation });
  }

  /** @param duration Undefined if the call says nothing of how long others will take. */
  leave(duration: number | undefined): void {
    this.#running--;
    if (duration !== undefined) this.#timeInPlace.add(duration);
    this.#admitWaiters();
  }

  #admitWaiters(): void {
    while (this.#line.first) {
      const waiter = this.#line.first;
      const { call, usualDuration } = waiter.item;
      if (usualDuration.needed > call.time.remaining) {
        waiter.refuse(tooLateError(call));
      } else if (this.#running < this.options.maxConcurrent) {
        this.#running++;
        waiter.admit();
      } else {
        return;
      }
    }
  }
}

function tooLateError(call: Call): Error {
  const message = 'the bulkhead is full, and the call could not finish within its timeout if it waited';
  return refusal(call, 'bulkhead-full', message);
}
