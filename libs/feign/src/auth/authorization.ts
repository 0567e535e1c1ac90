import type { Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { basicCredentials } from '../http/headers.js';
import { secret, section, text, token } from '../settings/kinds.js';
import type { SendSetup } from '../transport/send.js';
import { oauth2Settings, withOAuth2 } from './oauth2.js';

const RIVALS = ['auth.basic', 'auth.bearer', 'auth.oauth2', 'defaultRequestHeaders.authorization'];

export const authSettings = {
  /** One kind of credentials. */
  auth: section({
    basic: section({ username: text, password: secret }),
    bearer: token,
    oauth2: oauth2Settings,
  }).with({ rivals: RIVALS }),
};

function withAuthorization(next: Send, value: string): Send {
  return (attempt) => {
    if (!attempt.request.headers.has('authorization')) attempt.request.headers.append('Authorization', value);
    return next(attempt);
  };
}

/** Adds the client's credentials, unless the call brings its own. */
export function withAuth(next: Send, setup: MethodSetup<typeof authSettings> & SendSetup): Send {
  const { basic, bearer, oauth2 } = setup.settings.auth ?? {};
  if (bearer !== undefined) return withAuthorization(next, `Bearer ${bearer}`);
  if (oauth2) return withOAuth2(next, setup, oauth2);
  if (!basic) return next;
  if (basic.username === undefined || basic.username.includes(':')) {
    throw wrongSetting(setup, 'auth.basic', 'auth.basic needs a username without a colon');
  }
  return withAuthorization(next, basicCredentials(basic.username, basic.password ?? ''));
}
