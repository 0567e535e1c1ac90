import { wrongSetting } from '../call/method-setup.js';
import { messageOf } from '../http/errors.js';
import { list, section, type Section } from '../settings/kinds.js';
import { choice, namedValues, secret, text, url } from '../settings/value-kinds.js';
import { certificatesOf, poolOf } from '../transport/connections.js';
import type { SendSetup } from '../transport/send.js';
import { readPem, tlsSettings } from '../transport/tls.js';
import { type AssertionOptions, assertionSigner } from './client-assertion.js';
import type { OAuth2Options } from './oauth2-client.js';

const oauth2Shape = {
  /** The provider's token endpoint. */
  tokenUrl: url,
  /** The provider's issuer URL, in place of `tokenUrl`, which is then looked up. */
  issuer: url.added(),
  /** The client's id at the provider. Required. */
  clientId: text,
  /** The client's secret. Required, unless there is a `privateKey` or a TLS certificate. */
  clientSecret: secret,
  /** The key for `private_key_jwt`, in place of a secret: PEM text or a file's path. */
  privateKey: secret.with({ isFile: true }).added(),
  /** The `kid` of the assertion that `privateKey` signs. */
  keyId: text.added(),
  /** The assertion's algorithm, such as `PS256`. If unset, `RS256`, `ES256` or the like, by the key. */
  algorithm: choice(['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA']).added(),
  /** The certificate of `privateKey`. Its thumbprint is sent as `x5t#S256`, which Entra wants. */
  certificate: text.with({ isFile: true }).added(),
  /** The assertion's `aud`. If unset, the token URL. */
  assertionAudience: text.added(),
  /**
   * `client-credentials` if unset. `token-exchange` and `on-behalf-of` trade the bearer token of the incoming request.
   * @see docs/credentials.md#call-as-the-user
   */
  grant: choice(['client-credentials', 'token-exchange', 'on-behalf-of']).added(),
  /** The list of scopes to ask for. */
  scopes: list(text),
  /** The `audience` of the token request, for providers that want one. */
  audience: text,
  /** `body` sends the id and the secret in the form, in place of a Basic `header`. */
  credentialsIn: choice(['header', 'body']),
  /** More fields of the token request, such as `resource`. */
  parameters: namedValues('parameter'),
  /**
   * TLS for the provider, with the keys of `tls`. If unset, the client's `tls` applies, and the system's authorities
   * count too.
   */
  tls: tlsSettings,
};

export type OAuth2Section = Section<typeof oauth2Shape>;
export const oauth2Settings: OAuth2Section = section(oauth2Shape);

export type OAuth2Settings = NonNullable<OAuth2Section['value']>;

/** Whether the grant trades the token of the incoming request, so that each user gets a token of their own. */
export function isUserGrant(settings: OAuth2Settings | undefined): boolean {
  return settings?.grant !== undefined && settings.grant !== 'client-credentials';
}

/** Throws if a required setting is missing, and warns of those that cannot work. */
export function checkOAuth2(setup: SendSetup, settings: OAuth2Settings): void {
  const { tokenUrl, issuer, clientId, clientSecret, privateKey, parameters } = settings;
  const tls = settings.tls ?? setup.settings.tls;

  const missing: string[] = [];
  if (!tokenUrl && !issuer) missing.push('tokenUrl');
  if (!clientId) missing.push('clientId');
  if (!clientSecret && !privateKey && !tls?.cert && !tls?.pfx) missing.push('clientSecret');
  if (missing.length > 0) {
    const alternatives = 'An issuer may stand for the URL, and a privateKey or a TLS certificate for the secret';
    throw wrongSetting(setup, 'auth.oauth2', `auth.oauth2 needs ${missing.join(' and ')}. ${alternatives}`);
  }

  const warn = (problem: string): void => setup.warnOnce(`${setup.client.type.name}: ${problem}.`);
  if (parameters?.grant_type?.includes('refresh_token')) {
    const problem = 'auth.oauth2 sends the same refresh token each time, which a provider that rotates them revokes';
    warn(`${problem}. Use auth.tokenSource`);
  }
  if (privateKey && clientSecret) warn('auth.oauth2.clientSecret is not sent, as there is a privateKey');
  for (const name of ['keyId', 'algorithm', 'certificate', 'assertionAudience'] as const) {
    if (settings[name] && !privateKey) warn(`auth.oauth2.${name} has no effect without a privateKey`);
  }
}

/** The pool through which the provider is reached, with the certificates that it has. */
function connectionToProvider(setup: SendSetup, settings: OAuth2Settings) {
  const { transport } = setup.settings;
  const providerTls = certificatesOf(settings.tls, 'auth.oauth2.tls');
  if (providerTls) {
    // A transport that the user has handed in cannot be given certificates.
    const builtInTransport = typeof transport === 'string' ? transport : 'axios';
    return { tls: providerTls, wire: poolOf(setup, builtInTransport, providerTls) };
  }

  const clientTls = certificatesOf(setup.settings.tls, 'tls');
  // The client's `ca` is meant for its service. The provider often has a public certificate, so the system's
  // authorities are trusted too.
  const hasOwnCa = clientTls?.ca !== undefined;
  const tls = hasOwnCa ? { ...clientTls, trustsSystem: true } : clientTls;
  return { tls, wire: poolOf(setup, transport, tls) };
}

/** Reads the files that the settings name, and finds the pool through which the provider is reached. */
export function oauth2OptionsOf(setup: SendSetup, settings: OAuth2Settings): OAuth2Options {
  const { tls, wire } = connectionToProvider(setup, settings);
  const hasCertificate = Boolean(tls?.cert ?? tls?.pfx);
  return { settings, assertion: readAssertionKey(setup, settings), wire, hasCertificate };
}

function readAssertionKey(setup: SendSetup, settings: OAuth2Settings): AssertionOptions | undefined {
  const { clientId = '', keyId, algorithm } = settings;
  try {
    const privateKey = readPem('auth.oauth2.privateKey', settings.privateKey);
    const certificate = readPem('auth.oauth2.certificate', settings.certificate);
    if (!privateKey) return undefined;
    const options = { clientId, privateKey, certificate, keyId, algorithm };
    // The signer is made here only for its checks, so that a wrong key stops start-up with the setting's location.
    assertionSigner(options);
    return options;
  } catch (error) {
    throw wrongSetting(setup, 'auth.oauth2', messageOf(error));
  }
}
