import { httpDateOf } from '../http/headers.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import { type Directives, directivesOf, secondsToMs } from './cache-control.js';
import type { Entry, ResponseCopy } from './entry.js';

export const DAY_MS = 86_400_000;
/** With a `ttl`, an entry that can be validated is kept for this many times the `ttl`. */
const TTLS_KEPT_FOR_VALIDATION = 10;
/** These answer a range or a precondition of one particular request. */
const UNSTORABLE_STATUSES = [206, 304, 412, 416];

/** A browser would guess a lifetime from `Last-Modified`. We do not, since an API's response should be validated. */
function freshnessLifetimeOf({ headers }: ResponseCopy, directives: Directives, now: number): number {
  const hasInvalidAge = headers.age !== undefined && secondsToMs(headers.age) === undefined;
  if (directives.has('no-cache') || hasInvalidAge) return 0;
  if (directives.has('max-age')) return secondsToMs(directives.get('max-age')) ?? 0;
  if (headers.pragma?.includes('no-cache')) return 0;

  const expires = httpDateOf(headers.expires);
  if (expires === undefined) return 0;
  return Math.max(0, expires - (httpDateOf(headers.date) ?? now));
}

export function hasValidator({ headers }: ResponseCopy): boolean {
  return headers.etag !== undefined || headers['last-modified'] !== undefined;
}

/**
 * The rules of RFC 9111, section 4.2, under one method's settings. An entry holds only what the response says and none
 * of the settings, so a reload applies to the entries that are already stored.
 */
export class Freshness {
  constructor(private readonly settings: { readonly ttl?: number; readonly staleIfError?: number }) {}

  /** The entry for a response. Undefined if it must not be stored, or could never be used. */
  entryFor(response: ResponseCopy & { delay: number; wasRedirected: boolean }): Entry | undefined {
    const { status, headers, body, variant, delay, wasRedirected } = response;
    const directives = directivesOf(headers['cache-control']);
    if (directives.has('no-store') || variant === undefined) return undefined;
    if (UNSTORABLE_STATUSES.includes(status) || isOutageStatus(status)) return undefined;
    // The response's lifetime says nothing about that of the redirect which has led to it. So only `ttl` can apply.
    if (wasRedirected && this.#ttlOf(response) === undefined) return undefined;

    const responseTime = Date.now();
    const entry: Entry = {
      status,
      headers,
      body,
      variant,
      responseTime,
      initialAge: (secondsToMs(headers.age) ?? 0) + Math.round(delay),
      freshnessLifetime: wasRedirected ? 0 : freshnessLifetimeOf(response, directives, responseTime),
      mustRevalidate: directives.has('must-revalidate') || directives.has('no-cache'),
      staleWhileRevalidate: secondsToMs(directives.get('stale-while-revalidate')) ?? 0,
      staleIfError: secondsToMs(directives.get('stale-if-error')) ?? 0,
    };
    // An error, such as a 404, is stored only if the service has given it a lifetime.
    if (!isSuccess(status) && entry.freshnessLifetime <= 0) return undefined;
    return this.retentionOf(entry) > 0 ? entry : undefined;
  }

  /** For how long from now an entry is worth keeping: as long as it can be served or validated, within a limit. */
  retentionOf(entry: Entry): number {
    const { ttl = 0, staleIfError = 0 } = this.settings;
    const allowedStaleness = Math.max(entry.staleWhileRevalidate, entry.staleIfError, staleIfError);
    const usableStaleness = this.#mayServeStale(entry) ? allowedStaleness : 0;
    const timeToServe = usableStaleness - this.#stalenessOf(entry);

    const validationTime = ttl > 0 ? Math.min(DAY_MS, ttl * TTLS_KEPT_FOR_VALIDATION) : DAY_MS;
    const timeToValidate = hasValidator(entry) ? validationTime : 0;

    // No response is kept for more than a day, unless the settings need longer. Then the limit is twice what they need.
    const limit = Math.max(DAY_MS, 2 * (ttl + staleIfError));
    return Math.min(Math.max(timeToServe, timeToValidate), limit);
  }

  /**
   * How an entry can answer a request that has these directives.
   * - `fresh`: as it is.
   * - `stale-while-revalidate`: as it is, while it is refreshed in the background.
   * - `stale`: only if the service confirms it.
   */
  stateOf(entry: Entry, request: Directives): 'fresh' | 'stale-while-revalidate' | 'stale' {
    if (request.has('no-cache') || request.has('no-store')) return 'stale';
    const maxAge = secondsToMs(request.get('max-age')) ?? Infinity;
    if (this.#ageOf(entry) >= maxAge) return 'stale';

    const staleness = this.#stalenessOf(entry);
    if (request.has('min-fresh')) {
      const minFresh = secondsToMs(request.get('min-fresh')) ?? 0;
      return staleness + minFresh < 0 ? 'fresh' : 'stale';
    }
    if (staleness < 0) return 'fresh';
    if (!this.#mayServeStale(entry)) return 'stale';

    // `max-stale` without a value accepts any staleness.
    const maxStale = secondsToMs(request.get('max-stale')) ?? Infinity;
    if (request.has('max-stale') && staleness < maxStale) return 'fresh';
    return staleness < entry.staleWhileRevalidate ? 'stale-while-revalidate' : 'stale';
  }

  /** Whether an entry may stand in for a call that has found the service unavailable. */
  mayAnswerError(entry: Entry): boolean {
    const allowedStaleness = Math.max(entry.staleIfError, this.settings.staleIfError ?? 0);
    const usableStaleness = this.#mayServeStale(entry) ? allowedStaleness : 0;
    return this.#stalenessOf(entry) < usableStaleness;
  }

  /** The stored response with its current `Age`. */
  toResponse(entry: Entry): ResponseCopy {
    const { status, headers, body } = entry;
    const ageInSeconds = Math.max(0, Math.floor(this.#ageOf(entry) / 1000));
    return { status, body, headers: { ...headers, age: String(ageInSeconds) } };
  }

  /** The setting `ttl` applies only to a success. It counts from arrival, and replaces the response's caching rules. */
  #ttlOf({ status }: ResponseCopy): number | undefined {
    return isSuccess(status) ? this.settings.ttl : undefined;
  }

  #ageOf(entry: Entry): number {
    const timeInCache = Date.now() - entry.responseTime;
    return this.#ttlOf(entry) === undefined ? timeInCache + entry.initialAge : timeInCache;
  }

  /** How long ago the entry expired. It is negative while the entry is fresh. */
  #stalenessOf(entry: Entry): number {
    const lifetime = this.#ttlOf(entry) ?? entry.freshnessLifetime;
    return this.#ageOf(entry) - lifetime;
  }

  #mayServeStale(entry: Entry): boolean {
    return !entry.mustRevalidate || this.#ttlOf(entry) !== undefined;
  }
}
