import type { CacheStore } from './settings.js';

/** Some stores take a lifetime of zero to mean that the value never expires. */
const SHORTEST_TTL_MS = 1;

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

/** The layers of a cache-manager cache. Any other store has none. */
export function layersOf({ stores }: KnownStore): KnownStore[] {
  if (!Array.isArray(stores)) return [];
  return (stores as KnownStore[]).filter((layer) => typeof layer?.set === 'function');
}

/** A user's store, made to reject whenever it has not done what it was asked. */
export class ExternalStore {
  readonly #store: KnownStore;
  /**
   * Keyv resolves even if a command fails, and emits an event instead. Each event makes a new object here, so that a
   * command can tell whether one came while it ran.
   */
  #lastErrorEvent: { error: unknown } | undefined;

  constructor(store: CacheStore) {
    // Only the last layer is used, since a layer in one replica's memory would hide the evictions of the others.
    this.#store = layersOf(store).at(-1) ?? store;
    // A listener that could not be removed would stay on the user's store after `close`.
    const canStopListening = this.#store.off !== undefined;
    if (canStopListening) this.#store.on?.('error', this.#onError);
  }

  get(key: string): unknown {
    return this.#store.get(key);
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    const errorEventBefore = this.#lastErrorEvent;
    const result = await this.#store.set(key, value, Math.max(SHORTEST_TTL_MS, Math.ceil(ttl)));
    if (this.#lastErrorEvent !== errorEventBefore) throw this.#lastErrorEvent!.error;
    if (result === false) throw new Error('it has refused a value');
  }

  /**
   * Overwrites the key with empty text, which works on any store, and then deletes it if the store can. Either is enough.
   * Both are tried since a full Redis refuses the write, perhaps silently, but still deletes.
   */
  async delete(key: string): Promise<void> {
    const overwriting = this.set(key, '', SHORTEST_TTL_MS);
    const deleteMethod = (['delete', 'del'] as const).find((name) => typeof this.#store[name] === 'function');
    if (!deleteMethod) return overwriting;

    // A failed overwrite is ignored for now, since the deletion may still succeed.
    await overwriting.catch(() => undefined);
    const isDeleted = await this.#tryToDelete(deleteMethod, key);
    if (isDeleted) return;

    // The overwrite has already settled. Awaiting it again throws its error, if it has failed too.
    await overwriting;
  }

  /** Keeps a key for at least this long, if the store can do that without writing its value. */
  extend(key: string, ttl: number): unknown {
    return this.#store.extend?.(key, Math.ceil(ttl));
  }

  close(): void {
    this.#store.off?.('error', this.#onError);
  }

  async #tryToDelete(method: 'delete' | 'del', key: string): Promise<boolean> {
    const errorEventBefore = this.#lastErrorEvent;
    try {
      // Keyv gives false both for a key that does not exist and for a failure. Only the event tells them apart.
      const hasFoundKey = Boolean(await this.#store[method]!(key));
      return hasFoundKey || this.#lastErrorEvent === errorEventBefore;
    } catch {
      return false;
    }
  }

  readonly #onError = (error: unknown): void => {
    this.#lastErrorEvent = { error };
  };
}
