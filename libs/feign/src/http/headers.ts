import { Redactor } from './redactor.js';

/** Headers as a plain object. A null or undefined value is left out. */
export type HeaderValues = Readonly<Record<string, string | number | readonly string[] | null | undefined>>;

interface Field {
  /** The name in lower case. */
  readonly key: string;
  readonly name: string;
  readonly value: string;
}

/** HTTP headers. Names match in any letter case and are sent as written. Logging the object shows no values. */
export class FeignHeaders implements Iterable<[name: string, value: string]> {
  #fields: Field[] = [];
  #redactor: Redactor | undefined;

  constructor(values?: HeaderValues | FeignHeaders) {
    if (values instanceof FeignHeaders) {
      this.#fields = values.#fields.slice();
      this.#redactor = values.#redactor;
      return;
    }

    for (const name in values) {
      const value = values[name];
      if (value === undefined || value === null) continue;

      if (typeof value === 'object') {
        for (const item of value) this.append(name, item);
      } else {
        this.append(name, String(value));
      }
    }
  }

  /** Returns the header's value. The values of a repeated header are joined by commas. */
  get(name: string): string | undefined {
    const key = name.toLowerCase();
    let joined: string | undefined;
    for (const field of this.#fields) {
      if (field.key !== key) continue;
      joined = joined === undefined ? field.value : `${joined}, ${field.value}`;
    }
    return joined;
  }

  /** Returns each value of a repeated header, such as `Set-Cookie`. */
  getAll(name: string): string[] {
    const key = name.toLowerCase();
    return this.#fields.filter((field) => field.key === key).map((field) => field.value);
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** Replaces the header. Null or undefined removes it. */
  set(name: string, value: string | null | undefined): void {
    this.delete(name);
    if (value !== undefined && value !== null) this.append(name, value);
  }

  append(name: string, value: string): void {
    this.#fields.push({ key: name.toLowerCase(), name, value: String(value) });
  }

  delete(name: string): void {
    if (!this.has(name)) return;
    const key = name.toLowerCase();
    this.#fields = this.#fields.filter((field) => field.key !== key);
  }

  forEach(visit: (value: string, name: string) => void): void {
    for (const field of this.#fields) visit(field.value, field.name);
  }

  /** @internal Makes `toJSON` use the source's redactor, which knows the names of a client's own secrets. */
  maskLike(source: Redactor | FeignHeaders): this {
    this.#redactor = source instanceof FeignHeaders ? source.#redactor : source;
    return this;
  }

  /**
   * Returns the headers under their names in lower case. Secrets such as cookies are masked, so read those with `get`.
   */
  toJSON(): Record<string, string> {
    const redactor = this.#redactor ?? new Redactor();
    const masked = Object.entries(redactor.headers(this));
    return Object.fromEntries(masked.map(([name, value]) => [name.toLowerCase(), value]));
  }

  [Symbol.iterator](): Iterator<[name: string, value: string]> {
    return this.#fields.map((field): [string, string] => [field.name, field.value]).values();
  }
}

/** Matches a token as RFC 9110 defines it. */
const VALID_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** Matches any character but a tab, printable ASCII and the upper half of Latin-1. */
const FORBIDDEN_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/;

/**
 * Returns why a header cannot be sent, or undefined if it can. The reason never shows the value, which may be secret.
 */
export function headerFault(name: string, value: string): string | undefined {
  if (!VALID_NAME.test(name)) return `${JSON.stringify(name)} is not a valid header name`;
  if (!FORBIDDEN_IN_VALUE.test(value)) return undefined;
  return `the header '${name}' holds a line break, a control character or a character outside Latin-1. Encode its value`;
}

export function basicCredentials(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** Matches a weekday that is followed by a time, as in `Sun, 06 Nov 1994 08:49:37 GMT`. */
const HTTP_DATE = /^[a-z]{3,9},? .*\d\d:\d\d:\d\d/i;
/** Matches the end of a date in the asctime form, such as `Sun Nov  6 08:49:37 1994`. */
const ASCTIME_END = /:\d\d \d{4}$/;

/** Returns the epoch milliseconds of an HTTP date in any of its three forms, and undefined for other text. */
export function httpDateOf(text: string | undefined): number | undefined {
  // `Date.parse` alone would accept much that is no date, such as `0`.
  if (text === undefined || !HTTP_DATE.test(text)) return undefined;

  // The asctime form names no zone, so `Date.parse` would read it as local time.
  const time = Date.parse(ASCTIME_END.test(text) ? `${text} GMT` : text);
  return Number.isNaN(time) ? undefined : time;
}

export const DECIMAL_NUMBER = /^\d+(\.\d+)?$/;
const THREE_LETTERS = /[a-z]{3}/i;

/** Returns the milliseconds that `Retry-After` asks to wait. The header holds a number of seconds, or a date. */
export function retryAfterOf(headers: FeignHeaders): number | undefined {
  const header = headers.get('retry-after')?.trim() ?? '';
  if (DECIMAL_NUMBER.test(header)) return Number(header) * 1000;

  // `Date.parse` would read text such as `-1` as a date, so the header must hold something like a month's name.
  const mayNameMonth = THREE_LETTERS.test(header);
  if (!mayNameMonth) return undefined;

  const retryAt = httpDateOf(header) ?? Date.parse(header);
  if (Number.isNaN(retryAt)) return undefined;
  return Math.max(0, retryAt - Date.now());
}
