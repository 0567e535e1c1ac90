import type { Call, Invoke } from '../call/call.js';
import { FeignRejectedError } from '../http/errors.js';

export interface BulkheadOptions {
  readonly maxConcurrent: number;
  readonly maxQueue: number;
}

export class Permits {
  #taken = 0;
  readonly #queue = new Set<() => void>();

  constructor(private readonly options: BulkheadOptions) {}

  acquire(call: Call): Promise<void> | undefined {
    const { maxConcurrent, maxQueue } = this.options;
    if (this.#taken < maxConcurrent) {
      this.#taken++;
      return undefined;
    }
    if (this.#queue.size >= maxQueue) {
      const message = `the bulkhead is full, with ${maxConcurrent} calls running and ${maxQueue} waiting`;
      throw new FeignRejectedError(message, call.origin, 'bulkhead-full');
    }
    return new Promise((resolve, reject) => {
      this.#queue.add(resolve);
      call.cancellation.on((reason) => this.#queue.delete(resolve) && reject(reason));
    });
  }

  release(): void {
    const [first] = this.#queue;
    if (first) {
      this.#queue.delete(first);
      first();
    } else {
      this.#taken--;
    }
  }
}

/** Refuses calls beyond the limit, so that one slow service cannot tie up the whole application. */
export function withBulkhead(next: Invoke, permits: Permits): Invoke {
  return async (call) => {
    try {
      await permits.acquire(call);
    } catch (error) {
      return call.failure(error);
    }
    return next(call).finally(() => permits.release());
  };
}
