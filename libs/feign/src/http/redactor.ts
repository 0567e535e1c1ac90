import { printable } from '../text/printable.js';
import { messageOf, type RequestSummary } from './errors.js';
import type { FeignHeaders } from './headers.js';
import { maskJsonStructure } from './masking/json.js';
import { MASK, maskSecrets } from './masking/mask.js';
import { findRequestSecrets } from './masking/request-secrets.js';
import { SecretNames } from './masking/secret-names.js';
import { maskNestedUrl, maskText, maskUrl, MAX_SEARCHED_LENGTH } from './masking/text.js';
import type { FeignRequest } from './request.js';

export { MASK, maskSecrets };
export { bodySources } from './masking/request-secrets.js';

const MAX_MESSAGE_LENGTH = 2 ** 14;

const BYTE_ORDER_MARK = /^\ufeff/;
/**
 * Matches a JSON object or list that starts a line, as in JSON Lines, or follows the `data:` of a server-sent event.
 */
const JSON_LINE = /(?<=^|^data: ?)[[{].*/gm;

/** Masks secrets. All text from outside must pass through a `Redactor` before it goes into a message or a log. */
export class Redactor {
  readonly #names: SecretNames;

  /** @param names The names of the `redact` setting, which are secret in addition to the built-in ones. */
  constructor(names: readonly string[] = []) {
    this.#names = new SecretNames(names);
  }

  /** Tells whether a header, a parameter or a field of this name holds a secret. */
  isSecret(name: string): boolean {
    return this.#names.has(name);
  }

  /**
   * Masks a URL's credentials and secret parameters.
   * @param isNested Whether the URL is the value of another URL's parameter, such as an address to return to.
   */
  url(url: string, isNested = false): string {
    return isNested ? maskNestedUrl(url, this.#names) : maskUrl(url, this.#names);
  }

  /** Masks secret fields, and the request's own secrets wherever the text repeats them. Returns a single line. */
  text(text: string, request?: FeignRequest): string {
    let masked = maskText(text.slice(0, MAX_SEARCHED_LENGTH), this.#names);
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

    const entries = [...headers].map(([name]): [string, string] => {
      if (this.isSecret(name)) return [name, MASK];

      // The value may be a URL, as that of `Location` is.
      const value = this.url(headers.get(name)!);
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
