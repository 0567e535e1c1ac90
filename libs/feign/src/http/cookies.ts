import type { FeignHeaders } from './headers.js';
import { percentEncode } from './query.js';

/** Only what a cookie cannot hold is encoded: servers differ on whether they decode the rest. */
export function cookiePair(name: string, value: string): string {
  return `${name}=${value.replace(/[^\x21-\x7e]+|[",;\\%]/g, percentEncode)}`;
}

const nameOf = (pair: string): string => pair.split('=', 1)[0]!.trim();

/** Adds the pairs whose names the request has no cookie of. */
export function addMissingCookies(headers: FeignHeaders, pairs: readonly string[]): void {
  const own = headers.getAll('cookie');
  const names = own.flatMap((line) => line.split(';').map(nameOf));
  const all = [...own, ...pairs.filter((pair) => !names.includes(nameOf(pair)))];
  if (all.length > 0) headers.set('Cookie', all.join('; '));
}
