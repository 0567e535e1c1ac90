import { unescape } from 'node:querystring';
import type { RequestSummary } from './errors.js';
import type { FeignHeaders } from './headers.js';
import type { FeignRequest } from './request.js';

export const MASK = '***';

const SECRET_NAME =
  /authorization|authentication|cookie|token|secret|passw|passphrase|credential|signature|session|jwt|(api|access|private|subscription|functions|auth)key|^x?(key|sig|auth|pwd|pass|bearer)$/;
/** Shorter values would be found in any text. */
const SHORTEST_SECRET = 6;

const squash = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Patterns of a name and its value, with the text that takes the value's place. */
const FIELDS: [pattern: RegExp, mask: string][] = [
  // JSON within a JSON string.
  [/\\"([^"\\]{1,100})\\"\s*:\s*(\\"(?:[^"\\]|\\\\\\?.)*\\"|\d+)/g, `\\"${MASK}\\"`],
  [/"([^"\\]{1,100})"\s*:\s*("(?:[^"\\]|\\.)*"?|[^\s,{}[\]]+)/g, `"${MASK}"`],
  [/(?<![\w%.[\]-])([\w%.[\]-]{1,100})=("[^"]*"|'[^']*'|[^&\s;"'<>?]+)/g, MASK],
  [/<([\w:.-]{1,100})(?:\s[^<>]*)?>([^<]+)/g, MASK],
  [/<([\w:.-]{1,100})(?:\s[^<>]*)?>(\s*<!\[CDATA\[[^]*?(?:]]>|$))/g, MASK],
];

/** Masks secrets by name: the built-in names, and those of the `redact` setting. */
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
    const hasSecret = (value: string): boolean => !isNested && this.url(value, true) !== value;
    return url
      .replace(/(^|\/\/)[^/\s]*@/, (all, start: string) => (isNested && start === '' ? all : `${start}${MASK}@`))
      .replace(/(?<=[?&;])([^=&;?]+)=([^&>]*)/g, (pair, name: string, value: string) =>
        this.isSecret(unescape(name)) || hasSecret(unescape(value)) ? `${name}=${MASK}` : pair,
      );
  }

  text(text: string, request?: FeignRequest): string {
    let result = text.replace(/:\/\/[^\s"'<>]+/g, (url) => this.url(url));
    result = result.replace(/\b(Basic|Bearer) (?=\S*[^\sa-z])[\w.~+/-]{12,}=*/g, `$1 ${MASK}`);
    for (const [pattern, mask] of FIELDS) result = this.#fields(result, pattern, mask);
    for (const secret of request ? this.#secretsOf(request) : []) result = result.replaceAll(secret, MASK);
    return result;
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
    return Object.fromEntries(
      [...headers].map(([name]) => [
        name,
        this.isSecret(name) ? MASK : this.text(this.url(headers.get(name)!), request),
      ]),
    );
  }

  /** The verb and the masked URL, for messages. */
  line(request: FeignRequest): string {
    return `${request.method} ${this.url(request.url)}`;
  }

  summary(request: FeignRequest): RequestSummary {
    return { method: request.method, url: this.url(request.url), headers: this.headers(request.headers) };
  }

  #fields(text: string, pattern: RegExp, mask: string): string {
    return text.replace(pattern, (field, name: string, value: string) => {
      const start = field.slice(0, -value.length);
      if (this.isSecret(unescape(name))) return start + mask;
      // A quoted value may hold fields of its own, as a link does.
      return start.endsWith('=') && /^["']/.test(value) ? start + this.#fields(value, pattern, mask) : field;
    });
  }

  /** Undefined if the text is not JSON. */
  #json(text: string): string | undefined {
    let isMasked = false;
    try {
      const masked = JSON.stringify(JSON.parse(text), (name, value: unknown) => {
        if (typeof value !== 'object' || !this.isSecret(name)) return value;
        isMasked = true;
        return MASK;
      });
      return isMasked ? masked : text;
    } catch {
      return undefined;
    }
  }

  /** The request's secret values in the forms in which a server may repeat them. */
  #secretsOf({ headers, query }: FeignRequest): string[] {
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
    return values.filter((value) => value.length >= SHORTEST_SECRET).sort((left, right) => right.length - left.length);
  }
}
