import type { Attempt, Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { copyRequest, isReadable } from '../http/request.js';
import type { Kind, Section } from '../settings/kinds.js';
import type { interceptorSettings } from '../transport/interceptors.js';
import type { SendSetup } from '../transport/send.js';
import { ClientTokens } from './client-tokens.js';
import { checkOAuth2, oauth2OptionsOf, type OAuth2Section } from './oauth2.js';
import type { Token, TokenCache } from './token-cache.js';
import type { TokenSource } from './token-source.js';

type Auth = Section<{ oauth2: OAuth2Section; tokenSource: Kind<unknown, TokenSource | undefined> }>;
type Setup = MethodSetup<{ auth: Auth } & typeof interceptorSettings> & SendSetup;

const LONGEST_TOKEN_TIMEOUT_MS = 30_000;
const TEST_KIT_SOURCE: TokenSource = { token: () => ({ token: 'test-token' }) };

function tokensOf(setup: Setup): ClientTokens {
  const { oauth2, tokenSource } = setup.settings.auth!;
  const source = setup.client.mock ? TEST_KIT_SOURCE : tokenSource;
  if (!source) checkOAuth2(setup, oauth2!);
  const options = source ? { source } : { oauth2: oauth2OptionsOf(setup, oauth2!) };
  return setup.state.forClient(ClientTokens, options);
}

/** Methods that share the client's token also share its timeout, so that one method's short one cannot fail the others. */
function tokenTimeoutOf({ settings, clientSettings, isSetOnMethod }: Setup): number {
  const { readTimeout } = isSetOnMethod('auth') ? settings : clientSettings;
  return Math.min(readTimeout || Infinity, LONGEST_TOKEN_TIMEOUT_MS);
}

/** The token of each attempt whose response the interceptors have yet to see. One of them may turn it into a 401. */
const tokensAwaitingInterceptors = new WeakMap<Attempt, { cache: TokenCache; token: Token }>();
const firstRejectedTokens = new WeakMap<Call, Token>();

/** Drops a token that has got a 401. Returns whether to send the request again. Each call may replace one token. */
function rejectToken({ call, request }: Attempt, cache: TokenCache, token: Token): boolean {
  // A 401 for another token than the call's first shows that the call was already sent again. Counting 401s would not
  // do, because hedged attempts each get one for that first token, and each of them is sent again.
  const firstRejected = firstRejectedTokens.get(call) ?? token;
  const isReplay = token !== firstRejected;
  const hasAnotherToken = cache.reject(token, isReplay);
  if (!hasAnotherToken || isReplay || isReadable(request.body)) return false;
  firstRejectedTokens.set(call, token);
  return true;
}

/** Adds the bearer token. After a 401 it gets a new one, and sends the request again. */
export function withToken(next: Send, setup: Setup): Send {
  const tokens = tokensOf(setup);
  const timeout = tokenTimeoutOf(setup);
  const hasInterceptors = Boolean(setup.settings.responseInterceptors?.length);

  return async (attempt) => {
    const requestWithoutToken = attempt.request;
    if (requestWithoutToken.headers.has('authorization')) return next(attempt);
    const cache = tokens.cacheFor(attempt.call.subjectToken);

    while (true) {
      const token = await cache.token(attempt, timeout);
      const request = copyRequest(requestWithoutToken);
      request.headers.set('Authorization', `Bearer ${token.value}`);
      attempt.continueWith(request);
      const response = await next(attempt);

      // After a redirect, the service has already acted on the request, or the 401 is not about this token.
      const wasRedirected = response.request !== request;
      if (!wasRedirected && response.judgedStatus === 401) {
        const shouldReplay = rejectToken(attempt, cache, token);
        if (shouldReplay) continue;
      } else if (!wasRedirected && hasInterceptors) {
        tokensAwaitingInterceptors.set(attempt, { cache, token });
      } else {
        token.isUnproven = false;
      }
      return response;
    }
  };
}

/**
 * Gets a new token and sends the request again if a response interceptor has turned the response into a 401. This stage
 * stands outside of the interceptors, so that it sees their result.
 */
export function withTokenReplay(next: Send, { settings }: Setup): Send {
  const usesTokens = Boolean(settings.auth?.oauth2 ?? settings.auth?.tokenSource);
  if (!usesTokens || !settings.responseInterceptors?.length) return next;

  return async (attempt) => {
    const originalRequest = attempt.request;
    while (true) {
      attempt.continueWith(copyRequest(originalRequest));
      const response = await next(attempt);
      const sent = tokensAwaitingInterceptors.get(attempt);
      if (!sent) return response;
      tokensAwaitingInterceptors.delete(attempt);

      if (response.judgedStatus !== 401) {
        sent.token.isUnproven = false;
        return response;
      }
      const shouldReplay = rejectToken(attempt, sent.cache, sent.token);
      if (!shouldReplay) return response;
      // The refused response is discarded before the next round.
      attempt.facts.response?.stream?.destroy();
      attempt.report({ response: undefined, received: undefined });
    }
  };
}
