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

const FIRST_ATTEMPT = 1;

/** Matches each name in a list such as `accept, x-tenant`. */
const HEADER_NAMES = /[^\s,]+/g;

/**
 * Whether it does no harm if a user's transport sets this header where we cannot see it. The setting `identity` keeps
 * credentials apart. `Origin` and `Access-Control-Request-*` only choose a response's CORS headers.
 */
function isHarmlessIfHidden(name: string): boolean {
  return ['authorization', 'cookie', 'origin'].includes(name) || name.startsWith('access-control-request-');
}

/** The headers that `Vary` names. `Accept-Encoding` makes no difference, since bodies are stored decompressed. */
function varyingHeaders(vary: string | undefined): string[] {
  const names = vary?.toLowerCase().match(HEADER_NAMES) ?? [];
  return names.filter((name) => name !== 'accept-encoding');
}

/** The headers in which the client's own settings put credentials. The cache key already covers those settings. */
function credentialHeadersOf({ auth, cookieJar }: CachingSetup['settings']): string[] {
  const names = cookieJar ? ['cookie'] : [];
  if (auth?.apiKey?.in === 'cookie') names.push('cookie');
  else if (auth?.apiKey) names.push(auth.apiKey.name?.toLowerCase() ?? '');
  else if (auth) names.push('authorization');
  return names;
}

/**
 * Interceptors and a target add their headers only after the cache has looked. A dry run lets them do so, and sends
 * nothing. Undefined if the method has neither.
 */
function compileDryRun(setup: CachingSetup): Send | undefined {
  const { requestInterceptors, target } = setup.settings;
  if (!requestInterceptors?.length && !target) return undefined;

  const urls = new Urls(setup);
  const sendNothing: Send = ({ request }) =>
    Promise.resolve(new RawResponse(204, new FeignHeaders(), NO_BYTES, request));
  const intercept = withRequestInterceptors(sendNothing, setup);
  const resolveTargetAndIntercept = target ? withTarget(intercept, target) : intercept;

  return async (attempt) => {
    const base = urls.baseOf(attempt.call);
    if (!base) return resolveTargetAndIntercept(attempt);
    aimAttempt(attempt, base);
    return intercept(attempt);
  };
}

/**
 * Serves a response only to calls that have the same values for the headers in its `Vary` (RFC 9111, section 4.1). A
 * variant is a hash of a request's values for those headers.
 */
export class Variants {
  readonly #dryRun: Send | undefined;
  readonly #credentialHeaders: string[];

  constructor(private readonly setup: CachingSetup) {
    this.#dryRun = compileDryRun(setup);
    this.#credentialHeaders = credentialHeadersOf(setup.settings);
  }

  /** The variant of an attempt's response. Undefined if we cannot know whether it fits any other call. */
  of({ call, request }: Attempt, vary: string | undefined): string | undefined {
    const { settings, source, warnOnce } = this.setup;
    const names = varyingHeaders(vary);
    if (names.includes('*')) return undefined;

    const isBuiltInTransport = typeof settings.transport === 'string';
    if (isBuiltInTransport || names.every(isHarmlessIfHidden)) return this.#variant(names, call, request.headers);
    const problem = 'its replies have Vary, and its transport may set those headers unseen, so they are not shared';
    warnOnce(`${source.methodKey}: ${problem}. Use the transport axios or undici, with requestInterceptors.`);
    return undefined;
  }

  /** Whether a response that another call has received fits this call. */
  matches({ headers, variant }: ResponseCopy, call: Call): Awaitable<boolean> {
    const names = varyingHeaders(headers.vary);
    if (!this.#dryRun || names.length === 0) return variant === this.#variant(names, call);

    const attempt = new Attempt(call, FIRST_ATTEMPT);
    const dryRun = attempt.run(this.#dryRun);
    return dryRun.then(({ ok }) => ok && variant === this.#variant(names, call, attempt.request.headers));
  }

  /** @param finalHeaders The request's headers after the interceptors and the target. */
  #variant(names: readonly string[], call: Call, finalHeaders?: FeignHeaders): string {
    if (names.length === 0) return '';
    const valuesFromCaller = names.map((name) => call.request.headers.get(name));

    // Only interceptors and a target can change those values, so without them there are no final values to add.
    const hasInterceptorsOrTarget = this.#dryRun !== undefined;
    if (!hasInterceptorsOrTarget) return digestOf(valuesFromCaller, []);

    const namesNotInKey = names.filter((name) => !this.#credentialHeaders.includes(name));
    const finalValues = namesNotInKey.map((name) => finalHeaders?.get(name));
    return digestOf(valuesFromCaller, finalValues);
  }
}
