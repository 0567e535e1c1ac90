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
    if (this.#taken < maxConcurrent) return void this.#taken++;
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
    if (!first) return void this.#taken--;
    this.#queue.delete(first);
    first();
  }
}

/** Refuses calls beyond the limit, so that one slow service cannot tie up the whole application. */
export function withBulkhead(next: Invoke, permits: Permits): Invoke {
  return async (call) => {
    await permits.acquire(call);
    try {
      return await next(call);
    } finally {
      permits.release();
    }
  };
}
