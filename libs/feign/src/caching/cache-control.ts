import type { FeignHeaders } from '../http/headers.js';

/** The directives of a `Cache-Control` header, by their names in lower case. One without a value has empty text. */
export type Directives = ReadonlyMap<string, string>;

const NO_DIRECTIVES: Directives = new Map();
/** `no-store`, `max-age=60`, or `private="a, b"`, whose quoted value may hold commas. */
const DIRECTIVE = /([\w-]+)(?:=("(?:[^"\\]|\\.)*"|[^,\s]*))?/g;
const SURROUNDING_QUOTES = /^"|"$/g;
const DIGITS = /^\d+$/;

/** RFC 9111, section 1.2.2, says to read any larger number of seconds as this. */
const MOST_SECONDS = 2 ** 31;

/** If a directive is repeated, the first counts. */
export function directivesOf(header: string | undefined): Directives {
  if (header === undefined) return NO_DIRECTIVES;
  const directives = new Map<string, string>();
  for (const [, writtenName, value = ''] of header.matchAll(DIRECTIVE)) {
    const name = writtenName!.toLowerCase();
    if (!directives.has(name)) directives.set(name, value.replace(SURROUNDING_QUOTES, ''));
  }
  return directives;
}

export function requestDirectives(headers: FeignHeaders): Directives {
  return directivesOf(headers.get('cache-control') ?? headers.get('pragma'));
}

export function forbidsStoring(headers: FeignHeaders): boolean {
  return directivesOf(headers.get('cache-control')).has('no-store');
}

/** Reads a number of whole seconds, such as the value of `max-age`. Undefined if the text is anything else. */
export function secondsToMs(text: string | undefined): number | undefined {
  if (text === undefined || !DIGITS.test(text)) return undefined;
  return Math.min(Number(text), MOST_SECONDS) * 1000;
}
