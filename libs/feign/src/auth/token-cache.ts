import type { Attempt } from '../call/attempt.js';
import { Cancellation } from '../call/cancellation.js';
import type { MethodSetup } from '../call/method-setup.js';
import { parseEndpoint } from '../http/endpoint.js';
import {
  codeOf,
  type ErrorOrigin,
  FeignDecodeError,
  FeignNetworkError,
  FeignResponseError,
  FeignTimeoutError,
  messageOf,
} from '../http/errors.js';
import { FeignHeaders, retryAfterOf } from '../http/headers.js';
import { aim, FeignRequest } from '../http/request.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import { isMissing } from '../text/values.js';
import { type SideChannel, sideChannel } from '../transport/side-channel.js';
import type { Wire } from '../transport/wire.js';

export interface TokenRequest {
  readonly tokenUrl: string;
  readonly form: string;
  readonly authorization: string | undefined;
}

interface Token {
  readonly value: string;
  readonly renewAt: number;
  readonly expiresAt: number;
  /** It was bought because the service had refused the one before, and the service has not accepted it yet. */
  isOnTrial: boolean;
}

/** What went wrong at the token endpoint, to be told to each call that needs a token. */
interface Setback {
  readonly message: string;
  readonly isOutage: boolean;
  /** The endpoint itself says that it is overloaded, and perhaps for how long. */
  readonly busyFor?: number;
  toError(message: string, origin: ErrorOrigin): Error;
}

const LONGEST_MARGIN = 60_000;
/** How long calls wait for a renewal while the old token is still good. */
const PATIENCE = 100;
const FIRST_BACK_OFF = 1000;
const LONGEST_BACK_OFF = 30_000;
const LONGEST_RETRY_AFTER = 300_000;
/** How long refusals buy no token, once a new one has not helped. Providers bill for tokens. */
const HOLD = 30_000;

function readGrant(json: unknown): { value: string; lifetime: number } | undefined {
  const { access_token: value, token_type: type, expires_in: seconds } = Object(json) as Record<string, unknown>;
  const isBearer = isMissing(type) || (typeof type === 'string' && /^bearer[ _-]?(token)?$/i.test(type));
  if (typeof value !== 'string' || !/^[\x20-\x7e]+$/.test(value) || !isBearer) return undefined;
  return { value, lifetime: Number(seconds) > 0 ? Number(seconds) * 1000 : Infinity };
}

function refusalOf({ status, headers, json }: Awaited<ReturnType<SideChannel>>): Setback {
  // Only the codes of RFC 6749 are repeated: other text from the endpoint may quote the secret.
  const { error } = Object(json) as { error?: unknown };
  const body =
    typeof error === 'string' && /^(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}$/.test(error)
      ? { error }
      : undefined;
  const isOutage = isOutageStatus(status);
  return {
    message: `answered ${status}${body ? ` (${body.error})` : ''}`,
    isOutage,
    busyFor: isOutage ? Math.min(retryAfterOf(headers) ?? 0, LONGEST_RETRY_AFTER) : undefined,
    toError: (message, origin) =>
      new FeignResponseError(message, origin, { status, headers: new FeignHeaders(), body }),
  };
}

/** The client-credentials token of one client: cached, renewed early, and fetched once however many calls wait. */
export class TokenSource {
  readonly #closing = new Cancellation();
  readonly #send: SideChannel;
  readonly #name: string;
  #current: Token | undefined;
  #fetching: { done: Promise<Token | undefined>; since: number } | undefined;
  #setback: Setback | undefined;
  #setbacks = 0;
  #mayFetchAt = 0;
  #wasRefused = false;
  #heldUntil = 0;

  constructor(
    private readonly request: TokenRequest,
    wire: Wire,
    timeout: number,
    private readonly setup: Pick<MethodSetup, 'logger' | 'redactor'>,
  ) {
    const { origin, path } = parseEndpoint(request.tokenUrl);
    this.#name = `the token endpoint ${origin}${path}`;
    this.#send = sideChannel(wire, setup.redactor, this.#closing, timeout);
  }

  async token(attempt: Attempt): Promise<Token> {
    const now = performance.now();
    if (this.#current && now < this.#current.renewAt) return this.#current;
    if (now >= this.#mayFetchAt) this.#fetching ??= { since: now, done: this.#fetch(now) };
    const fetching = this.#fetching;
    const patience = fetching ? Math.min(fetching.since + PATIENCE - now, (attempt.call.deadline - now) / 4) : 0;
    if (this.#valid && patience > 0) await Promise.race([fetching!.done, attempt.cancellation.sleep(patience)]);
    const token = this.#valid ?? (await fetching?.done) ?? this.#valid;
    if (token) return token;

    const setback = this.#setback!;
    if (setback.isOutage) attempt.report({ fault: 'token' });
    throw setback.toError(`${this.#name} ${setback.message}`, attempt.origin);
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

  close(): void {
    this.#closing.abort(new Error('the client is closed'));
  }

  get #valid(): Token | undefined {
    return this.#current && performance.now() < this.#current.expiresAt ? this.#current : undefined;
  }

  async #fetch(asked: number): Promise<Token | undefined> {
    const result = await this.#ask();
    this.#fetching = undefined;
    if ('value' in result) {
      const expiresAt = asked + result.lifetime;
      const renewAt = expiresAt - Math.min(result.lifetime / 5, LONGEST_MARGIN);
      this.#current = { value: result.value, renewAt, expiresAt, isOnTrial: this.#wasRefused };
      this.#wasRefused = false;
      this.#setbacks = 0;
      return this.#current;
    }
    // One failure without a word from the endpoint may be chance.
    const doublings = ++this.#setbacks - (result.busyFor === undefined ? 2 : 1);
    const backOff = doublings < 0 ? 0 : Math.min(FIRST_BACK_OFF * 2 ** doublings, LONGEST_BACK_OFF);
    this.#mayFetchAt = performance.now() + Math.max(backOff, result.busyFor ?? 0);
    this.#setback = result;
    if (!this.#closing.aborted) this.setup.logger.warn(`No new token, since ${this.#name} ${result.message}`);
    return undefined;
  }

  async #ask(): Promise<NonNullable<ReturnType<typeof readGrant>> | Setback> {
    const { tokenUrl, form, authorization } = this.request;
    const headers = new FeignHeaders({
      Authorization: authorization,
      'Content-Type': 'application/x-www-form-urlencoded',
    });
    const request = new FeignRequest('', 'POST', '', undefined, headers);
    request.body = form;
    aim(request, parseEndpoint(tokenUrl));
    try {
      const reply = await this.#send(request);
      if (!isSuccess(reply.status)) return refusalOf(reply);
      const toError: Setback['toError'] = (message, origin) => new FeignDecodeError(message, origin);
      return readGrant(reply.json) ?? { message: 'answered without a bearer access_token', isOutage: false, toError };
    } catch (error) {
      const code = codeOf(error);
      return {
        message: `cannot be reached: ${messageOf(error)}`,
        isOutage: true,
        toError: (message, origin) =>
          code ? new FeignNetworkError(message, origin, code) : new FeignTimeoutError(message, origin),
      };
    }
  }
}
