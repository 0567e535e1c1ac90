import { inBackground } from '../call/incoming.js';
import { STORE_TIMEOUT_MS, type StoreGuard, waitForStore } from '../resilience/store-guard.js';

const RETRY_INTERVAL_MS = 1000;
const CLOSING_TIMEOUT_MS = 3000;
/** When this many evictions are pending, they are replaced by an eviction of the whole cache. */
const MOST_PENDING = 10_000;

/** Evicts groups from a store that may fail. Each eviction is pending, and is repeated, until the store confirms it. */
export class Evictions {
  /** The group of each client that uses the store. Together they cover all entries. */
  readonly clientGroups = new Set<string>();
  /** The serial number of each group's latest eviction. The group stays pending if only an older eviction succeeds. */
  readonly #pending = new Map<string, number>();
  #lastSerialNumber = 0;
  #retryTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(
    private readonly removeFromStore: (group: string) => Promise<void>,
    private readonly guard: StoreGuard,
  ) {}

  isPending(groups: readonly string[]): boolean {
    return this.#pending.size > 0 && groups.some((group) => this.#pending.has(group));
  }

  async evict(groups: readonly string[]): Promise<void> {
    // While the store is paused, an eviction waits behind those that are pending. The first one is still sent at once,
    // since other replicas may still be reading the store.
    const mustWait = this.guard.isPaused && this.#pending.size > 0;
    if (mustWait) {
      this.#addToBacklog(groups);
      this.#retryLater();
      return;
    }

    this.#markPending(groups);
    const sending = this.#send(groups);
    // A paused guard does not look at the promise, and its rejection must not go unhandled.
    sending.catch(() => undefined);
    const isConfirmed = (await this.guard.run(() => sending)) !== undefined;
    if (!isConfirmed) this.#retryLater();
  }

  /** Makes one last try. Resolves to the number of evictions that the store has still not confirmed. */
  async close(): Promise<number> {
    this.#isClosed = true;
    clearTimeout(this.#retryTimer);
    if (this.#pending.size > 0) {
      await waitForStore(CLOSING_TIMEOUT_MS, this.#send([...this.#pending.keys()])).catch(() => undefined);
    }
    return this.#pending.size;
  }

  #markPending(groups: Iterable<string>): void {
    for (const group of groups) {
      this.#lastSerialNumber++;
      this.#pending.set(group, this.#lastSerialNumber);
    }
  }

  #addToBacklog(groups: readonly string[]): void {
    if (this.#pending.size < MOST_PENDING) {
      this.#markPending(groups);
      return;
    }
    this.#pending.clear();
    this.#markPending(this.clientGroups);
  }

  #send(groups: readonly string[]): Promise<unknown[]> {
    return Promise.all(groups.map((group) => this.#sendOne(group)));
  }

  async #sendOne(group: string): Promise<void> {
    const serialNumber = this.#pending.get(group);
    await this.removeFromStore(group);
    if (this.#pending.get(group) === serialNumber) this.#pending.delete(group);
  }

  #retryLater(): void {
    if (this.#retryTimer || this.#isClosed || this.#pending.size === 0) return;
    this.#retryTimer = inBackground(() => setTimeout(() => void this.#retry(), RETRY_INTERVAL_MS).unref());
  }

  async #retry(): Promise<void> {
    await waitForStore(STORE_TIMEOUT_MS, this.#sendPending()).catch(() => undefined);
    this.#retryTimer = undefined;
    this.#retryLater();
  }

  /**
   * Sends one eviction first, and the rest only if it succeeds, so that commands do not pile up while the store is
   * down.
   */
  async #sendPending(): Promise<void> {
    const [first, ...others] = this.#pending.keys();
    if (first === undefined) return;
    await this.#sendOne(first);
    await this.#send(others);
  }
}
