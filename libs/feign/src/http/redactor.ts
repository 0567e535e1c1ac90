import { printable } from '../text/printable.js';
import { messageOf, type RequestSummary } from './errors.js';
import type { FeignHeaders } from './headers.js';
import { maskJsonStructure } from './masking/json.js';
import { MASK, maskSecrets } from './masking/mask.js';
import { findRequestSecrets } from './masking/request-secrets.js';
import { SecretNames } from './masking/secret-names.js';
import { maskText, maskUrl, MAX_SEARCHED_LENGTH } from './masking/text.js';
import { UrlSecrets } from './masking/url-secrets.js';
import type { FeignRequest } from './request.js';

export { MASK, maskSecrets };
export { bodySources } from './masking/request-secrets.js';

const MAX_MESSAGE_LENGTH = 2 ** 14;

const BYTE_ORDER_MARK = /^\ufeff/;
/**
 * Matches a JSON object or list that starts a line, as in JSON Lines, or follows the `data:` of a server-sent event.
 */
const JSON_LINE = /(?<=^|^data: ?)[[{].*/gm;

/** The value of each of these headers is a URL. */
const URL_HEADERS = ['location', 'content-location'];

/** Masks secrets. All text from outside must pass through a `Redactor` before it goes into a message or a log. */
export class Redactor {
  readonly #names: SecretNames;

  /** @param names The names of the `redact` setting, which are secret in addition to the built-in ones. */
  constructor(
    names: readonly string[] | SecretNames = [],
    readonly urlSecrets = UrlSecrets.NONE,
  ) {
    this.#names = names instanceof SecretNames ? names : SecretNames.with(names);
  }

  /** Returns a redactor with the same names, and other secrets in its URLs. */
  with(urlSecrets: UrlSecrets): Redactor {
    return new Redactor(this.#names, urlSecrets);
  }

  /** Returns a redactor that also masks the values of those placeholders of a URL whose names are secret. */
  withPlaceholders(placeholders: readonly { name: string; value: string }[]): Redactor {
    const values = placeholders.filter(({ name }) => this.isSecretPlaceholder(name)).map(({ value }) => value);
    return values.length === 0 ? this : this.with(this.urlSecrets.withValues(values));
  }

  /** Tells whether a header, a parameter or a field of this name holds a secret. */
  isSecret(name: string): boolean {
    return this.#names.has(name);
  }

  isSecretPlaceholder(name: string): boolean {
    return this.#names.hasPlaceholder(name);
  }

  /** Masks a URL's credentials, its secret parameters and the secrets in its path. */
  url(url: string): string {
    return maskUrl(this.urlSecrets.maskUrl(url), this.#names);
  }

  /** Like `url`, for an address or a path that is not that of a request, such as a base URL. */
  address(address: string): string {
    return maskUrl(this.urlSecrets.maskAddress(address), this.#names);
  }

  /** Masks secret fields, and the request's own secrets wherever the text repeats them. Returns a single line. */
  text(text: string, request?: FeignRequest): string {
    // The URL's secrets go first, since masking a part of one by its shape would leave the rest of it unrecognized.
    const urlSecrets = request ? this.urlSecrets.withUrl(request.url) : this.urlSecrets;
    let masked = maskText(urlSecrets.maskText(text.slice(0, MAX_SEARCHED_LENGTH)), this.#names);
    if (request) masked = maskSecrets(masked, findRequestSecrets(request, this.#names));
    if (masked.length > MAX_MESSAGE_LENGTH) masked = `${masked.slice(0, MAX_MESSAGE_LENGTH)}...`;
    return printable(masked);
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
    const urlSecrets = request ? this.urlSecrets.withUrl(request.url) : this.urlSecrets;

    // A repeated header is masked once, with all its values.
    const names = new Set([...headers].map(([name]) => name));
    const entries = [...names].map((name): [string, string] => {
      if (this.isSecret(name)) return [name, MASK];

      const sent = headers.get(name)!;
      // The value of any other header may be a URL too, as that of `Referer` is.
      const value = URL_HEADERS.includes(name.toLowerCase())
        ? this.address(sent)
        : maskUrl(urlSecrets.maskText(sent), this.#names);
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
