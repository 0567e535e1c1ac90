import { STORE_TIMEOUT_MS, type StoreGuard, waitForStore } from '../resilience/store-guard.js';

const RETRY_AFTER = 1000;
const TIME_TO_CLOSE = 3000;
/** Beyond this many, the whole cache is evicted in their place. */
const MOST_PENDING = 10_000;

/** Evictions from a store that may fail. Each is pending until the store has confirmed it, and is repeated till then. */
export class Evictions {
  /** Each group with the number of its latest eviction. */
  readonly #pending = new Map<string, number>();
  /** The group of each client that uses the store. Together they cover all entries. */
  readonly clientGroups = new Set<string>();
  #count = 0;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(
    private readonly remove: (group: string) => Promise<void>,
    private readonly guard: StoreGuard,
  ) {}

  isPending(groups: readonly string[]): boolean {
    return this.#pending.size > 0 && groups.some((group) => this.#pending.has(group));
  }

  async evict(groups: readonly string[]): Promise<void> {
    // A store that is left alone still gets one eviction at a time, since other replicas may be reading it.
    const isQueued = this.guard.isPaused && this.#pending.size > 0;
    if (isQueued && this.#pending.size >= MOST_PENDING) {
      this.#pending.clear();
      groups = [...this.clientGroups];
    }
    for (const group of groups) this.#pending.set(group, ++this.#count);
    if (!isQueued) {
      const sending = this.#send(groups);
      sending.catch(() => undefined);
      if (await this.guard.run(() => sending)) return;
    }
    this.#retryLater();
  }

  /** Gives the number of evictions that the store has still not confirmed. */
  async close(): Promise<number> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    if (this.#pending.size > 0)
      await waitForStore(TIME_TO_CLOSE, this.#send([...this.#pending.keys()])).catch(() => false);
    return this.#pending.size;
  }

  #send(groups: readonly string[]): Promise<unknown[]> {
    const send = async (group: string): Promise<void> => {
      const number = this.#pending.get(group);
      await this.remove(group);
      if (this.#pending.get(group) === number) this.#pending.delete(group);
    };
    return Promise.all(groups.map(send));
  }

  #retryLater(): void {
    if (this.#timer || this.#isClosed || this.#pending.size === 0) return;
    const retry = async (): Promise<void> => {
      // One goes first, so that commands do not pile up before a store that is still away.
      const [first, ...others] = this.#pending.keys();
      const sending = first === undefined ? Promise.resolve() : this.#send([first]).then(() => this.#send(others));
      await waitForStore<unknown>(STORE_TIMEOUT_MS, sending).catch(() => false);
      this.#timer = undefined;
      this.#retryLater();
    };
    this.#timer = setTimeout(() => void retry(), RETRY_AFTER).unref();
  }
}
