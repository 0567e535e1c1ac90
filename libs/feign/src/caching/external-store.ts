import type { CacheStore } from './settings.js';

/** What the stores that we know have beside `get` and `set`. */
interface KnownStore extends CacheStore {
  /** The layers of a cache-manager cache, each a Keyv. */
  readonly stores?: unknown;
  delete?(key: string): unknown;
  del?(key: string): unknown;
  extend?(key: string, ttl: number): unknown;
  on?(event: 'error', listener: (error: unknown) => void): unknown;
  off?(event: 'error', listener: (error: unknown) => void): unknown;
}

export const layersOf = ({ stores }: KnownStore): KnownStore[] =>
  Array.isArray(stores) ? (stores as KnownStore[]).filter((layer) => typeof layer?.set === 'function') : [];

/** A user's store, made to reject whenever it has not done what it was asked. */
export class ExternalStore {
  readonly #store: KnownStore;
  /** Keyv resolves as if all were well, and tells of a failure by an event. */
  #latestError: { error: unknown } | undefined;
  readonly #onError = (error: unknown): unknown => (this.#latestError = { error });

  constructor(store: CacheStore) {
    // A layer in one replica's memory would hide the evictions of the others.
    this.#store = layersOf(store).at(-1) ?? store;
    if (this.#store.off) this.#store.on?.('error', this.#onError);
  }

  get(key: string): unknown {
    return this.#store.get(key);
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    const before = this.#latestError;
    const result = await this.#store.set(key, value, Math.max(1, Math.ceil(ttl)));
    if (this.#latestError !== before) throw this.#latestError!.error;
    if (result === false) throw new Error('it has refused a value');
  }

  /** Empty text works on any store. A full Redis refuses that, perhaps without a word, but still deletes. */
  async delete(key: string): Promise<void> {
    const store = this.#store;
    const emptying = this.set(key, '', 1);
    const name = (['delete', 'del'] as const).find((each) => typeof store[each] === 'function');
    if (!name) return emptying;
    await emptying.catch(() => undefined);
    const before = this.#latestError;
    try {
      if (!(await store[name]!(key)) && this.#latestError !== before) throw this.#latestError!.error;
    } catch {
      await emptying;
    }
  }

  /** Keeps a key for at least this long, if the store can do that without writing its value. */
  extend(key: string, ttl: number): unknown {
    return this.#store.extend?.(key, Math.ceil(ttl));
  }

  close(): void {
    this.#store.off?.('error', this.#onError);
  }
}
