import { Cancellation } from '../async/cancellation.js';
import type { Attempt, Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { LruMap } from '../collections/lru-map.js';
import { digestOf } from '../http/digest.js';
import { copyRequest, isReadable } from '../http/request.js';
import type { Kind, Section } from '../settings/kinds.js';
import { throttled } from '../telemetry/quiet-logs.js';
import type { interceptorSettings } from '../transport/interceptors.js';
import type { SendSetup } from '../transport/send.js';
import { checkOAuth2, isUserGrant, type oauth2Settings, oauth2Sources, type TokenSources } from './oauth2.js';
import { type Token, TokenCache } from './token-cache.js';
import type { TokenSource } from './token-source.js';

type Auth = Section<{ oauth2: typeof oauth2Settings; tokenSource: Kind<unknown, TokenSource | undefined> }>;
type Setup = MethodSetup<{ auth: Auth } & typeof interceptorSettings, { readonly id?: string }> & SendSetup;

const TOKEN_TIMEOUT = 30_000;
const MOST_USERS = 10_000;

function sourcesOf(setup: Setup, timeout: number): TokenSources {
  const { oauth2, tokenSource } = setup.settings.auth!;
  if (oauth2) checkOAuth2(setup, oauth2);
  const source = setup.client.mock ? { token: () => ({ token: 'test-token' }) } : tokenSource;
  if (!source) return oauth2Sources(setup, oauth2!, timeout);
  return { key: identityOf(setup.client.mock ?? source), open: () => () => source };
}

/** A client's tokens: one for each user, or one for all. Those that have gone unused longest make room. */
function cachesOf(setup: Setup): { of(subject?: string): TokenCache } {
  const { client, settings, logger, redactor, keep } = setup;
  const timeout = Math.min(settings.readTimeout || Infinity, TOKEN_TIMEOUT);
  const sources = sourcesOf(setup, timeout);
  return keep('token', sources.key, () => {
    const closing = new Cancellation();
    const caches = new LruMap<string, TokenCache>({ maxSize: MOST_USERS });
    const tell = (line: string): void => logger.warn(client.id ? `${client.id}: ${line}` : line);
    const [sourceFor, seldom] = [sources.open(closing), throttled(tell)];
    const warn = isUserGrant(settings.auth?.oauth2) ? (line: string) => seldom(() => line) : tell;
    const shared = { closing, timeout, redactor, warn };
    return {
      of(subject = '') {
        const key = subject && digestOf(subject);
        const cache = caches.get(key) ?? new TokenCache(sourceFor(subject), shared);
        caches.set(key, cache);
        return cache;
      },
      close: () => closing.abort(new Error('the client is closed')),
    };
  });
}

/** The token of an attempt whose reply was no 401 when it arrived. */
const accepted = new WeakMap<Attempt, { cache: TokenCache; token: Token }>();
const replayed = new WeakSet<Call>();

/** Drops a token that the service has refused. Says whether the request goes again, which it does once for each call. */
function mayReplay({ call, request }: Attempt, cache: TokenCache, token: Token): boolean {
  const hasAnother = cache.reject(token, replayed.has(call));
  if (!hasAnother || replayed.has(call) || isReadable(request.body)) return false;
  replayed.add(call);
  return true;
}

/** Adds the token. After a 401 it is renewed, and the request replayed. */
export function withToken(next: Send, setup: Setup): Send {
  const caches = cachesOf(setup);
  const hasInterceptors = !!setup.settings.responseInterceptors?.length;
  return async (attempt) => {
    const { call, request: aimed } = attempt;
    if (aimed.headers.has('authorization')) return next(attempt);
    const cache = caches.of(call.subjectToken);
    for (;;) {
      const token = await cache.token(attempt);
      const request = copyRequest(aimed);
      request.headers.set('Authorization', `Bearer ${token.value}`);
      attempt.continueWith(request);
      const response = await next(attempt);
      // After a redirect, the service has already acted on the request, or the 401 is not about this token.
      const isDirect = response.request === request;
      if (isDirect && response.status === 401) {
        if (mayReplay(attempt, cache, token)) continue;
      } else if (isDirect && hasInterceptors) {
        accepted.set(attempt, { cache, token });
      } else {
        token.isUnproven = false;
      }
      return response;
    }
  };
}

/** Replays a request whose reply a response interceptor has turned into a 401. It stands outside those. */
export function withTokenReplay(next: Send, { settings: { auth, responseInterceptors } }: Setup): Send {
  if (!(auth?.oauth2 ?? auth?.tokenSource) || !responseInterceptors?.length) return next;
  return async (attempt) => {
    for (const first = attempt.request; ;) {
      attempt.continueWith(copyRequest(first));
      const response = await next(attempt);
      const used = accepted.get(attempt);
      accepted.delete(attempt);
      if (used && response.status !== 401) used.token.isUnproven = false;
      if (!used || response.status !== 401 || !mayReplay(attempt, used.cache, used.token)) return response;
      attempt.facts.response?.stream?.destroy();
      attempt.report({ response: undefined, received: undefined });
    }
  };
}
