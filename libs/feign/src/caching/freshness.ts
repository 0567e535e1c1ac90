import { httpDateOf } from '../http/headers.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import { deltaOf, type Directives, directivesOf } from './cache-control.js';
import type { Entry, ResponseCopy } from './entry.js';

export const DAY = 86_400_000;
/** With a `ttl`, a stale response that has a validator is kept for this many times that. */
const TTLS_TO_VALIDATE = 10;

/** An API's response gets no lifetime by a guess from `Last-Modified`. It is validated instead. */
function freshnessLifetimeOf({ headers }: ResponseCopy, directives: Directives, now: number): number {
  if (directives.has('no-cache') || deltaOf(headers.age ?? '0') === undefined) return 0;
  if (directives.has('max-age')) return deltaOf(directives.get('max-age')) ?? 0;
  if (/no-cache/.test(headers.pragma ?? '')) return 0;
  return Math.max(0, (httpDateOf(headers.expires) ?? -Infinity) - (httpDateOf(headers.date) ?? now));
}

export const hasValidator = ({ headers }: ResponseCopy): boolean =>
  (headers.etag ?? headers['last-modified']) !== undefined;

/** The rules of RFC 9111, section 4.2, under one method's settings. An entry holds none of them, so a reload applies. */
export class Freshness {
  constructor(private readonly settings: { readonly ttl?: number; readonly staleIfError?: number }) {}

  /**
   * The entry for a response, unless it must not be stored or could never be used.
   * @param delay The time from the request to the response, for which the response may have been on its way.
   */
  entryFor(response: ResponseCopy, delay: number, wasRedirected: boolean): Entry | undefined {
    const { status, headers, body, variant } = response;
    const directives = directivesOf(headers['cache-control']);
    if (directives.has('no-store') || variant === undefined) return undefined;
    if ([206, 304, 412, 416].includes(status) || isOutageStatus(status)) return undefined;
    // The lifetime of what a redirect leads to is not that of the redirect.
    if (wasRedirected && this.#ttlOf(response) === undefined) return undefined;
    const responseTime = Date.now();
    const entry = {
      ...{ status, headers, body, variant, responseTime },
      initialAge: (deltaOf(headers.age) ?? 0) + Math.round(delay),
      freshnessLifetime: wasRedirected ? 0 : freshnessLifetimeOf(response, directives, responseTime),
      mustRevalidate: directives.has('must-revalidate') || directives.has('no-cache'),
      staleWhileRevalidate: deltaOf(directives.get('stale-while-revalidate')) ?? 0,
      staleIfError: deltaOf(directives.get('stale-if-error')) ?? 0,
    };
    return (isSuccess(status) || entry.freshnessLifetime > 0) && this.retentionOf(entry) > 0 ? entry : undefined;
  }

  /** For how long from now an entry is worth keeping. */
  retentionOf(entry: Entry): number {
    const { ttl, staleIfError = 0 } = this.settings;
    const allowed = Math.max(entry.staleWhileRevalidate, entry.staleIfError, staleIfError);
    const toServe = (this.#mayBeStale(entry) ? allowed : 0) - this.#stalenessOf(entry);
    const toValidate = hasValidator(entry) ? Math.min(DAY, (ttl || DAY) * TTLS_TO_VALIDATE) : 0;
    return Math.min(Math.max(toServe, toValidate), Math.max(DAY, 2 * ((ttl ?? 0) + staleIfError)));
  }

  /** Whether an entry can answer a request with these directives: as it is, while it is revalidated, or only after. */
  of(entry: Entry, request: Directives): 'fresh' | 'stale-while-revalidate' | 'stale' {
    const staleness = this.#stalenessOf(entry);
    const isTooOld = this.#ageOf(entry) >= (deltaOf(request.get('max-age')) ?? Infinity);
    if (request.has('no-cache') || request.has('no-store') || isTooOld) return 'stale';
    if (request.has('min-fresh')) return staleness + (deltaOf(request.get('min-fresh')) ?? 0) < 0 ? 'fresh' : 'stale';
    if (staleness < 0) return 'fresh';
    if (!this.#mayBeStale(entry)) return 'stale';
    if (request.has('max-stale') && staleness < (deltaOf(request.get('max-stale')) ?? Infinity)) return 'fresh';
    return staleness < entry.staleWhileRevalidate ? 'stale-while-revalidate' : 'stale';
  }

  mayAnswerError(entry: Entry): boolean {
    const allowed = this.#mayBeStale(entry) ? Math.max(entry.staleIfError, this.settings.staleIfError ?? 0) : 0;
    return this.#stalenessOf(entry) < allowed;
  }

  /** The stored response as it is served now. */
  served(entry: Entry): ResponseCopy {
    const { status, headers, body } = entry;
    return { status, body, headers: { ...headers, age: String(Math.max(0, Math.floor(this.#ageOf(entry) / 1000))) } };
  }

  /** `ttl` holds for a success, counts from its arrival, and replaces the response's own rules. */
  #ttlOf({ status }: ResponseCopy): number | undefined {
    return isSuccess(status) ? this.settings.ttl : undefined;
  }

  #ageOf(entry: Entry): number {
    return Date.now() - entry.responseTime + (this.#ttlOf(entry) === undefined ? entry.initialAge : 0);
  }

  /** Negative while it is fresh. */
  #stalenessOf(entry: Entry): number {
    return this.#ageOf(entry) - (this.#ttlOf(entry) ?? entry.freshnessLifetime);
  }

  #mayBeStale(entry: Entry): boolean {
    return !entry.mustRevalidate || this.#ttlOf(entry) !== undefined;
  }
}
