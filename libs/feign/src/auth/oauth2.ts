import { z } from 'zod';
import type { Attempt, Send } from '../call/attempt.js';
import { Cancellation } from '../call/cancellation.js';
import { wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { parseEndpoint } from '../http/endpoint.js';
import {
  codeOf,
  FeignDecodeError,
  FeignNetworkError,
  FeignResponseError,
  FeignTimeoutError,
  messageOf,
} from '../http/errors.js';
import { basicCredentials, FeignHeaders } from '../http/headers.js';
import { percentEncode } from '../http/query.js';
import { aim, copyRequest, FeignRequest, isReadable } from '../http/request.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import { choice, list, type Resolved, secret, text, url } from '../settings/kinds.js';
import { wireOf } from '../transport/connections.js';
import { customWire } from '../transport/custom-wire.js';
import type { SendSetup } from '../transport/send.js';
import { type SideChannel, sideChannel } from '../transport/side-channel.js';
import type { Wire } from '../transport/wire.js';

export const oauth2Settings = {
  tokenUrl: url,
  clientId: text,
  clientSecret: secret,
  scopes: list(text),
  audience: text,
  /** Where the client's credentials go: in a Basic header, or in the form. */
  credentialsIn: choice(['header', 'body']),
};

type Options = Resolved<typeof oauth2Settings>;
type OAuth2Options = Options & Record<'tokenUrl' | 'clientId' | 'clientSecret', string>;

const grant = z.object({
  access_token: z.string().regex(/^[\x20-\x7e]+$/),
  token_type: z
    .string()
    .regex(/^bearer$/i)
    .nullish(),
  expires_in: z.coerce.number().positive().optional().catch(undefined),
});
/** Only the codes of RFC 6749 are repeated: other text from the endpoint may quote the secret. */
const refusal = z.object({ error: z.string().regex(/^(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}$/) });

const LONGEST_MARGIN = 60_000;
const TOKEN_TIMEOUT = 30_000;

/** What went wrong at the token endpoint, to be told to each call that waited. */
type Failure = (attempt: Attempt) => Error;

/** The client-credentials token of one client: cached, renewed early, and fetched once however many calls wait. */
class TokenSource {
  readonly #closing = new Cancellation();
  readonly #send: SideChannel;
  #current: { token: string; renewAt: number; expiresAt: number } | undefined;
  #fetching: Promise<string | Failure> | undefined;

  constructor(
    private readonly options: OAuth2Options,
    wire: Wire,
    { settings, redactor }: SendSetup,
  ) {
    this.#send = sideChannel(wire, redactor, this.#closing, Math.min(settings.readTimeout || Infinity, TOKEN_TIMEOUT));
  }

  close(): void {
    this.#closing.abort(new Error('the client is closed'));
  }

  async token(attempt: Attempt): Promise<string> {
    if (this.#current && performance.now() < this.#current.renewAt) return this.#current.token;
    const outcome = await (this.#fetching ??= this.#fetch().finally(() => (this.#fetching = undefined)));
    if (typeof outcome === 'string') return outcome;
    if (this.#current && performance.now() < this.#current.expiresAt) return this.#current.token;
    throw outcome(attempt);
  }

  /** Forgets a refused token, unless another call has already replaced it. */
  discard(token: string): void {
    if (this.#current?.token === token) this.#current = undefined;
  }

  async #fetch(): Promise<string | Failure> {
    const { origin, path } = parseEndpoint(this.options.tokenUrl);
    const name = `the token endpoint ${origin}${path}`;
    const asked = performance.now();
    try {
      const { status, json } = await this.#send(this.#request());
      if (!isSuccess(status)) {
        const body = refusal.safeParse(json).data;
        const message = `${name} answered ${status}${body ? ` (${body.error})` : ''}`;
        return (attempt) => {
          if (isOutageStatus(status)) attempt.report({ fault: 'token' });
          return new FeignResponseError(message, attempt.origin, { status, headers: new FeignHeaders(), body });
        };
      }
      const { data } = grant.safeParse(json);
      if (!data)
        return (attempt) => new FeignDecodeError(`${name} answered without a bearer access_token`, attempt.origin);
      const lifetime = (data.expires_in ?? Infinity) * 1000;
      const expiresAt = asked + lifetime;
      this.#current = {
        token: data.access_token,
        renewAt: expiresAt - Math.min(lifetime / 5, LONGEST_MARGIN),
        expiresAt,
      };
      return data.access_token;
    } catch (error) {
      const message = `${name} cannot be reached: ${messageOf(error)}`;
      const code = codeOf(error);
      return (attempt) => {
        attempt.report({ fault: 'token' });
        return code
          ? new FeignNetworkError(message, attempt.origin, code)
          : new FeignTimeoutError(message, attempt.origin);
      };
    }
  }

  #request(): FeignRequest {
    const { tokenUrl, clientId, clientSecret, scopes, audience, credentialsIn } = this.options;
    const request = new FeignRequest('', 'POST', '');
    const form = new URLSearchParams({ grant_type: 'client_credentials' });
    if (scopes?.length) form.set('scope', scopes.join(' '));
    if (audience) form.set('audience', audience);
    if (credentialsIn === 'body') {
      form.set('client_id', clientId);
      form.set('client_secret', clientSecret);
    } else {
      request.headers.set('Authorization', basicCredentials(percentEncode(clientId), percentEncode(clientSecret)));
    }
    request.headers.set('Content-Type', 'application/x-www-form-urlencoded');
    request.body = form.toString();
    aim(request, parseEndpoint(tokenUrl));
    return request;
  }
}

/** Adds the token. After a 401 it is renewed and the request replayed, once for each call. */
export function withOAuth2(next: Send, setup: SendSetup, options: Options): Send {
  const missing = (['tokenUrl', 'clientId', 'clientSecret'] as const).filter((key) => !options[key]);
  if (missing.length > 0) throw wrongSetting(setup, 'auth.oauth2', `auth.oauth2 needs ${missing.join(' and ')}`);
  const { mock } = setup.client;
  const wire = mock ? customWire(mock.tokenEndpoint) : wireOf(setup);
  const tokens = setup.keep(
    'token',
    [options, identityOf(mock ?? wire)],
    () => new TokenSource(options as OAuth2Options, wire, setup),
  );
  const replayed = new WeakSet<object>();
  return async (attempt) => {
    const aimed = attempt.request;
    if (aimed.headers.has('authorization')) return next(attempt);
    for (;;) {
      const token = await tokens.token(attempt);
      const request = copyRequest(aimed);
      request.headers.set('Authorization', `Bearer ${token}`);
      attempt.continueWith(request);
      const response = await next(attempt);
      // After a redirect, the service has already acted on the request, or the 401 is not about this token.
      if (response.status !== 401 || response.request !== request) return response;
      tokens.discard(token);
      if (replayed.has(attempt.call) || isReadable(request.body)) return response;
      replayed.add(attempt.call);
    }
  };
}
