import type { Awaitable } from '../async/awaitable.js';
import { withTarget } from '../balancing/address.js';
import { aimAttempt } from '../balancing/aiming.js';
import { Attempt, type Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { digestOf } from '../http/digest.js';
import { FeignHeaders } from '../http/headers.js';
import { NO_BYTES, RawResponse } from '../http/response.js';
import { withRequestInterceptors } from '../transport/interceptors.js';
import { Urls } from './cache-key.js';
import type { ResponseCopy } from './entry.js';
import type { CachingSetup } from './settings.js';

/** Credentials are the business of `identity`, and the others only choose a response's CORS headers. */
const SAFE_UNSEEN = /^(authorization|cookie|origin|access-control-request-.+)$/;

/** Bodies are stored decompressed, so `Accept-Encoding` makes no difference. */
const namesIn = (vary: string | undefined): string[] =>
  (vary?.toLowerCase().match(/[^\s,]+/g) ?? []).filter((name) => name !== 'accept-encoding');

/** Keeps a response from a call that differs in a header that its `Vary` names (RFC 9111, section 4.1). */
export class Variants {
  /** Adds the headers that components add after the cache has looked, and sends nothing. Absent if none does. */
  readonly #dryRun: Send | undefined;
  /** The headers that settings fill, which are in the cache key through those. */
  readonly #credentials: unknown[];

  constructor(private readonly setup: CachingSetup) {
    const { requestInterceptors, target, auth, cookieJar } = setup.settings;
    const { apiKey } = auth ?? {};
    this.#credentials = [
      auth && !apiKey && 'authorization',
      apiKey?.in === 'cookie' ? 'cookie' : apiKey?.name?.toLowerCase(),
      cookieJar && 'cookie',
    ];
    if (!requestInterceptors?.length && !target) return;
    const urls = new Urls(setup);
    const end: Send = ({ request }) => Promise.resolve(new RawResponse(204, new FeignHeaders(), NO_BYTES, request));
    const intercept = withRequestInterceptors(end, setup);
    this.#dryRun = async (attempt) => {
      const base = urls.baseOf(attempt.call);
      if (base) aimAttempt(attempt, base);
      return (target && !base ? withTarget(intercept, target) : intercept)(attempt);
    };
  }

  /** The variant of an attempt's response. Undefined if it cannot be known to fit any other call. */
  of({ call, request }: Attempt, vary: string | undefined): string | undefined {
    const { settings, source, warnOnce } = this.setup;
    const names = namesIn(vary);
    if (names.includes('*')) return undefined;
    if (typeof settings.transport === 'string' || names.every((name) => SAFE_UNSEEN.test(name)))
      return this.#variant(names, call, request.headers);
    const problem = 'its replies have Vary, and its transport may set those headers unseen, so they are not shared';
    warnOnce(`${source.methodKey}: ${problem}. Use the transport axios or undici, with requestInterceptors.`);
    return undefined;
  }

  matches({ headers, variant }: ResponseCopy, call: Call): Awaitable<boolean> {
    const names = namesIn(headers.vary);
    if (!this.#dryRun || names.length === 0) return variant === this.#variant(names, call);
    const attempt = new Attempt(call, 1);
    return attempt
      .run(this.#dryRun)
      .then(({ ok }) => ok && variant === this.#variant(names, call, attempt.request.headers));
  }

  #variant(names: readonly string[], { request }: Call, sent?: FeignHeaders): string {
    if (names.length === 0) return '';
    const late = this.#dryRun ? names.filter((name) => !this.#credentials.includes(name)) : [];
    return digestOf(
      names.map((name) => request.headers.get(name)),
      late.map((name) => sent?.get(name)),
    );
  }
}
