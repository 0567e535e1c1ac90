import { printable } from '../text/printable.js';
import { messageOf, type RequestSummary } from './errors.js';
import type { FeignHeaders } from './headers.js';
import { maskJsonStructure } from './masking/json.js';
import { MASK, maskSecrets } from './masking/mask.js';
import { formsOf, maskInUrl, partsBeyondRoute, splitAtOrigin } from './masking/path-secrets.js';
import { findRequestSecrets, MIN_SECRET_LENGTH } from './masking/request-secrets.js';
import { SecretNames } from './masking/secret-names.js';
import { maskText, maskUrl, MAX_SEARCHED_LENGTH } from './masking/text.js';
import type { FeignRequest } from './request.js';

export { MASK, maskSecrets };
export { bodySources } from './masking/request-secrets.js';

const MAX_MESSAGE_LENGTH = 2 ** 14;

const LEADING_SLASH = /^\//;
const BYTE_ORDER_MARK = /^\ufeff/;
/**
 * Matches a JSON object or list that starts a line, as in JSON Lines, or follows the `data:` of a server-sent event.
 */
const JSON_LINE = /(?<=^|^data: ?)[[{].*/gm;

/** The secrets that have no name where they are sent, as in a path. */
interface UnnamedSecrets {
  readonly values: readonly string[];
  /** If this is set, the whole path and query of a URL are secret, and this route is shown in their place. */
  readonly route?: string;
}

/** Masks secrets. All text from outside must pass through a `Redactor` before it goes into a message or a log. */
export class Redactor {
  readonly #names: SecretNames;
  readonly #unnamed: UnnamedSecrets;

  /** @param names The names of the `redact` setting, which are secret in addition to the built-in ones. */
  constructor(names: readonly string[] | SecretNames = [], unnamed: UnnamedSecrets = { values: [] }) {
    this.#names = names instanceof SecretNames ? names : SecretNames.with(names);
    this.#unnamed = unnamed;
  }

  /** Returns a redactor that also masks these values, wherever they occur. */
  withValues(values: readonly string[]): Redactor {
    if (values.length === 0) return this;
    return new Redactor(this.#names, { ...this.#unnamed, values: formsOf([...this.#unnamed.values, ...values]) });
  }

  /** Returns a redactor that also masks the values of those placeholders whose names are secret. */
  withPlaceholders(placeholders: readonly { name: string; value: string }[]): Redactor {
    const secret = placeholders.filter(({ name }) => this.#names.hasPlaceholder(name));
    // If a value is a whole URL, its origin can still be shown.
    const values = secret.map(({ value }) => splitAtOrigin(value).rest.replace(LEADING_SLASH, ''));
    return this.withValues(values);
  }

  /** Returns a redactor that shows this route in place of each URL's path and query. */
  showingOnly(route: string): Redactor {
    return new Redactor(this.#names, { ...this.#unnamed, route });
  }

  /** Tells whether a header, a parameter or a field of this name holds a secret. */
  isSecret(name: string): boolean {
    return this.#names.has(name);
  }

  /** Masks a URL's credentials, its secret parameters and the secrets in its path. */
  url(url: string): string {
    const { values, route } = this.#unnamed;
    const masked = maskUrl(url, this.#names);
    return route === undefined ? maskInUrl(masked, values) : splitAtOrigin(masked).origin + route;
  }

  /** Like `url`, for an address or a path that is only a part of a request's URL. A secret path is shown as `/***`. */
  address(address: string): string {
    const { values, route } = this.#unnamed;
    const masked = maskUrl(address, this.#names);
    const { origin, rest } = splitAtOrigin(masked);
    const isPathSecret = route !== undefined && rest !== '';
    return isPathSecret ? `${origin}/${MASK}` : maskInUrl(masked, values);
  }

  /** Masks the secret values in a route, such as `/bot123/users/{id}`. */
  route(route: string): string {
    return maskInUrl(route, this.#unnamed.values);
  }

  /** Masks secret fields, and the request's own secrets wherever the text repeats them. Returns a single line. */
  text(text: string, request?: FeignRequest): string {
    // The known values go first, since masking a part of one by its shape would leave the rest of it unrecognized.
    let masked = this.knownValues(text.slice(0, MAX_SEARCHED_LENGTH), request);
    masked = maskText(masked, this.#names);
    if (request) masked = maskSecrets(masked, findRequestSecrets(request, this.#names));
    if (masked.length > MAX_MESSAGE_LENGTH) masked = `${masked.slice(0, MAX_MESSAGE_LENGTH)}...`;
    return printable(masked);
  }

  /** Masks only the secrets that have no name where they are sent, and leaves the rest of the text as it is. */
  knownValues(text: string, request?: FeignRequest): string {
    const { values, route } = this.#unnamed;
    const hiddenParts = request && route !== undefined ? partsBeyondRoute(request.url, route) : [];
    const secrets = [...hiddenParts, ...values].filter((secret) => secret.length >= MIN_SECRET_LENGTH);
    return maskSecrets(text, secrets);
  }

  /**
   * Returns the error if it can safely be the `cause` of a `FeignError`. Returns undefined if its message holds
   * anything that `text()` would mask or change.
   */
  cause(error: unknown, request?: FeignRequest): unknown {
    const message = messageOf(error);
    return this.text(message, request) === message ? error : undefined;
  }

  /** Masks a body for the log. Beyond what `text` does, it masks whole JSON objects and lists under a secret name. */
  body(text: string, request: FeignRequest): string {
    const withoutMark = text.replace(BYTE_ORDER_MARK, '');
    // Go and PHP escape `/` and `&` in JSON, which would keep a URL from being recognized.
    const unescaped = withoutMark.replaceAll('\\/', '/').replaceAll('\\u0026', '&');
    const masked = maskJsonStructure(unescaped, this.#names) ?? this.#maskJsonLines(unescaped);
    return this.text(masked, request);
  }

  /**
   * Returns the headers as an object, with their secrets masked. It also masks the request's secrets in their values.
   */
  headers(headers: FeignHeaders, request?: FeignRequest): Record<string, string> {
    // The request is searched once here, and not by `text` for each header.
    const requestSecrets = request ? findRequestSecrets(request, this.#names) : [];

    // A repeated header is masked once, with all its values.
    const names = new Set([...headers].map(([name]) => name));
    const entries = [...names].map((name): [string, string] => {
      if (this.isSecret(name)) return [name, MASK];

      // The value may be a URL, as that of `Location` is.
      const value = this.knownValues(maskUrl(headers.get(name)!, this.#names), request);
      return [name, this.text(maskSecrets(value, requestSecrets))];
    });
    return Object.fromEntries(entries);
  }

  /** Returns the verb and the masked URL, as in `GET http://host/users?token=***`. */
  line(request: FeignRequest): string {
    return `${request.method} ${this.url(request.url)}`;
  }

  summary(request: FeignRequest): RequestSummary {
    return { method: request.method, url: this.url(request.url), headers: this.headers(request.headers) };
  }

  #maskJsonLines(text: string): string {
    return text.replace(JSON_LINE, (line) => maskJsonStructure(line, this.#names) ?? line);
  }
}
