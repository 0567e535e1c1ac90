import type { FeignHeaders } from './headers.js';
import { percentEncode } from './query.js';

/**
 * Matches what must be encoded in a cookie's value: any character outside visible ASCII, any of `",;\`, and `%`, which
 * would otherwise be read as the start of an escape.
 */
const UNSAFE_IN_COOKIE = /[^\x21-\x7e]+|[",;\\%]/g;

/** Returns `name=value`. It encodes as little as it can, because not all servers decode a cookie. */
export function cookiePair(name: string, value: string): string {
  return `${name}=${value.replace(UNSAFE_IN_COOKIE, percentEncode)}`;
}

/** Adds each `name=value` pair to the `Cookie` header, unless the header already has a cookie of that name. */
export function addMissingCookies(headers: FeignHeaders, pairs: readonly string[]): void {
  const existingLines = headers.getAll('cookie');
  const existingNames = existingLines.flatMap((line) => line.split(';').map(cookieNameOf));
  const missingPairs = pairs.filter((pair) => !existingNames.includes(cookieNameOf(pair)));

  const cookies = [...existingLines, ...missingPairs];
  if (cookies.length > 0) headers.set('Cookie', cookies.join('; '));
}

/** Returns a cookie's value as it is sent, or undefined if the `Cookie` header has none of that name. */
export function cookieValueOf(headers: FeignHeaders, name: string): string | undefined {
  const pairs = headers.getAll('cookie').flatMap((line) => line.split(';'));
  const pair = pairs.find((candidate) => cookieNameOf(candidate) === name);
  return pair?.slice(pair.indexOf('=') + 1).trim();
}

function cookieNameOf(pair: string): string {
  return pair.split('=', 1)[0]!.trim();
}
