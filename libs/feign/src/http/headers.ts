import { Redactor } from './redactor.js';

/** Headers as a plain object. A null or undefined value is left out. */
export type HeaderValues = Readonly<Record<string, string | number | readonly string[] | null | undefined>>;

interface Field {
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
      if (typeof value === 'object') for (const item of value) this.append(name, item);
      else this.append(name, String(value));
    }
  }

  /** The value, with repeated headers joined by commas. */
  get(name: string): string | undefined {
    const key = name.toLowerCase();
    let found: string | undefined;
    for (const field of this.#fields) {
      if (field.key === key) found = found === undefined ? field.value : `${found}, ${field.value}`;
    }
    return found;
  }

  /** Each value of a repeated header, such as `Set-Cookie`. */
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

  /** @internal Lets `toJSON` know the names of a client's own secrets. */
  maskLike(source: Redactor | FeignHeaders): this {
    this.#redactor = source instanceof FeignHeaders ? source.#redactor : source;
    return this;
  }

  /** By their names in lower case. Secrets, such as cookies, are masked as in logs: read those with `get`. */
  toJSON(): Record<string, string> {
    const masked = Object.entries((this.#redactor ?? new Redactor()).headers(this));
    return Object.fromEntries(masked.map(([name, value]) => [name.toLowerCase(), value]));
  }

  [Symbol.iterator](): Iterator<[name: string, value: string]> {
    return this.#fields.map((field): [string, string] => [field.name, field.value]).values();
  }
}

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const FORBIDDEN_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/;

/** Why the header cannot be sent, if it cannot. The text never holds the value. */
export function headerFault(name: string, value: string): string | undefined {
  if (!TOKEN.test(name)) return `${JSON.stringify(name)} is not a valid header name`;
  if (!FORBIDDEN_IN_VALUE.test(value)) return undefined;
  return `the header '${name}' holds a line break, a control character or a character outside Latin-1. Encode its value`;
}

export function basicCredentials(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** The time of an HTTP date in any of its three forms. `Date.parse` alone would make a date of much else. */
export function httpDateOf(text: string | undefined): number | undefined {
  if (text === undefined || !/^[a-z]{3,9},? .*\d\d:\d\d:\d\d/i.test(text)) return undefined;
  // The asctime form names no zone.
  const time = Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
  return Number.isNaN(time) ? undefined : time;
}

/** The milliseconds that `Retry-After` asks for. */
export function retryAfterOf(headers: FeignHeaders): number | undefined {
  const header = headers.get('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * 1000;
  const wait = /[a-z]{3}/i.test(header) ? (httpDateOf(header) ?? Date.parse(header)) - Date.now() : NaN;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}
