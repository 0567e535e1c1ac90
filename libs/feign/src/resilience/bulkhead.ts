import type { Call, Invoke } from '../call/call.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import type { BulkheadStatus } from '../call/parts.js';
import { number, section } from '../settings/kinds.js';
import { refusal } from '../telemetry/refusal.js';

export const bulkheadSettings = {
  /** Bounds the calls in flight. Shared by a client's methods, unless set on one. */
  bulkhead: section({ maxConcurrent: number(1), maxQueue: number(0).default(0) }),
};

class Permits {
  #taken = 0;
  readonly #queue = new Set<() => void>();

  constructor(
    private readonly options: { maxConcurrent: number; maxQueue: number },
    readonly isOwn: boolean,
  ) {}

  get status(): BulkheadStatus {
    return { limit: this.options.maxConcurrent, running: this.#taken, waiting: this.#queue.size };
  }

  acquire(call: Call): Promise<void> | undefined {
    const { maxConcurrent, maxQueue } = this.options;
    if (this.#taken < maxConcurrent) {
      this.#taken++;
      return undefined;
    }
    if (this.#queue.size >= maxQueue) {
      const message = `the bulkhead is full, with ${maxConcurrent} calls running and ${maxQueue} waiting`;
      throw refusal(call, 'bulkhead-full', message);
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
export function withBulkhead(next: Invoke, setup: MethodSetup<typeof bulkheadSettings>): Invoke {
  if (!setup.merged.isSet('bulkhead')) return next;
  const { maxConcurrent, maxQueue } = setup.settings.bulkhead;
  if (!maxConcurrent) throw wrongSetting(setup, 'bulkhead', 'a bulkhead needs maxConcurrent');
  const permits = setup.keep(
    'bulkhead',
    [maxConcurrent, maxQueue],
    () => new Permits({ maxConcurrent, maxQueue }, setup.isOwn('bulkhead')),
  );
  setup.parts.bulkhead = permits;
  return async (call) => {
    try {
      await permits.acquire(call);
    } catch (error) {
      return call.failure(error);
    }
    return next(call).finally(() => permits.release());
  };
}
