import type { Call } from '../call/call.js';
import { isUnavailable, type Outcome } from '../call/outcome.js';
import { isSuccess } from '../http/response.js';
import { directivesOf, forbidsStoring } from './cache-control.js';
import type { CacheStorage } from './cache-storage.js';
import { isGetOrHead } from './cacheability.js';
import { type Entry, isUnreadable } from './entry.js';
import type { Forward, Forwarded, Forwarding, Received } from './forwarding.js';
import { DAY_MS, type Freshness, hasValidator } from './freshness.js';
import type { CachingSetup } from './settings.js';

/** A URL's version lives twice as long as the route's entries have so far, and this much more. */
const VERSION_MARGIN_MS = 1000;

/** The longest that a response of one route has been needed: from its request to the end of its entry. */
class RouteRetention {
  longest = 0;

  include(milliseconds: number): void {
    this.longest = Math.max(this.longest, milliseconds);
  }
}

/** Calls the service for one method, and brings the storage up to date with each response. */
export class CacheWriter {
  readonly #retention: RouteRetention;
  /** Coalesced calls all receive the same response. Only the first of them stores it. */
  readonly #handledResponses = new WeakSet<Received>();

  constructor(
    private readonly forward: Forward,
    private readonly setup: CachingSetup,
    private readonly storage: CacheStorage,
    private readonly freshness: Freshness,
  ) {
    const { client, source, settings, state } = setup;
    this.#retention = state.forApplication(RouteRetention, { service: client.name, route: source.route });
    const { ttl, staleIfError = 0 } = settings.cache;
    if (ttl !== undefined) this.#retention.include(ttl + staleIfError);
  }

  /** The lifetime for a new version of a URL. It must outlast the URL's entries, whose lifetimes are not known yet. */
  get urlVersionTtl(): number {
    const { longest } = this.#retention;
    return longest > 0 ? 2 * longest + VERSION_MARGIN_MS : DAY_MS;
  }

  /**
   * Calls the service, and stores the response in place of the old entry.
   * @param oldEntry If this entry is readable and has a validator, the request asks whether it is still valid.
   */
  async refresh(
    call: Call,
    forwarding: Forwarding,
    oldEntry: Entry | undefined,
    { isEntryUnreadable = false } = {},
  ): Promise<Forwarded> {
    const { key, versions } = forwarding;
    // Only a GET or a HEAD is validated. On another verb, a validator would be a precondition for a change.
    const canValidate = oldEntry && !isEntryUnreadable && hasValidator(oldEntry) && isGetOrHead(this.setup.method);
    const startedAt = performance.now();
    const forwarded = await this.forward(call, { key, versions, stored: canValidate ? oldEntry : undefined });

    const { outcome, received } = forwarded;
    const hasServiceFailed = !outcome.ok && (outcome.fault !== undefined || isUnavailable(outcome));
    const isStorageDown = versions === undefined;
    if (!received || hasServiceFailed || isStorageDown) return forwarded;

    // The service has confirmed a stored body that cannot be decoded, so the response is requested again in full.
    if (received.wasValidated && isUnreadable(received, outcome)) {
      return this.refresh(call, forwarding, oldEntry, { isEntryUnreadable: true });
    }
    if (this.#handledResponses.has(received)) return forwarded;
    this.#handledResponses.add(received);

    const entry = this.#entryFor(call, outcome, received);
    const retention = entry ? this.freshness.retentionOf(entry) : 0;
    this.#retention.include(performance.now() - startedAt + retention);
    if (entry) await this.storage.store(call, key, versions, entry, retention);
    else if (oldEntry) await this.storage.remove(call, key);
    return forwarded;
  }

  /** Undefined if the response must not be stored. */
  #entryFor(call: Call, outcome: Outcome, received: Received): Entry | undefined {
    this.#warnIfTtlHasNoEffect(received);
    if (forbidsStoring(call.request.headers)) return undefined;
    // `received` is the response as it arrived. An interceptor or a decoder may have added `no-store` since then.
    if (outcome.response && forbidsStoring(outcome.response.headers)) return undefined;
    if (outcome.response?.hasFailureInBody) return undefined;
    if (isUnreadable(received, outcome) || received.body.length > this.setup.settings.cache.maxSize) return undefined;
    return this.freshness.entryFor(received);
  }

  #warnIfTtlHasNoEffect({ status, headers }: Received): void {
    const { settings, source, warnOnce } = this.setup;
    if (settings.cache.ttl === undefined || !isSuccess(status)) return;
    if (!directivesOf(headers['cache-control']).has('no-store')) return;
    const problem = 'its reply has Cache-Control: no-store, and so is not cached despite cache.ttl';
    const advice = 'Spring Security and Apollo Server send that by default: let the service send another Cache-Control';
    warnOnce(`${source.methodKey}: ${problem}. ${advice}.`);
  }
}
