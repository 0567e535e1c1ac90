import type { Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { basicCredentials } from '../http/headers.js';
import { component, section } from '../settings/kinds.js';
import { secret, sectionOrWord, text, token } from '../settings/value-kinds.js';
import type { interceptorSettings } from '../transport/interceptors.js';
import type { SendSetup } from '../transport/send.js';
import { apiKeySettings, withApiKey } from './api-key.js';
import { oauth2Settings } from './oauth2.js';
import type { TokenSource } from './token-source.js';
import { withToken } from './tokens.js';

/** These decide the `Authorization` header. */
const AUTHORIZATION_KINDS = ['auth.basic', 'auth.bearer', 'auth.oauth2', 'auth.tokenSource', 'auth.none'];

const shape = {
  /** Basic authentication. */
  basic: section({
    /** The user name for basic authentication. */
    username: text,
    /** The password for basic authentication. */
    password: secret,
  }),
  /** A fixed bearer token. */
  bearer: token,
  /** Gets bearer tokens from an OAuth2 provider. */
  oauth2: oauth2Settings,
  /**
   * A component that supplies bearer tokens.
   * @see docs/credentials.md#supply-your-own-token
   */
  tokenSource: component<TokenSource>('token').added(),
  /** A fixed key in a header, a query parameter or a cookie. */
  apiKey: apiKeySettings,
};

export const authSettings = {
  /**
   * One kind of credentials, or `none`.
   * @see docs/credentials.md
   */
  auth: sectionOrWord(shape, 'none').with({
    // The settings within a group exclude each other. There are two groups, because an API key can be combined with a
    // default `Authorization` header.
    rivals: [
      [...AUTHORIZATION_KINDS, 'auth.apiKey'],
      [...AUTHORIZATION_KINDS, 'defaultRequestHeaders.authorization'],
    ],
  }),
};

/** For `auth: none`. Removes a header that the URL's credentials or a target have added, but not the call's own. */
function withoutAuthorization(next: Send): Send {
  return (attempt) => {
    const isFromCaller = attempt.call.request.headers.has('authorization');
    if (!isFromCaller) attempt.request.headers.delete('authorization');
    return next(attempt);
  };
}

function withAuthorization(next: Send, value: string): Send {
  return (attempt) => {
    if (!attempt.request.headers.has('authorization')) attempt.request.headers.append('Authorization', value);
    return next(attempt);
  };
}

/** Adds the client's credentials, unless the call brings its own. */
export function withAuth(
  next: Send,
  setup: MethodSetup<typeof authSettings & typeof interceptorSettings> & SendSetup,
): Send {
  const { basic, bearer, oauth2, tokenSource, apiKey, none } = setup.settings.auth ?? {};
  if (none) return withoutAuthorization(next);
  if (apiKey) return withApiKey(next, setup);
  if (bearer !== undefined) return withAuthorization(next, `Bearer ${bearer}`);
  if (oauth2 ?? tokenSource) return withToken(next, setup);
  if (!basic) return next;
  if (basic.username === undefined || basic.username.includes(':')) {
    throw wrongSetting(setup, 'auth.basic', 'auth.basic needs a username without a colon');
  }
  return withAuthorization(next, basicCredentials(basic.username, basic.password ?? ''));
}
