import { Cancellation } from '../async/cancellation.js';
import type { Reporter } from '../call/kept-state.js';
import { LruMap } from '../collections/lru-map.js';
import { digestOf } from '../http/digest.js';
import { throttled } from '../telemetry/quiet-logs.js';
import { OAuth2Client, type OAuth2Options } from './oauth2-client.js';
import { isUserGrant } from './oauth2.js';
import { type FetchToken, TokenCache, type TokenCacheOptions } from './token-cache.js';
import type { TokenSource } from './token-source.js';

const MOST_USERS = 10_000;
const NO_SUBJECT_TOKEN = '';

/** A client's tokens: one for all calls, or one for each user if it trades the token of the incoming request. */
export class ClientTokens {
  readonly #closing = new Cancellation();
  readonly #source: TokenSource | OAuth2Client;
  readonly #cacheOptions: TokenCacheOptions;
  readonly #ownCache: TokenCache;
  /** The cache of each user, by a hash of that user's incoming token. */
  readonly #userCaches = new LruMap<string, TokenCache>({ maxSize: MOST_USERS });

  constructor(options: { source: TokenSource } | { oauth2: OAuth2Options }, { tenantId, logger, redactor }: Reporter) {
    const closing = this.#closing;
    this.#source = 'source' in options ? options.source : new OAuth2Client(options.oauth2, redactor, closing);

    const warnAlways = (line: string): void => logger.warn(tenantId ? `${tenantId}: ${line}` : line);
    const throttle = throttled(warnAlways);
    const warnSeldom = (line: string): void => throttle(() => line);
    // If each user has a token, one outage of the provider would log a line for every user.
    const hasManyTokens = 'oauth2' in options && isUserGrant(options.oauth2.settings);
    this.#cacheOptions = { closing, redactor, warn: hasManyTokens ? warnSeldom : warnAlways };
    this.#ownCache = this.#createCache(NO_SUBJECT_TOKEN);
  }

  /** @param subjectToken The bearer token of the incoming request, if the client trades it. */
  cacheFor(subjectToken: string | undefined): TokenCache {
    if (!subjectToken) return this.#ownCache;
    const key = digestOf(subjectToken);
    let cache = this.#userCaches.get(key);
    if (!cache) {
      cache = this.#createCache(subjectToken);
      this.#userCaches.set(key, cache);
    }
    return cache;
  }

  close(): void {
    this.#closing.abort(new Error('the client is closed'));
  }

  #createCache(subjectToken: string): TokenCache {
    const source = this.#source;
    const fetchToken: FetchToken =
      source instanceof OAuth2Client ? (timeout) => source.requestToken(subjectToken, timeout) : () => source.token();
    return new TokenCache(fetchToken, this.#cacheOptions);
  }
}
