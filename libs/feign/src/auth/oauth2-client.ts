import type { Cancellation } from '../async/cancellation.js';
import { basicCredentials } from '../http/headers.js';
import { percentEncode } from '../http/query.js';
import type { Redactor } from '../http/redactor.js';
import { sideChannel } from '../transport/side-channel.js';
import type { Wire } from '../transport/wire.js';
import { type AssertionOptions, assertionSigner, type SignAssertion } from './client-assertion.js';
import type { OAuth2Settings } from './oauth2.js';
import { TokenEndpoint } from './token-endpoint.js';

export interface OAuth2Options {
  readonly settings: OAuth2Settings;
  /** The key for `private_key_jwt`, if the client has one. */
  readonly assertion: AssertionOptions | undefined;
  /** The pool through which the provider is reached. */
  readonly wire: Wire;
  /** Whether that pool presents a client certificate. */
  readonly hasCertificate: boolean;
}

const URN = 'urn:ietf:params:oauth';

function grantFields(grant: OAuth2Settings['grant'], subjectToken: string): Record<string, string> {
  switch (grant) {
    case 'token-exchange':
      return {
        grant_type: `${URN}:grant-type:token-exchange`,
        subject_token: subjectToken,
        subject_token_type: `${URN}:token-type:access_token`,
      };
    case 'on-behalf-of':
      return {
        grant_type: `${URN}:grant-type:jwt-bearer`,
        assertion: subjectToken,
        requested_token_use: 'on_behalf_of',
      };
    default:
      return { grant_type: 'client_credentials' };
  }
}

/** Writes the token requests of one OAuth2 client: its grant, and the proof of who it is. */
export class OAuth2Client {
  readonly #settings: OAuth2Settings;
  readonly #endpoint: TokenEndpoint;
  readonly #signAssertion: SignAssertion | undefined;

  constructor({ settings, assertion, wire, hasCertificate }: OAuth2Options, redactor: Redactor, closing: Cancellation) {
    const { tokenUrl, issuer } = settings;
    const openChannel = (timeout: number) => sideChannel(wire, redactor, closing, timeout);
    this.#settings = settings;
    this.#endpoint = new TokenEndpoint({ tokenUrl, issuer, hasCertificate }, openChannel, redactor);
    this.#signAssertion = assertion && assertionSigner(assertion);
  }

  /** @param subjectToken The user's token, for a grant that trades it. */
  async requestToken(subjectToken: string, timeout: number): Promise<{ token: string; expiresIn?: number }> {
    const { clientId = '', clientSecret, credentialsIn, grant, scopes, audience, parameters = {} } = this.#settings;
    const form = new URLSearchParams(grantFields(grant, subjectToken));
    if (scopes?.length) form.set('scope', scopes.join(' '));
    if (audience) form.set('audience', audience);

    let authorization: string | undefined;
    if (this.#signAssertion) {
      const assertionAudience = this.#settings.assertionAudience ?? (await this.#endpoint.url(timeout));
      form.set('client_id', clientId);
      form.set('client_assertion_type', `${URN}:client-assertion-type:jwt-bearer`);
      form.set('client_assertion', await this.#signAssertion(assertionAudience));
    } else if (clientSecret && credentialsIn !== 'body') {
      authorization = basicCredentials(percentEncode(clientId), percentEncode(clientSecret));
    } else {
      form.set('client_id', clientId);
      if (clientSecret) form.set('client_secret', clientSecret);
    }

    // The setting `parameters` comes last, so that it can replace any field above.
    for (const [name, values] of Object.entries(parameters)) {
      form.delete(name);
      for (const value of values) form.append(name, value);
    }
    return this.#endpoint.requestToken({ form, authorization, secrets: [clientSecret, subjectToken] }, timeout);
  }
}
