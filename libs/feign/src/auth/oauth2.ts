import type { Cancellation } from '../async/cancellation.js';
import { wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { messageOf } from '../http/errors.js';
import { basicCredentials } from '../http/headers.js';
import { percentEncode } from '../http/query.js';
import { choice, list, namedValues, secret, section, type Section, text, url } from '../settings/kinds.js';
import { certificatesOf, poolOf } from '../transport/connections.js';
import type { SendSetup } from '../transport/send.js';
import { sideChannel } from '../transport/side-channel.js';
import { readPem, tlsSettings } from '../transport/tls.js';
import { assertionSigner } from './client-assertion.js';
import { TokenEndpoint } from './token-endpoint.js';
import type { TokenSource } from './token-source.js';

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

type Options = NonNullable<typeof oauth2Settings.value>;

const URN = 'urn:ietf:params:oauth';
const GRANTS = {
  'client-credentials': () => ({ grant_type: 'client_credentials' }),
  'token-exchange': (subject: string) => ({
    grant_type: `${URN}:grant-type:token-exchange`,
    subject_token: subject,
    subject_token_type: `${URN}:token-type:access_token`,
  }),
  'on-behalf-of': (subject: string) => ({
    grant_type: `${URN}:grant-type:jwt-bearer`,
    assertion: subject,
    requested_token_use: 'on_behalf_of',
  }),
};

export const isUserGrant = ({ grant = 'client-credentials' }: Partial<Options> = {}): boolean =>
  grant !== 'client-credentials';

export function checkOAuth2(setup: SendSetup, options: Options): void {
  const { tokenUrl, issuer, clientId, clientSecret, privateKey, parameters, tls = setup.settings.tls } = options;
  const missing = [
    !(tokenUrl ?? issuer) && 'tokenUrl',
    !clientId && 'clientId',
    !(clientSecret || privateKey || tls?.cert || tls?.pfx) && 'clientSecret',
  ].filter(Boolean);
  const others = '. An issuer may stand for the URL, and a privateKey or a TLS certificate for the secret';
  if (missing.length > 0)
    throw wrongSetting(setup, 'auth.oauth2', `auth.oauth2 needs ${missing.join(' and ')}${others}`);
  const warn = (problem: string): void => setup.warnOnce(`${setup.client.type.name}: auth.oauth2${problem}.`);
  if (parameters?.grant_type?.includes('refresh_token'))
    warn(' sends the same refresh token each time, which a provider that rotates them revokes. Use auth.tokenSource');
  if (privateKey && clientSecret) warn('.clientSecret is not sent, as there is a privateKey');
  for (const name of ['keyId', 'algorithm', 'certificate', 'assertionAudience'] as const)
    if (options[name] && !privateKey) warn(`.${name} has no effect without a privateKey`);
}

function tokenWire(setup: SendSetup, options: Options) {
  const { settings, resources } = setup;
  const { transport } = settings;
  const own = certificatesOf(options.tls, 'auth.oauth2.tls', resources);
  const tls = own ?? certificatesOf(settings.tls, 'tls', resources);
  const wire = own
    ? poolOf(setup, typeof transport === 'string' ? transport : 'axios', own)
    : poolOf(setup, transport, tls?.ca === undefined ? tls : { ...tls, trustsSystem: true });
  return { wire, hasCertificate: !!(tls?.cert ?? tls?.pfx) };
}

function signerOf(setup: SendSetup, options: Options) {
  try {
    const [privateKey, certificate] = (['privateKey', 'certificate'] as const).map((name) =>
      readPem(`auth.oauth2.${name}`, options[name]),
    );
    const { clientId = '' } = options;
    return {
      pems: [privateKey, certificate],
      sign: privateKey && assertionSigner({ ...options, clientId, privateKey, certificate }),
    };
  } catch (error) {
    throw wrongSetting(setup, 'auth.oauth2', messageOf(error));
  }
}

/** Makes a token source for each incoming token; or, for the client's own grant, for none. */
export interface TokenSources {
  /** Equal for those that give the same tokens. */
  readonly key: unknown;
  open(closing: Cancellation): (subject: string) => TokenSource;
}

export function oauth2Sources(setup: SendSetup, options: Options, timeout: number): TokenSources {
  const { clientId = '', clientSecret, scopes, audience, grant = 'client-credentials', parameters = {} } = options;
  const { redactor } = setup;
  const { wire, hasCertificate } = tokenWire(setup, options);
  const { pems, sign } = signerOf(setup, options);
  const isBasic = !sign && !!clientSecret && options.credentialsIn !== 'body';

  async function credentialsFor(endpoint: TokenEndpoint): Promise<Record<string, string>> {
    if (isBasic) return {};
    if (!sign) return { client_id: clientId, ...(clientSecret && { client_secret: clientSecret }) };
    const assertion = await sign(options.assertionAudience ?? (await endpoint.url()));
    return {
      client_id: clientId,
      client_assertion_type: `${URN}:client-assertion-type:jwt-bearer`,
      client_assertion: assertion,
    };
  }

  async function tokenFor(endpoint: TokenEndpoint, subject: string) {
    const wanted = { ...(scopes?.length && { scope: scopes.join(' ') }), ...(audience && { audience }) };
    const form = new URLSearchParams({ ...GRANTS[grant](subject), ...wanted, ...(await credentialsFor(endpoint)) });
    for (const [name, values] of Object.entries(parameters)) {
      form.delete(name);
      for (const value of values) form.append(name, value);
    }
    const authorization = isBasic ? basicCredentials(percentEncode(clientId), percentEncode(clientSecret)) : undefined;
    return endpoint.request(form, authorization, [clientSecret, subject]);
  }

  return {
    key: [options, pems, identityOf(wire)],
    open(closing) {
      const endpoint = new TokenEndpoint(
        { ...options, hasCertificate },
        sideChannel(wire, redactor, closing, timeout),
        redactor,
      );
      return (subject) => ({ token: () => tokenFor(endpoint, subject) });
    },
  };
}
