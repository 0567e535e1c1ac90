import { parseEndpoint } from '../http/endpoint.js';
import {
  codeOf,
  FeignDecodeError,
  FeignNetworkError,
  FeignTimeoutError,
  FeignTokenError,
  messageOf,
} from '../http/errors.js';
import { FeignHeaders, type HeaderValues, retryAfterOf } from '../http/headers.js';
import { maskSecrets, type Redactor } from '../http/redactor.js';
import { aim, FeignRequest } from '../http/request.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import { isMissing } from '../text/values.js';
import type { SideChannel } from '../transport/side-channel.js';
import { TokenFailure } from './token-source.js';

type Reply = Awaited<ReturnType<SideChannel>>;

const LONGEST_RETRY_AFTER = 300_000;
const LONGEST_WORDS = 300;

const nameOf = (what: string, url: string): string => {
  const { origin, path } = parseEndpoint(url);
  return `the ${what} ${origin}${path}`;
};

const unreadable = (message: string): TokenFailure =>
  new TokenFailure(message, { isOutage: false, toError: (text, origin) => new FeignDecodeError(text, origin) });

function refusal(name: string, { status, headers, json }: Reply, mask: (text: string) => string): TokenFailure {
  const { error, error_description: description, errorCode, errorSummary } = Object(json) as Record<string, unknown>;
  const shown = (...values: unknown[]): string =>
    mask(values.filter((each) => typeof each === 'string').join(', ')).slice(0, LONGEST_WORDS);
  const [code, words] = [shown(error, errorCode), shown(description, errorSummary)];
  const isOutage = isOutageStatus(status);
  return new TokenFailure(`${name} answered ${status}${code && ` (${code})`}${words && `: ${words}`}`, {
    isOutage,
    busyFor: isOutage ? Math.min(retryAfterOf(headers) ?? 0, LONGEST_RETRY_AFTER) : undefined,
    toError: (message, origin) => new FeignTokenError(message, origin, { status, isOutage }),
  });
}

/** Where an issuer may describe itself, in the order in which Spring asks. */
function wellKnownUrls(issuer: string): string[] {
  const { origin, path } = parseEndpoint(issuer);
  const own = path.replace(/\/$/, '');
  const paths = [
    `${own}/.well-known/openid-configuration`,
    `/.well-known/openid-configuration${own}`,
    `/.well-known/oauth-authorization-server${own}`,
  ];
  return [...new Set(paths)].map((each) => origin + each);
}

/** An OAuth2 provider's token endpoint. Whatever goes wrong is a `TokenFailure`. */
export class TokenEndpoint {
  #url: string | undefined;

  constructor(
    private readonly place: { readonly tokenUrl?: string; readonly issuer?: string; readonly hasCertificate: boolean },
    private readonly send: SideChannel,
    private readonly redactor: Redactor,
  ) {
    this.#url = place.tokenUrl;
  }

  /** It is looked up until that has worked once. */
  async url(): Promise<string> {
    return (this.#url ??= await this.#discover(this.place.issuer!));
  }

  /** @param secrets The endpoint may repeat them in its refusal. */
  async request(form: URLSearchParams, authorization: string | undefined, secrets: readonly (string | undefined)[]) {
    const url = await this.url();
    const name = nameOf('token endpoint', url);
    const headers = { Authorization: authorization, 'Content-Type': 'application/x-www-form-urlencoded' };
    const { request, reply } = await this.#ask(name, url, headers, form.toString());
    const hidden = (text: string): string => maskSecrets(text, secrets);
    if (!isSuccess(reply.status)) throw refusal(name, reply, (text) => this.redactor.text(hidden(text), request));

    const {
      access_token: token,
      token_type: type,
      expires_in: seconds,
    } = Object(reply.json) as Record<string, unknown>;
    const isBearer = isMissing(type) || (typeof type === 'string' && /^bearer[ _-]?(token)?$/i.test(type));
    if (typeof token !== 'string' || !/^[\x20-\x7e]+$/.test(token) || !isBearer)
      throw unreadable(`${name} answered without a bearer access_token`);
    const isKnown =
      (typeof seconds === 'number' || (typeof seconds === 'string' && seconds !== '')) && Number(seconds) >= 0;
    return { token, expiresIn: isKnown ? Number(seconds) : undefined };
  }

  async #discover(issuer: string): Promise<string> {
    const name = nameOf('issuer', issuer);
    let reply!: Reply;
    for (const url of wellKnownUrls(issuer)) {
      ({ reply } = await this.#ask(name, url));
      if (reply.status < 400 || isOutageStatus(reply.status)) break;
    }
    if (!isSuccess(reply.status)) throw refusal(`the look-up of ${name}`, reply, (text) => this.redactor.text(text));
    const found = Object(reply.json) as {
      issuer?: unknown;
      token_endpoint?: unknown;
      mtls_endpoint_aliases?: typeof found;
    };
    if (String(found.issuer).replace(/\/$/, '') !== issuer.replace(/\/$/, ''))
      throw unreadable(`${name} calls itself ${this.redactor.text(String(found.issuer)).slice(0, LONGEST_WORDS)}`);
    const url = (this.place.hasCertificate && found.mtls_endpoint_aliases?.token_endpoint) || found.token_endpoint;
    const scheme = issuer.startsWith('https:') ? /^https:\/\// : /^https?:\/\//;
    if (typeof url === 'string' && scheme.test(url) && URL.canParse(url)) return url;
    throw unreadable(`${name} names no token_endpoint that is as secure as itself`);
  }

  async #ask(name: string, url: string, headers?: HeaderValues, body?: string) {
    const request = new FeignRequest('', body ? 'POST' : 'GET', '', undefined, new FeignHeaders(headers));
    request.body = body;
    aim(request, parseEndpoint(url));
    try {
      return { request, reply: await this.send(request) };
    } catch (error) {
      const code = codeOf(error);
      throw new TokenFailure(`${name} cannot be reached: ${messageOf(error)}`, {
        isOutage: true,
        toError: (message, origin) =>
          code ? new FeignNetworkError(message, origin, code) : new FeignTimeoutError(message, origin),
      });
    }
  }
}
