import type { Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { basicCredentials } from '../http/headers.js';
import { percentEncode } from '../http/query.js';
import { copyRequest, isReadable } from '../http/request.js';
import { choice, list, namedValues, secret, section, text, url } from '../settings/kinds.js';
import { certificatesOf, poolOf } from '../transport/connections.js';
import { customWire } from '../transport/custom-wire.js';
import type { SendSetup } from '../transport/send.js';
import { tlsSettings } from '../transport/tls.js';
import type { Wire } from '../transport/wire.js';
import { type TokenRequest, TokenSource } from './token-source.js';

export const oauth2Settings = section({
  tokenUrl: url,
  clientId: text,
  clientSecret: secret,
  scopes: list(text),
  audience: text,
  /** Where the client's credentials go: in a Basic header, or in the form. */
  credentialsIn: choice(['header', 'body']),
  /** More fields of the token request, such as `resource`. */
  parameters: namedValues('parameter'),
  /** As the client's `tls`. Without it, the system's authorities count as well as the client's `tls.ca`. */
  tls: tlsSettings,
});

type Options = NonNullable<typeof oauth2Settings.value>;

const TOKEN_TIMEOUT = 30_000;

function requestFor(options: Options): TokenRequest {
  const { tokenUrl = '', clientId = '', clientSecret = '', scopes, audience, credentialsIn, parameters = {} } = options;
  const form = new URLSearchParams({ grant_type: 'client_credentials' });
  if (scopes?.length) form.set('scope', scopes.join(' '));
  if (audience) form.set('audience', audience);
  if (credentialsIn === 'body') {
    form.set('client_id', clientId);
    form.set('client_secret', clientSecret);
  }
  for (const [name, values] of Object.entries(parameters)) {
    form.delete(name);
    for (const value of values) form.append(name, value);
  }
  const authorization =
    credentialsIn === 'body' ? undefined : basicCredentials(percentEncode(clientId), percentEncode(clientSecret));
  return { tokenUrl, form: form.toString(), authorization };
}

function tokenWire(setup: SendSetup, options: Options): Wire {
  const { client, settings, resources } = setup;
  if (client.mock) return customWire(client.mock.tokenEndpoint);
  const { transport } = settings;
  const own = certificatesOf(options.tls, 'auth.oauth2.tls', resources);
  if (own) return poolOf(setup, typeof transport === 'string' ? transport : 'axios', own);
  const inherited = certificatesOf(settings.tls, 'tls', resources);
  return poolOf(setup, transport, inherited?.ca === undefined ? inherited : { ...inherited, trustsSystem: true });
}

/** Adds the token. After a 401 it is renewed and the request replayed, once for each call. */
export function withOAuth2(next: Send, setup: SendSetup, options: Options): Send {
  const missing = (['tokenUrl', 'clientId', 'clientSecret'] as const).filter((key) => !options[key]);
  if (missing.length > 0) throw wrongSetting(setup, 'auth.oauth2', `auth.oauth2 needs ${missing.join(' and ')}`);
  const { client, settings, logger, redactor, keep } = setup;
  const wire = tokenWire(setup, options);
  const timeout = Math.min(settings.readTimeout || Infinity, TOKEN_TIMEOUT);
  const create = () => new TokenSource(requestFor(options), wire, timeout, { logger, redactor });
  const tokens = keep('token', [options, identityOf(client.mock ?? wire)], create);
  const replayed = new WeakSet<Call>();

  return async (attempt) => {
    const { call, request: aimed } = attempt;
    if (aimed.headers.has('authorization')) return next(attempt);
    for (;;) {
      const token = await tokens.token(attempt);
      const request = copyRequest(aimed);
      request.headers.set('Authorization', `Bearer ${token.value}`);
      attempt.continueWith(request);
      const response = await next(attempt);
      // After a redirect, the service has already acted on the request, or the 401 is not about this token.
      if (response.status !== 401 || response.request !== request) {
        token.isOnTrial = false;
        return response;
      }
      const hasAnother = tokens.refused(token, replayed.has(call));
      if (!hasAnother || replayed.has(call) || isReadable(request.body)) return response;
      replayed.add(call);
    }
  };
}
