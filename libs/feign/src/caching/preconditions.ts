import { type FeignHeaders, httpDateOf } from '../http/headers.js';
import { NO_BYTES } from '../http/response.js';
import type { ResponseCopy } from './entry.js';

/** A cache cannot judge these. */
const PRECONDITIONS_FOR_SERVICE = ['if-match', 'if-unmodified-since', 'if-range'];
export const PRECONDITIONS = ['if-none-match', 'if-modified-since', ...PRECONDITIONS_FOR_SERVICE];

/** Each entity tag of a list, such as `"a"` and `W/"b"`. */
const ENTITY_TAGS = /(W\/)?"[^"]*"/g;

const WEAK_PREFIX = /^W\//;

export function hasPreconditions(headers: FeignHeaders): boolean {
  return PRECONDITIONS.some((name) => headers.has(name));
}

/** The weak comparison of entity tags, which ignores the prefix `W/`. */
export function isSameTag(left: string, right: string | undefined): boolean {
  return left.replace(WEAK_PREFIX, '') === right?.replace(WEAK_PREFIX, '');
}

function callerHasResponse({ headers }: ResponseCopy, request: FeignHeaders): boolean {
  const ifNoneMatch = request.get('if-none-match');
  if (ifNoneMatch !== undefined) {
    const tags = ifNoneMatch.match(ENTITY_TAGS) ?? [];
    return tags.some((tag) => isSameTag(tag, headers.etag));
  }
  const lastModified = httpDateOf(headers['last-modified']);
  const ifModifiedSince = httpDateOf(request.get('if-modified-since'));
  return lastModified !== undefined && ifModifiedSince !== undefined && lastModified <= ifModifiedSince;
}

/** A 304 for a caller who already has this response (RFC 9111, section 4.3.2). Undefined if the service must answer. */
export function notModified(response: ResponseCopy, request: FeignHeaders): ResponseCopy | undefined {
  if (response.status !== 200 || PRECONDITIONS_FOR_SERVICE.some((name) => request.has(name))) return undefined;
  if (!callerHasResponse(response, request)) return undefined;
  return { status: 304, headers: response.headers, body: NO_BYTES };
}
