import { unescape } from 'node:querystring';

const UNRESERVED = /^[\w.~-]*$/;

/** Percent-encodes all but letters, digits and `-._~`. */
export function percentEncode(text: string): string {
  if (UNRESERVED.test(text)) return text;
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Encodes the name of a pair. Brackets stay in a form, and a `FeignQuery` escapes them. */
export function encodeName(name: string): string {
  return UNRESERVED.test(name) ? name : percentEncode(name).replaceAll('%5B', '[').replaceAll('%5D', ']');
}

const BRACKET = /[[\]]/;

const decode = (text: string): string => unescape(text.replaceAll('+', ' '));
export const nameOf = (pair: string): string => decode(pair.split('=', 1)[0]!);

/** The query of a request. Its methods take and give plain text, and do the encoding. */
export class FeignQuery {
  #encoded: string;

  /** @param encoded A query string without its `?`. */
  constructor(encoded = '') {
    // RFC 3986 allows no bracket in a query, and Tomcat answers 400 to one.
    this.#encoded = BRACKET.test(encoded) ? encoded.replace(/[[\]]/g, percentEncode) : encoded;
  }

  get #pairs(): string[] {
    return this.#encoded === '' ? [] : this.#encoded.split('&');
  }

  /** The first value of that name. */
  get(name: string): string | undefined {
    return this.getAll(name)[0];
  }

  getAll(name: string): string[] {
    return this.#pairs.filter((pair) => nameOf(pair) === name).map((pair) => decode(pair.replace(/^[^=]*=?/, '')));
  }

  has(name: string): boolean {
    return this.#pairs.some((pair) => nameOf(pair) === name);
  }

  set(name: string, value: string): void {
    this.delete(name);
    this.append(name, value);
  }

  append(name: string, value: string): void {
    this.#encoded += `${this.#encoded && '&'}${percentEncode(name)}=${percentEncode(String(value))}`;
  }

  delete(name: string): void {
    this.#encoded = this.#pairs.filter((pair) => nameOf(pair) !== name).join('&');
  }

  /** The encoded query, without `?`. */
  toString(): string {
    return this.#encoded;
  }
}

/** Drops the encoded pairs whose name `other` has too. */
export function withoutNamesOf(pairs: readonly string[], other: readonly string[]): string[] {
  const listName = (pair: string): string => nameOf(pair).replace(/\[\d*]$/, '');
  const names = new Set(other.map(listName));
  return pairs.filter((pair) => !names.has(listName(pair)));
}
