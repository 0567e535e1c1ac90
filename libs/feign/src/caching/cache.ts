import type { Call } from '../call/call.js';
import { type Failure, isUnavailable, type Outcome } from '../call/outcome.js';
import type { CacheOutcome } from '../call/parts.js';
import { isSuccess, NO_BYTES } from '../http/response.js';
import { withDeadline } from '../resilience/deadline.js';
import { harmlessly } from '../telemetry/logger.js';
import { requestDirectives } from './cache-control.js';
import type { CacheKey } from './cache-key.js';
import { compileCacheReport } from './cache-report.js';
import type { CacheStorage } from './cache-storage.js';
import { CacheWriter } from './cache-writer.js';
import { isCached, isGetOrHead } from './cacheability.js';
import { type Entry, isUnreadable, type ResponseCopy } from './entry.js';
import type { Forward, Forwarding } from './forwarding.js';
import { Freshness } from './freshness.js';
import { hasPreconditions, notModified } from './preconditions.js';
import type { Replay } from './replay.js';
import type { CachingSetup } from './settings.js';
import { storageOf } from './storage.js';
import { Variants } from './vary.js';

const CLOSED = new Error('The client is closed');
/** The answer to `only-if-cached` without a stored response (RFC 9111, section 5.2.1.7). */
const NOT_CACHED: ResponseCopy = { status: 504, headers: {}, body: NO_BYTES };
/** The time for decoding a stale response, once the service has used up the call's `timeout`. */
const STALE_DECODING_MS = 100;

/** The calls that refresh an entry in the background. No caller waits for them, so they end with the client. */
class Revalidations {
  readonly byKey = new Map<string, Call>();

  close(): void {
    for (const call of this.byKey.values()) call.cancellation.abort(CLOSED);
  }
}

/** Answers from stored responses, and stores those that it may (RFC 9111). */
export function withCache(
  forward: Forward,
  setup: CachingSetup,
  replay: Replay,
): (call: Call, key: CacheKey) => Promise<Outcome> {
  if (!isCached(setup)) return async (call, key) => (await forward(call, { key })).outcome;
  const cache = new MethodCache(forward, setup, replay);
  return (call, key) => cache.answer(call, key);
}

/** Decides for each call of one method whether a stored response answers it, or the service must. */
class MethodCache {
  readonly #storage: CacheStorage;
  readonly #freshness: Freshness;
  readonly #variants: Variants;
  readonly #writer: CacheWriter;
  readonly #revalidations: Revalidations;
  readonly #report: (call: Call, outcome: CacheOutcome) => void;

  constructor(
    forward: Forward,
    private readonly setup: CachingSetup,
    private readonly replay: Replay,
  ) {
    this.#storage = storageOf(setup);
    this.#freshness = new Freshness(setup.settings.cache);
    this.#variants = new Variants(setup);
    this.#writer = new CacheWriter(forward, setup, this.#storage, this.#freshness);
    this.#revalidations = setup.state.untilReload(Revalidations, {});
    this.#report = compileCacheReport(setup);
  }

  async answer(call: Call, key: CacheKey): Promise<Outcome> {
    const found = await this.#storage.find(call, key, this.#writer.urlVersionTtl);
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);

    let entry = found?.entry;
    if (entry) {
      // `matches` is a promise only if the request interceptors must run. Otherwise a hit is spared the `await`.
      const matches = this.#variants.matches(entry, call);
      if (matches !== true && !(await matches)) entry = undefined;
    }

    const directives = requestDirectives(call.request.headers);
    const mayCallService = !directives.has('only-if-cached');
    const forwarding = { key, versions: found?.versions };
    const state = entry ? this.#freshness.stateOf(entry, directives) : 'stale';
    const isFresh = state === 'fresh';
    const response = entry && state !== 'stale' ? this.#responseFrom(entry, call, isFresh) : undefined;

    // A stored response that cannot be decoded is passed over, and the service is called instead.
    let isEntryUnreadable = false;
    if (entry && response) {
      const outcome = await this.replay(call, response);
      isEntryUnreadable = isUnreadable(response, outcome);
      if (!isEntryUnreadable) {
        if (state === 'stale-while-revalidate' && mayCallService) this.#revalidateInBackground(call, forwarding, entry);
        this.#report(call, isFresh ? 'hit' : 'stale');
        return outcome;
      }
    }

    if (!mayCallService) {
      this.#report(call, 'miss');
      return this.replay(call, NOT_CACHED);
    }
    // If the caller has sent preconditions of its own, the service's answer is about those, and not about our entry.
    const oldEntry = hasPreconditions(call.request.headers) ? undefined : entry;
    return this.#callService(call, forwarding, oldEntry, isEntryUnreadable);
  }

  /** Undefined if the caller has sent preconditions that only the service can judge. */
  #responseFrom(entry: Entry, { request }: Call, isFresh: boolean): ResponseCopy | undefined {
    const response = this.#freshness.toResponse(entry);
    if (!hasPreconditions(request.headers)) return response;

    // The caller asks whether the resource has changed. The service's own lifetime can answer that, but our `ttl` cannot.
    const { method, settings } = this.setup;
    const isVouchedForByService = isFresh && settings.cache.ttl === undefined;
    return isGetOrHead(method) && isVouchedForByService ? notModified(response, request.headers) : undefined;
  }

  async #callService(
    call: Call,
    forwarding: Forwarding,
    oldEntry: Entry | undefined,
    isEntryUnreadable: boolean,
  ): Promise<Outcome> {
    const { outcome, received } = await this.#writer.refresh(call, forwarding, oldEntry, { isEntryUnreadable });
    if (!outcome.ok && oldEntry && !isEntryUnreadable) {
      const staleOutcome = await this.#serveStaleAfter(outcome, call, oldEntry);
      if (staleOutcome) {
        this.#report(call, 'stale');
        return staleOutcome;
      }
    }
    this.#report(call, received?.wasValidated ? 'revalidated' : 'miss');
    return outcome;
  }

  /** Undefined if the entry may not stand in for this failure, or cannot be decoded. */
  async #serveStaleAfter(failure: Failure, call: Call, entry: Entry): Promise<Outcome | undefined> {
    if (!isUnavailable(failure) || !this.#freshness.mayAnswerError(entry)) return undefined;
    const decode = (decodingCall: Call): Promise<Outcome> =>
      this.replay(decodingCall, this.#freshness.toResponse(entry));

    let outcome: Outcome;
    if (call.time.expiry) {
      // The call is already aborted, so a copy of it does the decoding.
      const copy = call.fork();
      copy.time.ownTimeout = STALE_DECODING_MS;
      outcome = await withDeadline(decode, this.setup)(copy);
    } else {
      outcome = await decode(call);
    }

    if (outcome.ok) return outcome;
    // A stored 404 rightly decodes to an error.
    const isStoredError = !outcome.fault && !isSuccess(entry.status);
    return isStoredError ? outcome : undefined;
  }

  #revalidateInBackground(call: Call, forwarding: Forwarding, entry: Entry): void {
    const running = this.#revalidations.byKey;
    const { id } = forwarding.key;
    if (running.has(id)) return;

    const backgroundCall = call.fork();
    running.set(id, backgroundCall);
    const revalidate = withDeadline(async () => {
      const { outcome } = await this.#writer.refresh(backgroundCall, forwarding, entry);
      return outcome;
    }, this.setup);
    harmlessly(() => revalidate(backgroundCall).finally(() => running.delete(id)));
  }
}
