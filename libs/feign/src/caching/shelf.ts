import { randomUUID } from 'node:crypto';
import type { Awaitable, Sharing } from '../call/call.js';
import { StoreGuard } from '../resilience/store-guard.js';
import { type Entry, readEntry, writeEntry } from './entry.js';
import { MemoryStore } from './memory-store.js';
import type { CacheStore } from './settings.js';
import type { Holder } from './writes.js';

export const DAY = 86_400_000;
const MAKE_UP_AFTER = 1000;
const VERSION = /^[\da-f-]{36}$/;

const entryKey = (key: string): string => `feign:reply:${key}`;
const versionKey = (name: string): string => `feign:version:${name}`;

export interface Found {
  readonly entry: Entry | undefined;
  /** Read before the request is sent, and stored with its reply. */
  readonly versions: string;
}

/**
 * Entries in a store that has only `get` and `set`. Each URL and each method has a random version there, and an entry
 * holds only while both are those that it was asked for under. So one `set` evicts a URL for all callers and replicas,
 * and a store that loses a version loses entries but never revives one.
 */
export class Shelf implements Holder {
  /** Of the methods that use it. */
  readonly scopes = new Set<string>();
  readonly #store: CacheStore;
  readonly #guard: Pick<StoreGuard, 'run'>;
  readonly #creating = new Map<string, Promise<string>>();
  /** Counts the evictions that the store has missed, and that are not yet made up for. */
  #missed = 0;
  #timer: NodeJS.Timeout | undefined;
  #hasWarnedOfNonsense = false;

  constructor(
    store: CacheStore | undefined,
    private readonly maxSize: number,
    private readonly holders: Set<Holder>,
    private readonly warn: (problem: string) => void,
  ) {
    this.#store = store ?? new MemoryStore(maxSize);
    this.#guard = store ? new StoreGuard(warn) : { run: (work) => work() };
    holders.add(this);
  }

  /**
   * Undefined while the store fails.
   * @param longest How long the URL's entries are kept at most.
   */
  find({ key, place }: Sharing, scope: string, longest: number): Promise<Found | undefined> {
    return this.#guard.run(async () => {
      if (this.#missed > 0) await this.#makeUp();
      const store = this.#store;
      const [text, ofPlace, ofScope] = await Promise.all([
        store.get(entryKey(key)),
        store.get(versionKey(place)),
        store.get(versionKey(scope)),
      ]);
      const versions =
        isVersion(ofPlace) && isVersion(ofScope)
          ? ofPlace + ofScope
          : (await Promise.all([this.#version(place, ofPlace, longest), this.#version(scope, ofScope, 24 * DAY)])).join(
              '',
            );
      return { versions, entry: text ? this.#read(text, key + versions) : undefined };
    });
  }

  /** Without an entry, it removes the one that is there. */
  put({ key, versions }: Sharing, entry: Entry | undefined, ttl: number): Promise<unknown> {
    const fits = entry && entry.body.length <= this.maxSize;
    return this.#set(entryKey(key), fits ? writeEntry(entry, key + versions) : '', fits ? Math.ceil(ttl) : 1);
  }

  async forget(name: string): Promise<void> {
    if (await this.#set(versionKey(name), '', 1)) return;
    this.#missed++;
    this.#makeUpLater();
  }

  /** Other replicas may read before this one does. */
  #makeUpLater(): void {
    if (this.#timer || !this.holders.has(this)) return;
    const attempt = async (): Promise<void> => {
      if (this.#missed > 0) await this.#guard.run(() => this.#makeUp());
      this.#timer = undefined;
      if (this.#missed > 0) this.#makeUpLater();
    };
    this.#timer = setTimeout(() => void attempt(), MAKE_UP_AFTER).unref();
  }

  close(): void {
    clearTimeout(this.#timer);
    this.holders.delete(this);
  }

  #set(key: string, value: string, ttl: number): Promise<boolean | undefined> {
    // Keyv tells of a failure by `false`.
    return this.#guard.run(async () => (await this.#store.set(key, value, ttl)) !== false);
  }

  async #makeUp(): Promise<void> {
    const missed = this.#missed;
    await Promise.all([...this.scopes].map((scope) => this.#write(scope, '', 1)));
    if (this.#missed === missed) this.#missed = 0;
  }

  async #write(name: string, version: string, ttl: number): Promise<string> {
    if ((await this.#store.set(versionKey(name), version, ttl)) === false) throw new Error('it has refused a value');
    return version;
  }

  #version(name: string, stored: unknown, ttl: number): Awaitable<string> {
    if (isVersion(stored)) return stored;
    const pending = this.#creating.get(name);
    if (pending) return pending;
    // Through bytes, since Node's own text of a UUID is a rope of many pieces.
    const creating = this.#write(name, Buffer.from(randomUUID()).toString(), ttl);
    this.#creating.set(name, creating);
    void this.#guard.run(() => creating).finally(() => this.#creating.delete(name));
    return creating;
  }

  #read(text: unknown, label: string): Entry | undefined {
    try {
      return readEntry(text, label);
    } catch {
      if (!this.#hasWarnedOfNonsense) this.warn('it holds a value that is no stored reply');
      this.#hasWarnedOfNonsense = true;
      return undefined;
    }
  }
}

const isVersion = (value: unknown): value is string => typeof value === 'string' && VERSION.test(value);
