import { toPromise } from '../async/awaitable.js';
import { SingleFlight } from '../async/single-flight.js';
import type { Call } from '../call/call.js';
import type { Reporter } from '../call/kept-state.js';
import { messageOf } from '../http/errors.js';
import { STORE_TIMEOUT_MS, StoreGuard, waitForStore } from '../resilience/store-guard.js';
import { OnceLog, throttled } from '../telemetry/quiet-logs.js';
import type { CacheKey } from './cache-key.js';
import { type CacheStorage, type Found, newVersion } from './cache-storage.js';
import { type Entry, readEntry, writeEntry } from './entry.js';
import { Evictions } from './evictions.js';
import { ExternalStore } from './external-store.js';
import { DAY_MS } from './freshness.js';
import type { ServiceCaches } from './service-caches.js';
import type { CacheStore } from './settings.js';

type StoredEntry = ReturnType<typeof readEntry>;

const UUID = /^[\da-f-]{36}$/;
/** The lifetime of the version of a method or of a client. That of a URL depends on its responses. */
const LONGEST_VERSION_TTL_MS = 24 * DAY_MS;
/** An entry may be large, so it gets more time than the versions do. Their read alone decides whether the store is up. */
const ENTRY_TIMEOUT_MS = 1000;

const entryKey = ({ id }: CacheKey): string => `feign:reply:${id}`;
const versionKey = (group: string): string => `feign:version:${group}`;
const isVersion = (value: unknown): value is string => typeof value === 'string' && UUID.test(value);

/** A call spends at most a quarter of its remaining time on the store, so that it can still reach the service. */
function whileTimeAllows<T>(call: Call, command: Promise<T>): Promise<T | undefined> {
  const allowed = call.time.remaining / 4;
  // Every command has a timeout of its own, so only a shorter limit is worth another timer.
  const isShorterThanOwnTimeout = allowed < ENTRY_TIMEOUT_MS;
  const limited = isShorterThanOwnTimeout ? waitForStore(allowed, command) : command;
  return call.cancellation.race(limited).catch(() => undefined);
}

/** The storage in a user's store, which replicas may share, and which may be slow, full or down. */
export class ExternalStorage implements CacheStorage {
  readonly evictions: Evictions;
  readonly #store: ExternalStore;
  readonly #guard: StoreGuard;
  readonly #warnOfFailedWrite: (buildLine: () => string) => void;
  readonly #onceLog: OnceLog;
  readonly #entryReads = new SingleFlight<StoredEntry>();
  readonly #versionWrites = new SingleFlight<string | undefined>();
  readonly #caches: ServiceCaches;
  readonly #warn: (problem: string) => void;

  constructor({ store, caches }: { store: CacheStore; caches: ServiceCaches }, { source, logger, redactor }: Reporter) {
    const warn = (problem: string): void => logger.warn(`${source.contextId}: ${redactor.text(problem)}`);
    this.#warn = warn;
    this.#caches = caches;
    this.#store = new ExternalStore(store);
    this.#guard = new StoreGuard((reason) => warn(`the cache is skipped, as its store fails: ${reason}`));
    this.#warnOfFailedWrite = throttled(warn);
    this.#onceLog = new OnceLog({ warn });
    this.evictions = new Evictions((group) => this.#store.delete(versionKey(group)), this.#guard);
    caches.add(this);
  }

  async find(call: Call, key: CacheKey, urlTtl: number): Promise<Found | undefined> {
    if (this.#guard.isPaused || this.evictions.isPending(key.groups)) return undefined;
    return whileTimeAllows(call, this.#find(key, urlTtl));
  }

  store(call: Call, key: CacheKey, versions: string, entry: Entry, ttl: number): Promise<unknown> {
    const storing = this.#store.set(entryKey(key), writeEntry(entry, key.id + versions), ttl);
    // The URL's version must live as long as the entry. Only its lifetime is extended, since writing the version
    // again could undo an eviction.
    const [urlGroup] = key.groups;
    toPromise(() => this.#store.extend(versionKey(urlGroup), ttl)).catch(() => undefined);
    return whileTimeAllows(call, this.#awaitWrite(storing));
  }

  remove(call: Call, key: CacheKey): Promise<unknown> {
    return whileTimeAllows(call, this.#awaitWrite(this.#store.delete(entryKey(key))));
  }

  invalidate(groups: readonly string[]): Promise<void> {
    return this.evictions.evict(groups);
  }

  async close(): Promise<void> {
    this.#caches.delete(this);
    const missed = await this.evictions.close();
    if (missed > 0) {
      this.#warn(`its store has missed ${missed} of its evictions, so other replicas may serve outdated replies`);
    }
    this.#store.close();
  }

  async #find(key: CacheKey, urlTtl: number): Promise<Found | undefined> {
    // The versions and the entry are requested at the same time.
    const readingVersions = this.#guard.run(() => this.#readVersions(key));
    const readingEntry = this.#entryReads.run(() => this.#readEntry(key), key.id);

    const storedVersions = await readingVersions;
    // The guard gives nothing if the store has failed or is paused.
    if (!storedVersions) return undefined;
    if (!storedVersions.every(isVersion)) return this.#createMissingVersions(key, storedVersions, urlTtl);

    const versions = storedVersions.join('');
    const stored = await readingEntry;
    const isCurrent = stored?.label === key.id + versions;
    return { versions, entry: isCurrent ? stored.entry : undefined };
  }

  async #readVersions({ groups }: CacheKey): Promise<unknown[]> {
    return Promise.all(groups.map((group) => this.#store.get(versionKey(group))));
  }

  async #readEntry(key: CacheKey): Promise<StoredEntry> {
    const command = toPromise(() => this.#store.get(entryKey(key)));
    const text = await waitForStore(ENTRY_TIMEOUT_MS, command).catch(() => undefined);
    try {
      return text ? readEntry(text) : undefined;
    } catch {
      this.#onceLog.warn('an entry is skipped, as its store fails: it holds a value that is no stored reply');
      return undefined;
    }
  }

  /** No stored entry can be valid if one of its versions is missing. */
  async #createMissingVersions(key: CacheKey, storedVersions: unknown[], urlTtl: number): Promise<Found | undefined> {
    const [urlGroup] = key.groups;
    const versions = await Promise.all(
      key.groups.map(async (group, index) => {
        const storedVersion = storedVersions[index];
        if (isVersion(storedVersion)) return storedVersion;
        const ttl = group === urlGroup ? urlTtl : LONGEST_VERSION_TTL_MS;
        return this.#versionWrites.run(() => this.#createVersion(group, ttl), group);
      }),
    );
    return versions.every(isVersion) ? { versions: versions.join(''), entry: undefined } : undefined;
  }

  async #createVersion(group: string, ttl: number): Promise<string | undefined> {
    const version = newVersion();
    const isWritten = await this.#awaitWrite(this.#store.set(versionKey(group), version, ttl));
    return isWritten ? version : undefined;
  }

  /**
   * Resolves to whether the write was done in time. A failed write does not pause the store, since one that is full,
   * or slow with one large value, can still serve what it has.
   */
  async #awaitWrite(write: Promise<void>): Promise<boolean> {
    write.catch((error) => {
      this.#warnOfFailedWrite(() => `a reply is not cached, as its store fails: ${messageOf(error)}`);
    });
    try {
      await waitForStore(STORE_TIMEOUT_MS, write);
      return true;
    } catch {
      return false;
    }
  }
}
