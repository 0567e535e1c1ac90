import { type BackOff, delayAfter } from '../async/back-off.js';
import type { Cancellation } from '../async/cancellation.js';
import { type Flight, SingleFlight } from '../async/single-flight.js';
import { withTimeLimit } from '../async/time-limit.js';
import type { Attempt } from '../call/attempt.js';
import { withoutIncomingRequest } from '../call/incoming.js';
import { FeignTokenError, messageOf } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { isTokenText, TokenFailure, type TokenSource } from './token-source.js';

export interface Token {
  readonly value: string;
  readonly renewAt: number;
  readonly expiresAt: number;
  /** Whether this token replaces a rejected one, and the service has not yet accepted it. */
  isUnproven: boolean;
}

export type FetchToken = (timeout: number) => ReturnType<TokenSource['token']>;

/** What the token caches of one client share. */
export interface TokenCacheOptions {
  readonly closing: Cancellation;
  readonly redactor: Redactor;
  warn(this: void, message: string): void;
}

/** A token is renewed when a fifth of its lifetime is left, or this much if that is less. */
const LONGEST_RENEWAL_MARGIN_MS = 60_000;
/** How long calls wait for a renewal while the old token is still valid. */
const RENEWAL_WAIT_MS = 100;
const BACK_OFF: BackOff = { first: 1000, longest: 30_000 };
/**
 * If the service rejects a new token too, we wait this long before a 401 fetches another. Providers bill for tokens.
 */
const REPLACEMENT_PAUSE_MS = 30_000;

/** The token of one source: cached, renewed early, and fetched once however many calls wait. */
export class TokenCache {
  #token: Token | undefined;
  readonly #renewal = new SingleFlight<Token | undefined>();
  #lastFailure: TokenFailure | undefined;
  #failuresInARow = 0;
  #mayRenewAt = 0;
  #wasLastTokenRejected = false;
  #mayReplaceAt = 0;

  constructor(
    private readonly fetchToken: FetchToken,
    private readonly options: TokenCacheOptions,
  ) {}

  /**
   * @param timeout The milliseconds for each request to the provider. It applies only if this call starts a renewal.
   */
  async token(attempt: Attempt, timeout: number): Promise<Token> {
    const now = performance.now();
    if (this.#token && now < this.#token.renewAt) return this.#token;

    if (now >= this.#mayRenewAt) void this.#renewal.run(() => this.#renew(timeout));
    const renewal = this.#renewal.current();
    if (renewal && this.#validToken) await waitBriefly(renewal, attempt);

    let token = this.#validToken;
    // Without a valid token, the call waits for the whole renewal.
    token ??= await renewal?.result;
    // If that has failed, another renewal may have brought a token in the meantime.
    token ??= this.#validToken;
    if (token) return token;

    const { message, facts } = this.#lastFailure!;
    if (facts.isOutage) attempt.report({ fault: 'token' });
    throw facts.toError(message, attempt.origin);
  }

  /**
   * Takes note that the service has answered 401 to a token. Returns whether a call can try again with another.
   * @param isReplay The call has already been sent again once.
   */
  reject(token: Token, isReplay: boolean): boolean {
    const isAlreadyReplaced = token !== this.#token;
    if (isAlreadyReplaced) return true;

    const now = performance.now();
    if (now < this.#mayReplaceAt) return false;

    const hasNewTokenFailedToo = isReplay || token.isUnproven;
    token.isUnproven = false;
    if (hasNewTokenFailedToo) {
      this.#mayReplaceAt = now + REPLACEMENT_PAUSE_MS;
      return false;
    }
    this.#token = undefined;
    this.#wasLastTokenRejected = true;
    return true;
  }

  get #validToken(): Token | undefined {
    return this.#token && performance.now() < this.#token.expiresAt ? this.#token : undefined;
  }

  /** Resolves to undefined if the source fails. */
  async #renew(timeout: number): Promise<Token | undefined> {
    const requestedAt = performance.now();
    try {
      const { token, expiresIn } = await this.#askSource(timeout);
      const lifetime = expiresIn * 1000;
      const expiresAt = requestedAt + lifetime;
      const renewAt = expiresAt - Math.min(lifetime / 5, LONGEST_RENEWAL_MARGIN_MS);
      this.#token = { value: token, renewAt, expiresAt, isUnproven: this.#wasLastTokenRejected };
      this.#wasLastTokenRejected = false;
      this.#failuresInARow = 0;
      return this.#token;
    } catch (error) {
      this.#backOff(this.#toTokenFailure(error));
      return undefined;
    }
  }

  async #askSource(timeout: number): Promise<{ token: string; expiresIn: number }> {
    // This limit is doubled so that the timeout of an OAuth2 request fires first, since its message says more.
    const milliseconds = timeout * 2;
    const message = (): string => `it took more than ${milliseconds} ms`;
    const limit = { milliseconds, message, closing: this.options.closing, isBackground: true };
    const result = await withTimeLimit(limit, () => withoutIncomingRequest(() => this.fetchToken(timeout)));

    // A user's source may return anything.
    const { token, expiresIn } = (result ?? {}) as Record<string, unknown>;
    const seconds = Number(expiresIn ?? Infinity);
    if (!isTokenText(token) || Number.isNaN(seconds)) {
      throw new Error('token() must give { token, expiresIn }, with the token as text and the time in seconds');
    }
    return { token, expiresIn: seconds };
  }

  #toTokenFailure(error: unknown): TokenFailure {
    if (error instanceof TokenFailure) return error;
    const { redactor } = this.options;
    return new TokenFailure(`the token source failed: ${redactor.text(messageOf(error))}`, {
      isOutage: true,
      toError: (message, origin) => new FeignTokenError(message, origin, undefined, redactor.cause(error)),
    });
  }

  #backOff(failure: TokenFailure): void {
    this.#lastFailure = failure;
    this.#failuresInARow++;

    // The first failure may be chance and causes no delay, unless the endpoint itself says that it is overloaded.
    const { busyFor } = failure.facts;
    const countedFailures = busyFor === undefined ? this.#failuresInARow - 1 : this.#failuresInARow;
    this.#mayRenewAt = performance.now() + Math.max(delayAfter(countedFailures, BACK_OFF), busyFor ?? 0);

    if (!this.options.closing.aborted) this.options.warn(`No new token, since ${failure.message}`);
  }
}

/** Waits for a renewal that has only just begun, but for at most a quarter of the time that the call has left. */
async function waitBriefly(renewal: Flight<unknown>, attempt: Attempt): Promise<void> {
  const wait = Math.min(renewal.startedAt + RENEWAL_WAIT_MS - performance.now(), attempt.call.time.remaining / 4);
  if (wait > 0) await Promise.race([renewal.result, attempt.cancellation.sleep(wait)]);
}
