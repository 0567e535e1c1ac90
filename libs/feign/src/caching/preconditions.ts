import { type FeignHeaders, httpDateOf } from '../http/headers.js';
import { NO_BYTES } from '../http/response.js';
import type { ResponseCopy } from './entry.js';

export const PRECONDITIONS = /^if-(none-match|match|modified-since|unmodified-since|range)$/i;

export const hasPreconditions = (headers: FeignHeaders): boolean =>
  [...headers].some(([name]) => PRECONDITIONS.test(name));

/** The weak comparison of entity tags. */
export const isSameTag = (left: string, right: string | undefined): boolean =>
  left.replace(/^W\//, '') === right?.replace(/^W\//, '');

/** A 304 for a caller who already has this response (RFC 9111, section 4.3.2). Other conditions are for the service. */
export function notModified({ status, headers }: ResponseCopy, request: FeignHeaders): ResponseCopy | undefined {
  if (status !== 200 || ['if-match', 'if-unmodified-since', 'if-range'].some((name) => request.has(name)))
    return undefined;
  const tags = request.get('if-none-match');
  const isCurrent =
    tags === undefined
      ? (httpDateOf(headers['last-modified']) ?? NaN) <= (httpDateOf(request.get('if-modified-since')) ?? NaN)
      : tags.match(/(W\/)?"[^"]*"/g)?.some((tag) => isSameTag(tag, headers.etag));
  return isCurrent ? { status: 304, headers, body: NO_BYTES } : undefined;
}
