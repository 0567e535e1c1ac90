import { parseEndpoint } from '../http/endpoint.js';
import {
  codeOf,
  type ErrorOrigin,
  FeignDecodeError,
  FeignNetworkError,
  FeignTimeoutError,
  FeignTokenError,
  messageOf,
} from '../http/errors.js';
import { FeignHeaders, retryAfterOf } from '../http/headers.js';
import { maskSecrets, type Redactor } from '../http/redactor.js';
import { aim, FeignRequest } from '../http/request.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import { isMissing, kindOf } from '../text/values.js';
import type { SideChannel } from '../transport/side-channel.js';
import type { SideResponse } from '../transport/side-response.js';
import { isTokenText, TokenFailure } from './token-source.js';

export interface TokenRequest {
  readonly form: URLSearchParams;
  readonly authorization: string | undefined;
  /** These are masked if the endpoint repeats them in an error. */
  readonly secrets: readonly (string | undefined)[];
}

/** The fields that we read of an issuer's discovery document. */
interface IssuerMetadata {
  issuer?: unknown;
  token_endpoint?: unknown;
  mtls_endpoint_aliases?: { token_endpoint?: unknown };
}

const LONGEST_RETRY_AFTER_MS = 300_000;
/** How many characters of the provider's own text go into a message. */
const LONGEST_QUOTE = 300;
/** Providers also write `bearer`, `BearerToken` and `bearer_token`. */
const BEARER_TYPE = /^bearer[ _-]?(token)?$/i;

const withoutTrailingSlash = (text: string): string => text.replace(/\/$/, '');

/** The request belongs to no method of a client, and gets its whole URL only when it is sent. */
function createRequest(method: 'GET' | 'POST', headers?: FeignHeaders): FeignRequest {
  const methodKey = '';
  const path = '';
  const query = undefined;
  return new FeignRequest(methodKey, method, path, query, headers);
}

/** Names a server in messages, without any credentials of its URL: `the issuer https://host/realm`. */
function describeServer(role: string, url: string, redactor: Redactor): string {
  const { origin, path } = parseEndpoint(url);
  return `the ${role} ${redactor.address(origin + path)}`;
}

function unreadableFailure(message: string): TokenFailure {
  return new TokenFailure(message, { isOutage: false, toError: (text, origin) => new FeignDecodeError(text, origin) });
}

function readFields(server: string, response: SideResponse): Record<string, unknown> {
  try {
    return response.fields();
  } catch (error) {
    throw unreadableFailure(`the response of ${server} cannot be read: ${messageOf(error)}`);
  }
}

/** The failure for an error status. It quotes the fields that OAuth2 defines, and those that Okta sends instead. */
function statusFailure(server: string, response: SideResponse, mask: (text: string) => string): TokenFailure {
  function quote(...values: unknown[]): string {
    const texts = values.filter((value) => typeof value === 'string');
    return mask(texts.join(', ')).slice(0, LONGEST_QUOTE);
  }
  const { status, headers } = response;
  const fields = response.errorFields();
  const code = quote(fields.error, fields.errorCode);
  const description = quote(fields.error_description, fields.errorSummary);

  let message = `${server} answered ${status}`;
  if (code) message += ` (${code})`;
  if (description) message += `: ${description}`;

  const isOutage = isOutageStatus(status);
  return new TokenFailure(message, {
    isOutage,
    busyFor: isOutage ? Math.min(retryAfterOf(headers) ?? 0, LONGEST_RETRY_AFTER_MS) : undefined,
    toError: (text, origin) => new FeignTokenError(text, origin, { status, isOutage }),
  });
}

/** Where an issuer may describe itself, in the order in which Spring asks. */
function wellKnownUrls(issuer: string): string[] {
  const endpoint = parseEndpoint(issuer);
  const path = withoutTrailingSlash(endpoint.path);
  const urls = new Set([
    `${endpoint.origin}${path}/.well-known/openid-configuration`,
    `${endpoint.origin}/.well-known/openid-configuration${path}`,
    `${endpoint.origin}/.well-known/oauth-authorization-server${path}`,
  ]);
  return [...urls];
}

/** Reads `expires_in`, which some providers send as text. Undefined if it is absent or makes no sense. */
function readLifetime(expiresIn: unknown): number | undefined {
  const isNumeric = typeof expiresIn === 'number' || (typeof expiresIn === 'string' && expiresIn !== '');
  return isNumeric && Number(expiresIn) >= 0 ? Number(expiresIn) : undefined;
}

/** An OAuth2 provider's token endpoint. Whatever goes wrong is thrown as a `TokenFailure`. */
export class TokenEndpoint {
  #url: string | undefined;

  constructor(
    private readonly provider: { tokenUrl?: string; issuer?: string; hasCertificate: boolean },
    private readonly openChannel: (timeout: number) => SideChannel,
    private readonly redactor: Redactor,
  ) {
    this.#url = provider.tokenUrl;
  }

  /** Returns the configured token URL, or else looks it up at the issuer. A URL that was found is remembered. */
  async url(timeout: number): Promise<string> {
    this.#url ??= await this.#discover(this.provider.issuer!, timeout);
    return this.#url;
  }

  async requestToken({ form, authorization, secrets }: TokenRequest, timeout: number) {
    const url = await this.url(timeout);
    const server = describeServer('token endpoint', url, this.redactor);
    const headers = new FeignHeaders({
      Authorization: authorization,
      'Content-Type': 'application/x-www-form-urlencoded',
    });
    const request = createRequest('POST', headers);
    request.body = form.toString();

    const response = await this.#send(server, url, request, timeout);
    if (!isSuccess(response.status)) {
      throw statusFailure(server, response, (text) => this.redactor.text(maskSecrets(text, secrets), request));
    }

    const { access_token: token, token_type: type, expires_in: expiresIn } = readFields(server, response);
    const isBearer = isMissing(type) || (typeof type === 'string' && BEARER_TYPE.test(type));
    if (!isTokenText(token) || !isBearer) throw unreadableFailure(`${server} answered without a bearer access_token`);
    return { token, expiresIn: readLifetime(expiresIn) };
  }

  async #discover(issuer: string, timeout: number): Promise<string> {
    const server = describeServer('issuer', issuer, this.redactor);
    const metadata = await this.#fetchMetadata(server, issuer, timeout);

    const claimedIssuer = typeof metadata.issuer === 'string' ? metadata.issuer : kindOf(metadata.issuer);
    if (withoutTrailingSlash(claimedIssuer) !== withoutTrailingSlash(issuer)) {
      throw unreadableFailure(`${server} calls itself ${this.redactor.text(claimedIssuer).slice(0, LONGEST_QUOTE)}`);
    }

    const mutualTlsUrl = this.provider.hasCertificate ? metadata.mtls_endpoint_aliases?.token_endpoint : undefined;
    const url = mutualTlsUrl || metadata.token_endpoint;
    const allowedSchemes = issuer.startsWith('https:') ? ['https://'] : ['https://', 'http://'];
    const hasAllowedScheme = typeof url === 'string' && allowedSchemes.some((scheme) => url.startsWith(scheme));
    if (hasAllowedScheme && URL.canParse(url)) return url;
    throw unreadableFailure(`${server} names no token_endpoint that is as secure as itself`);
  }

  async #fetchMetadata(server: string, issuer: string, timeout: number): Promise<IssuerMetadata> {
    let response!: SideResponse;
    for (const url of wellKnownUrls(issuer)) {
      response = await this.#send(server, url, createRequest('GET'), timeout);
      const isWrongPath = response.status >= 400 && !isOutageStatus(response.status);
      if (!isWrongPath) break;
    }
    if (isSuccess(response.status)) return readFields(server, response);
    throw statusFailure(`the look-up of ${server}`, response, (text) => this.redactor.text(text));
  }

  async #send(server: string, url: string, request: FeignRequest, timeout: number): Promise<SideResponse> {
    aim(request, parseEndpoint(url));
    try {
      return await this.openChannel(timeout)(request);
    } catch (error) {
      if (error instanceof FeignDecodeError) {
        // The body is too large, or its compression is broken.
        const toError = (text: string, origin: ErrorOrigin): Error => new FeignDecodeError(text, origin);
        throw new TokenFailure(`the response of ${server} cannot be read: ${error.message}`, {
          isOutage: true,
          toError,
        });
      }

      // Only a network error has a code. Any other error is reported as a timeout.
      const code = codeOf(error);
      const toError = (text: string, origin: ErrorOrigin): Error =>
        code ? new FeignNetworkError(text, origin, code) : new FeignTimeoutError(text, origin);
      throw new TokenFailure(`${server} cannot be reached: ${messageOf(error)}`, { isOutage: true, toError });
    }
  }
}
