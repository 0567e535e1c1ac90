import type { Cancellation } from '../async/cancellation.js';
import type { Attempt } from '../call/attempt.js';
import { withoutDeadline } from '../call/incoming.js';
import { FeignTokenError, messageOf } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { TokenFailure, type TokenSource } from './token-source.js';

export interface Token {
  readonly value: string;
  readonly renewAt: number;
  readonly expiresAt: number;
  /** It was bought because the service had refused the one before, and the service has not accepted it yet. */
  isOnTrial: boolean;
}

/** What the caches of one client share. */
interface Shared {
  readonly closing: Cancellation;
  readonly timeout: number;
  readonly redactor: Redactor;
  warn(this: void, message: string): void;
}

const LONGEST_MARGIN = 60_000;
/** How long calls wait for a renewal while the old token is still good. */
const PATIENCE = 100;
const FIRST_BACK_OFF = 1000;
const LONGEST_BACK_OFF = 30_000;
/** How long refusals buy no token, once a new one has not helped. Providers bill for tokens. */
const HOLD = 30_000;

/** The token of one source: cached, renewed early, and fetched once however many calls wait. */
export class TokenCache {
  #current: Token | undefined;
  #fetching: { done: Promise<Token | undefined>; since: number } | undefined;
  #setback: TokenFailure | undefined;
  #setbacks = 0;
  #mayFetchAt = 0;
  #wasRefused = false;
  #heldUntil = 0;

  constructor(
    private readonly source: TokenSource,
    private readonly shared: Shared,
  ) {}

  async token(attempt: Attempt): Promise<Token> {
    const now = performance.now();
    if (this.#current && now < this.#current.renewAt) return this.#current;
    if (now >= this.#mayFetchAt) this.#fetching ??= { since: now, done: this.#fetch(now) };
    const fetching = this.#fetching;
    const patience = fetching ? Math.min(fetching.since + PATIENCE - now, (attempt.call.deadline - now) / 4) : 0;
    if (this.#valid && patience > 0) await Promise.race([fetching!.done, attempt.cancellation.sleep(patience)]);
    const token = this.#valid ?? (await fetching?.done) ?? this.#valid;
    if (token) return token;

    const { message, facts } = this.#setback!;
    if (facts.isOutage) attempt.report({ fault: 'token' });
    throw facts.toError(message, attempt.origin);
  }

  /** The service has refused a token. Says whether another is to be had. */
  refused(token: Token, isSecondRefusal: boolean): boolean {
    if (token !== this.#current) return true;
    const now = performance.now();
    const isWorthless = isSecondRefusal || token.isOnTrial;
    if (now < this.#heldUntil) return false;
    token.isOnTrial = false;
    if (isWorthless) {
      this.#heldUntil = now + HOLD;
      return false;
    }
    this.#current = undefined;
    this.#wasRefused = true;
    return true;
  }

  get #valid(): Token | undefined {
    return this.#current && performance.now() < this.#current.expiresAt ? this.#current : undefined;
  }

  async #fetch(asked: number): Promise<Token | undefined> {
    const result = await this.#ask();
    this.#fetching = undefined;
    if (!(result instanceof TokenFailure)) {
      const lifetime = (result.expiresIn ?? Infinity) * 1000;
      const expiresAt = asked + lifetime;
      const renewAt = expiresAt - Math.min(lifetime / 5, LONGEST_MARGIN);
      this.#current = { value: result.token, renewAt, expiresAt, isOnTrial: this.#wasRefused };
      this.#wasRefused = false;
      this.#setbacks = 0;
      return this.#current;
    }
    // One failure without a word from the endpoint may be chance.
    const doublings = ++this.#setbacks - (result.facts.busyFor === undefined ? 2 : 1);
    const backOff = doublings < 0 ? 0 : Math.min(FIRST_BACK_OFF * 2 ** doublings, LONGEST_BACK_OFF);
    this.#mayFetchAt = performance.now() + Math.max(backOff, result.facts.busyFor ?? 0);
    this.#setback = result;
    if (!this.shared.closing.aborted) this.shared.warn(`No new token, since ${result.message}`);
    return undefined;
  }

  async #ask(): Promise<Awaited<ReturnType<TokenSource['token']>> | TokenFailure> {
    const { timeout, redactor } = this.shared;
    let timer: NodeJS.Timeout | undefined;
    // The requests of OAuth2 have their own timeouts, whose messages say more.
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`it took more than ${timeout * 2} ms`)), timeout * 2).unref();
    });
    try {
      const { token, expiresIn } = Object(
        await Promise.race([withoutDeadline(() => this.source.token()), late]),
      ) as Record<string, unknown>;
      if (typeof token !== 'string' || !/^[\x20-\x7e]+$/.test(token) || Number.isNaN(Number(expiresIn ?? 0)))
        throw new Error('token() must give { token, expiresIn }, with the token as text and the time in seconds');
      return { token, expiresIn: Number(expiresIn ?? Infinity) };
    } catch (error) {
      if (error instanceof TokenFailure) return error;
      return new TokenFailure(`the token source failed: ${redactor.text(messageOf(error))}`, {
        isOutage: true,
        toError: (message, origin) => new FeignTokenError(message, origin, undefined, redactor.cause(error)),
      });
    } finally {
      clearTimeout(timer);
    }
  }
}
