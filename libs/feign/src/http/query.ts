import { unescape } from 'node:querystring';

const ONLY_UNRESERVED = /^[\w.~-]*$/;
/** RFC 3986 reserves these characters, but `encodeURIComponent` does not encode them. */
const RESERVED_BUT_NOT_ENCODED = /[!'()*]/g;
const BRACKET = /[[\]]/;
const ALL_BRACKETS = /[[\]]/g;
/** Matches the `[]` or `[0]` that ends the name of a list's item. */
const LIST_SUFFIX = /\[\d*]$/;

/** Percent-encodes all but letters, digits and `-._~`. */
export function percentEncode(text: string): string {
  if (ONLY_UNRESERVED.test(text)) return text;
  return encodeURIComponent(text).replace(RESERVED_BUT_NOT_ENCODED, encodeAsciiCharacter);
}

function encodeAsciiCharacter(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}

/**
 * Encodes the name of a `name=value` pair, except for its brackets. A form sends brackets as they are. In a query,
 * `FeignQuery` encodes them later.
 */
export function encodeName(name: string): string {
  if (ONLY_UNRESERVED.test(name)) return name;
  return percentEncode(name).replaceAll('%5B', '[').replaceAll('%5D', ']');
}

function decode(text: string): string {
  return unescape(text.replaceAll('+', ' '));
}

/** Returns the decoded name of an encoded `name=value` pair. */
export function nameOf(pair: string): string {
  return decode(pair.split('=', 1)[0]!);
}

function valueOf(pair: string): string {
  const equalsIndex = pair.indexOf('=');
  return equalsIndex < 0 ? '' : decode(pair.slice(equalsIndex + 1));
}

/** The query of a request. Its methods take and return plain text, and do the encoding. */
export class FeignQuery {
  #encoded: string;

  /** @param encoded A query string without its `?`. */
  constructor(encoded = '') {
    // RFC 3986 allows no bracket in a query, and Tomcat responds to one with a 400.
    this.#encoded = BRACKET.test(encoded) ? encoded.replace(ALL_BRACKETS, percentEncode) : encoded;
  }

  get #pairs(): string[] {
    return this.#encoded === '' ? [] : this.#encoded.split('&');
  }

  /** Returns the first value of that name. */
  get(name: string): string | undefined {
    return this.getAll(name)[0];
  }

  getAll(name: string): string[] {
    return this.#pairs.filter((pair) => nameOf(pair) === name).map(valueOf);
  }

  has(name: string): boolean {
    return this.#pairs.some((pair) => nameOf(pair) === name);
  }

  set(name: string, value: string): void {
    this.delete(name);
    this.append(name, value);
  }

  append(name: string, value: string): void {
    const pair = `${percentEncode(name)}=${percentEncode(String(value))}`;
    this.#encoded = this.#encoded === '' ? pair : `${this.#encoded}&${pair}`;
  }

  delete(name: string): void {
    this.#encoded = this.#pairs.filter((pair) => nameOf(pair) !== name).join('&');
  }

  /** Returns the encoded query, without `?`. */
  toString(): string {
    return this.#encoded;
  }
}

/** Returns the encoded pairs whose name does not occur in `other`. `ids`, `ids[]` and `ids[0]` count as one name. */
export function withoutNamesOf(pairs: readonly string[], other: readonly string[]): string[] {
  const otherNames = new Set(other.map(baseNameOf));
  return pairs.filter((pair) => !otherNames.has(baseNameOf(pair)));
}

function baseNameOf(pair: string): string {
  return nameOf(pair).replace(LIST_SUFFIX, '');
}
