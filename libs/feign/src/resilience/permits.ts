import type { Call } from '../call/call.js';
import type { BulkheadStatus } from '../call/parts.js';
import { UsualDuration } from '../call/usual-duration.js';
import { refusal } from '../telemetry/refusal.js';
import { AdaptiveLimit } from './adaptive-limit.js';
import { QueueWatch } from './queue-watch.js';
import type { Sample } from './round.js';

interface Waiter {
  readonly call: Call;
  readonly usual: UsualDuration;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** A bulkhead's places, and the calls that wait for one. */
export class Permits {
  running = 0;
  readonly #queue = new Set<Waiter>();
  /** Of the calls of all methods. */
  readonly #held = new UsualDuration();
  readonly #limit: AdaptiveLimit | { readonly value: number };
  readonly #watch = new QueueWatch();

  private readonly maxQueue: number;
  readonly isOwn: boolean;

  constructor({
    maxConcurrent,
    maxQueue,
    isOwn,
  }: {
    maxConcurrent: number | 'auto';
    maxQueue: number;
    isOwn: boolean;
  }) {
    this.maxQueue = maxQueue;
    this.isOwn = isOwn;
    this.#limit = maxConcurrent === 'auto' ? new AdaptiveLimit() : { value: maxConcurrent };
  }

  get waiting(): number {
    return this.#queue.size;
  }

  get status(): BulkheadStatus {
    const { running, waiting } = this;
    return { limit: this.#limit.value, auto: this.#limit instanceof AdaptiveLimit, running, waiting };
  }

  /** Gives a promise if the call has to wait. @param usual Of the call's method. */
  acquire(call: Call, usual: UsualDuration): Promise<void> | undefined {
    const limit = this.#limit;
    if (limit instanceof AdaptiveLimit) this.#watch.arrived(this.waiting, limit);
    if (this.running < limit.value) {
      this.running++;
      return undefined;
    }
    if (limit instanceof AdaptiveLimit) limit.block();
    if (this.waiting >= this.#room) throw this.#full(call);
    const wait = (this.#held.median * (this.waiting + 1)) / limit.value;
    if (wait > 0 && performance.now() + wait + usual.needed > call.time.deadline) throw this.#tooLate(call);
    return new Promise((resolve, reject) => {
      const waiter = { call, usual, resolve, reject };
      this.#queue.add(waiter);
      call.cancellation.on((reason) => this.#queue.delete(waiter) && reject(reason));
    });
  }

  /** @param sample Absent if the call says nothing of the service. */
  release(sample: Sample | undefined): void {
    const now = performance.now();
    this.running--;
    if (sample?.kind === 'shed') this.#watch.refused();
    if (sample) this.#held.add(now - sample.start);
    if (sample && this.#limit instanceof AdaptiveLimit) this.#limit.observe(sample, this);
    for (const waiter of this.#queue) {
      const { call, usual, resolve, reject } = waiter;
      const isSurplus = this.waiting > this.#room;
      const isLate = now + usual.needed > call.time.deadline;
      if (!isSurplus && !isLate && this.running >= this.#limit.value) return;
      this.#queue.delete(waiter);
      if (isSurplus || isLate) {
        reject(isLate ? this.#tooLate(call) : this.#full(call));
      } else {
        this.running++;
        resolve();
      }
    }
  }

  /** Under a lasting overload, a long queue would only delay every call. */
  get #room(): number {
    return this.#watch.isOverloaded ? Math.min(this.maxQueue, Math.ceil(this.#limit.value / 3)) : this.maxQueue;
  }

  #full(call: Call): Error {
    return this.#refusal(call, `the bulkhead is full, with ${this.running} calls running and ${this.waiting} waiting`);
  }

  #tooLate(call: Call): Error {
    return this.#refusal(call, 'the bulkhead is full, and the call could not finish within its timeout if it waited');
  }

  #refusal(call: Call, message: string): Error {
    this.#watch.refused();
    return refusal(call, 'bulkhead-full', message);
  }
}
