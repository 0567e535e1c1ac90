import type { Call } from '../call/call.js';
import { messageOf } from '../http/errors.js';
import { PATIENCE, StoreGuard, within } from '../resilience/store-guard.js';
import { throttled } from '../telemetry/logger.js';
import type { CacheKey } from './cache-key.js';
import { type CacheStorage, type Found, newVersion } from './cache-storage.js';
import { type Entry, readEntry, writeEntry } from './entry.js';
import { Evictions } from './evictions.js';
import type { ExternalStore } from './external-store.js';
import { DAY } from './freshness.js';
import type { ServiceCaches } from './service-caches.js';

const VERSION = /^[\da-f-]{36}$/;
/** Of the version of a method or a client. */
const LONGEST_TTL = 24 * DAY;
/** A large entry may take longer than the versions, which have shown that the store is up. */
const ENTRY_PATIENCE = 1000;

const entryKey = ({ id }: CacheKey): string => `feign:reply:${id}`;
const versionKey = (group: string): string => `feign:version:${group}`;
const isVersion = (value: unknown): value is string => typeof value === 'string' && VERSION.test(value);

/** A call spends at most a quarter of its remaining time on the store, and so can still reach the service. */
function whileTimeAllows<T>({ deadline, cancellation }: Call, work: Promise<T>): Promise<T | undefined> {
  const allowed = (deadline - performance.now()) / 4;
  return cancellation.race(allowed < ENTRY_PATIENCE ? within(allowed, work) : work).catch(() => undefined);
}

/** Lets all who ask for the same thing at the same time share one command. */
function once<T>(running: Map<string, Promise<T>>, key: string, start: () => Promise<T>): Promise<T> {
  if (!running.has(key))
    running.set(
      key,
      start().finally(() => running.delete(key)),
    );
  return running.get(key)!;
}

/** The storage in a user's store, which replicas may share, and which may be slow, full or away. */
export class ExternalStorage implements CacheStorage {
  readonly evictions: Evictions;
  readonly #store: ExternalStore;
  readonly #guard: StoreGuard;
  readonly #warnOfRefusal: (message: () => string) => void;
  readonly #reading = new Map<string, Promise<ReturnType<typeof readEntry>>>();
  readonly #creating = new Map<string, Promise<string | undefined>>();
  #hasWarnedOfNonsense = false;

  constructor(
    store: ExternalStore,
    private readonly caches: ServiceCaches,
    private readonly warn: (problem: string) => void,
  ) {
    this.#store = store;
    this.#guard = new StoreGuard((problem) => warn(`the cache is skipped, as its store fails: ${problem}`));
    this.#warnOfRefusal = throttled(warn);
    this.evictions = new Evictions((group) => store.delete(versionKey(group)), this.#guard);
    caches.add(this);
  }

  async find(call: Call, key: CacheKey, urlTtl: number): Promise<Found | undefined> {
    if (this.#guard.isPaused || this.evictions.isPending(key.groups)) return undefined;
    return whileTimeAllows(call, this.#find(key, urlTtl));
  }

  store(call: Call, key: CacheKey, versions: string, entry: Entry, ttl: number): Promise<unknown> {
    // The version is never written again, since that could undo an eviction.
    const extend = async (): Promise<unknown> => await this.#store.extend(versionKey(key.groups[0]), ttl);
    const storing = this.#store.set(entryKey(key), writeEntry(entry, key.id + versions), ttl);
    extend().catch(() => undefined);
    return whileTimeAllows(call, this.#write(storing));
  }

  remove(call: Call, key: CacheKey): Promise<unknown> {
    return whileTimeAllows(call, this.#write(this.#store.delete(entryKey(key))));
  }

  invalidate(groups: readonly string[]): Promise<void> {
    return this.evictions.evict(groups);
  }

  async close(): Promise<void> {
    this.caches.delete(this);
    const missed = await this.evictions.close();
    if (missed > 0)
      this.warn(`its store has missed ${missed} of its evictions, so other replicas may serve outdated replies`);
    this.#store.close();
  }

  async #find(key: CacheKey, urlTtl: number): Promise<Found | undefined> {
    const reading = this.#guard.run(async () =>
      Promise.all(key.groups.map((group) => this.#store.get(versionKey(group)))),
    );
    const stored = once(this.#reading, key.id, () => this.#read(key));
    const found = await reading;
    if (!found) return undefined;
    if (found.every(isVersion)) {
      const [versions, { label, entry } = {}] = [found.join(''), await stored];
      return { versions, entry: label === key.id + versions ? entry : undefined };
    }
    const versions = await Promise.all(
      key.groups.map(async (group, index) =>
        isVersion(found[index]) ? found[index] : this.#createVersion(group, index === 0 ? urlTtl : LONGEST_TTL),
      ),
    );
    return versions.every(isVersion) ? { versions: versions.join(''), entry: undefined } : undefined;
  }

  async #read(key: CacheKey): Promise<ReturnType<typeof readEntry>> {
    const get = async (): Promise<unknown> => await this.#store.get(entryKey(key));
    const text = await within(ENTRY_PATIENCE, get()).catch(() => undefined);
    try {
      return text ? readEntry(text) : undefined;
    } catch {
      if (!this.#hasWarnedOfNonsense)
        this.warn('an entry is skipped, as its store fails: it holds a value that is no stored reply');
      this.#hasWarnedOfNonsense = true;
      return undefined;
    }
  }

  #createVersion(group: string, ttl: number): Promise<string | undefined> {
    return once(this.#creating, group, async () => {
      const version = newVersion();
      return (await this.#write(this.#store.set(versionKey(group), version, ttl))) ? version : undefined;
    });
  }

  /** Says whether it was done in time. A store that is full, or slow with one large value, still serves what it has. */
  #write(writing: Promise<void>): Promise<boolean> {
    writing.catch((error) =>
      this.#warnOfRefusal(() => `a reply is not cached, as its store fails: ${messageOf(error)}`),
    );
    return within(PATIENCE, writing).then(
      () => true,
      () => false,
    );
  }
}
