import { isUtf8 } from 'node:buffer';
import { unescape } from 'node:querystring';
import { printable } from '../text/printable.js';
import { messageOf, type RequestSummary } from './errors.js';
import type { FeignHeaders } from './headers.js';
import type { FeignRequest, RequestBody } from './request.js';

export const MASK = '***';

/** Masks the given secrets wherever a text repeats them. */
export const maskSecrets = (text: string, secrets: readonly (string | undefined)[]): string =>
  secrets.reduce((rest: string, secret) => (secret ? rest.replaceAll(secret, MASK) : rest), text);

const SECRET_NAME =
  /authorization|authentication|cookie|token|secret|passw|passphrase|passcode|pwd|(user|login|admin|new|old|db)pass$|credential|signature|session|jwt|assertion$|(api|access|private|subscription|functions|auth)key|^x?(key|sig|auth|pwd|pass|bearer)$/;
const JWT = /(?<![\w-])eyJ[\w-]{4,}(?:\.[\w-]*){2,4}/g;
/** Shorter values would be found in any text. */
const SHORTEST_SECRET = 6;

const squash = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Patterns of a name and its value, with the text that takes the value's place. */
const FIELDS: [pattern: RegExp, mask: string][] = [
  // JSON within a JSON string.
  [/\\"([^"\\]{1,100})\\"\s*:\s*(\\"(?:[^"\\]|\\\\(?:\\.|[^"\\])|\\[^"\\])*\\"|\d+)/g, `\\"${MASK}\\"`],
  [/"([^"\\]{1,100})"\s*:\s*("(?:[^"\\]|\\.)*"?|[^\s,{}[\]]+)/g, `"${MASK}"`],
  [/(?<![\w%.[\]-])([\w%.[\]-]{1,100})=("[^"]*"|'[^']*'|[^&\s;"'<>?]+)/g, MASK],
  // XML-RPC, and other lists of names and values.
  [/<(?:name|key)>([^<>]{1,100})<\/(?:name|key)>\s*<value>(?:\s*<\w+>)?([^<]+)/gi, MASK],
];

/** The keys under which a validation error names a field, and repeats its value. */
const NAMES_FIELD = /^(field|name|key|path|loc|param(eter)?|property(_?(path|name))?|pointer)$/i;
const REPEATS_VALUE = /^((rejected|invalid|attempted)_?)?value$|^input$/i;
/** A larger body would take too long to search. */
const LARGEST_SEARCHED = 2 ** 20;
const LONGEST_MESSAGE = 2 ** 14;

/** For a body that is compressed or in parts: what it was made from, to search for secrets. */
export const bodySources = new WeakMap<object, RequestBody>();

function searchableTextOf(body: RequestBody | undefined): string | undefined {
  if (typeof body !== 'object') return body;
  if (bodySources.has(body)) return searchableTextOf(bodySources.get(body));
  const isText = body instanceof Uint8Array && body.length <= LARGEST_SEARCHED && isUtf8(body);
  return isText ? Buffer.from(body).toString() : undefined;
}

function unescapeJson(text: string): string {
  try {
    return JSON.parse(`"${text}"`) as string;
  } catch {
    return text;
  }
}

/** The one way for outside text into a message or a log. Masks secrets by name: the built-in names, and those of the `redact` setting. */
export class Redactor {
  readonly #names: Set<string>;

  constructor(names: readonly string[] = []) {
    this.#names = new Set(names.map(squash));
  }

  isSecret(name: string): boolean {
    return [name, ...name.split(/[.[\]]/)].map(squash).some((part) => this.#names.has(part) || SECRET_NAME.test(part));
  }

  /** @param isNested The URL is the value of another's parameter, such as an address to return to. */
  url(url: string, isNested = false): string {
    const hasSecret = (value: string): boolean =>
      !isNested && (this.url(value, true) !== value || this.#hasFields(value));
    return url
      .replace(JWT, MASK)
      .replace(/(^|\/\/)[^/\s]*@/, (all, start: string) => (isNested && start === '' ? all : `${start}${MASK}@`))
      .replace(/(?<=[?&;])([^=&;?]+)=([^&>]*)/g, (pair, name: string, value: string) =>
        this.isSecret(unescape(name)) || hasSecret(unescape(value)) ? `${name}=${MASK}` : pair,
      );
  }

  /** Masks secret fields, and the request's own secrets wherever the text repeats them. It gives one line. */
  text(text: string, request?: FeignRequest): string {
    const masked = this.#mask(text.slice(0, LARGEST_SEARCHED), request);
    return printable(masked.length > LONGEST_MESSAGE ? `${masked.slice(0, LONGEST_MESSAGE)}...` : masked);
  }

  /** An error from outside, as the cause of ours: only if it shows nothing that `text` would hide. */
  cause(error: unknown, request?: FeignRequest): unknown {
    return this.text(messageOf(error), request) === messageOf(error) ? error : undefined;
  }

  /** A body for the log. In JSON, all that stands under a secret name is masked. */
  body(text: string, request: FeignRequest): string {
    // Go and PHP escape these characters of a URL in JSON.
    const plain = text
      .replace(/^\ufeff/, '')
      .replaceAll('\\/', '/')
      .replaceAll('\\u0026', '&');
    return this.text(
      this.#json(plain) ?? plain.replace(/(?<=^|^data: ?)[[{].*/gm, (line) => this.#json(line) ?? line),
      request,
    );
  }

  headers(headers: FeignHeaders, request?: FeignRequest): Record<string, string> {
    // One search of the request's body serves all.
    const secrets = request ? this.#secretsOf(request) : [];
    const hide = (value: string): string => maskSecrets(value, secrets);
    return Object.fromEntries(
      [...headers].map(([name]) => [name, this.isSecret(name) ? MASK : this.text(hide(this.url(headers.get(name)!)))]),
    );
  }

  /** The verb and the masked URL, for messages. */
  line(request: FeignRequest): string {
    return `${request.method} ${this.url(request.url)}`;
  }

  summary(request: FeignRequest): RequestSummary {
    return { method: request.method, url: this.url(request.url), headers: this.headers(request.headers) };
  }

  /** @param found Takes the values that are masked. */
  #mask(text: string, request?: FeignRequest, found: string[] = []): string {
    let result = text.replace(/:\/\/[^\s"'<>]+/g, (url) => this.url(url));
    result = result.replace(/\b(Basic|Bearer) (?=\S*[^\sa-z])[\w.~+/-]{12,}=*/g, `$1 ${MASK}`);
    result = this.#elements(result.replace(JWT, MASK), found);
    for (const [pattern, mask] of FIELDS) result = this.#fields(result, pattern, mask, found);
    return request ? maskSecrets(result, this.#secretsOf(request)) : result;
  }

  /** Whether a decoded value of a form or a query is JSON or XML with a secret in it. */
  #hasFields(value: string, found?: string[]): boolean {
    if (!/^[\s+]*[[{<]/.test(value)) return false;
    // Without `=`, the value cannot be taken for a form again.
    const plain = (this.#json(value) ?? value).replaceAll('=', ' ');
    return this.#mask(plain, undefined, found) !== value.replaceAll('=', ' ');
  }

  #fields(text: string, pattern: RegExp, mask: string, found: string[]): string {
    return text.replace(pattern, (field, name: string, value: string) => {
      const start = field.slice(0, -value.length);
      const isPair = start.endsWith('=');
      const decoded = isPair ? unescape(value.replaceAll('+', ' ')) : value;
      if (this.isSecret(unescape(name))) {
        const secret = decoded.replace(/^\\?["']|\\?["']$/g, '');
        found.push(secret, unescapeJson(secret));
        return start + mask;
      }
      if (isPair && this.#hasFields(decoded, found)) return start + mask;
      // A quoted value may hold fields of its own, as a link does.
      return isPair && /^["']/.test(value) ? start + this.#fields(value, pattern, mask, found) : field;
    });
  }

  /** Masks all that stands in an XML element with a secret name. If it is never closed, that is the text after it. */
  #elements(text: string, found: string[]): string {
    const opening = /<([\w:.-]{1,100})(?:\s[^<>]{0,2000})?(?<!\/)>/g;
    const unclosed = new Set<string>();
    let result = '';
    let done = 0;
    for (let tag; (tag = opening.exec(text));) {
      const name = tag[1]!;
      if (!this.isSecret(name)) continue;
      const start = opening.lastIndex;
      const close = unclosed.has(name) || unclosed.size > 20 ? -1 : text.indexOf(`</${name}`, start);
      if (close < 0) unclosed.add(name);
      const next = text.startsWith('<![CDATA[', start) ? -1 : text.indexOf('<', start);
      const end = close >= 0 ? close : next >= 0 ? next : text.length;
      if (end === start) continue;
      found.push(
        text
          .slice(start, end)
          .replace(/<!\[CDATA\[|]]>|<[^<>]*>/g, '')
          .trim(),
      );
      result += text.slice(done, start) + MASK;
      done = opening.lastIndex = end;
    }
    return result + text.slice(done);
  }

  /** Undefined if the text is not JSON. */
  #json(text: string): string | undefined {
    let isMasked = false;
    try {
      const namesSecret = (parent: object): boolean =>
        Object.entries(parent).some(([key, field]) => NAMES_FIELD.test(key) && this.isSecret([field].flat().join('.')));
      const isSecret = (name: string): boolean => this.isSecret(name);
      const masked = JSON.stringify(JSON.parse(text), function (this: object, name, value: unknown) {
        const isHidden = REPEATS_VALUE.test(name) ? namesSecret(this) : typeof value === 'object' && isSecret(name);
        if (!isHidden) return value;
        isMasked = true;
        return MASK;
      });
      return isMasked ? masked : text;
    } catch {
      return undefined;
    }
  }

  /** The request's secret values in the forms in which a server may repeat them. */
  #secretsOf({ headers, query, body }: FeignRequest): string[] {
    const pairs = query
      .toString()
      .split('&')
      .map((pair) => pair.split('=', 2) as [string, string?]);
    const values = [...headers, ...pairs].flatMap(([name, value = '']) => {
      if (!this.isSecret(unescape(name))) return [];
      const [, basic] = /^basic (.+)/i.exec(value) ?? [];
      const password = basic
        ? Buffer.from(basic, 'base64')
            .toString()
            .replace(/^[^:]*:/, '')
        : '';
      return [value.replace(/^(basic|bearer) /i, ''), unescape(value), password, ...value.split(/(?:^|; )[^=]*=/)];
    });
    const text = searchableTextOf(body);
    if (text && text.length <= LARGEST_SEARCHED) this.#mask(text, undefined, values);
    // A response in JSON repeats a secret with its escapes.
    return [...new Set(values.flatMap((value) => [value, JSON.stringify(value).slice(1, -1)]))]
      .slice(0, 100)
      .filter((value) => value.length >= SHORTEST_SECRET)
      .sort((left, right) => right.length - left.length);
  }
}
