import { unescape } from 'node:querystring';
import { basicCredentials } from './headers.js';

/** The parts of a base URL. It is parsed once, and then used for many requests. */
export interface Endpoint {
  readonly origin: string;
  readonly path: string;
  /** The encoded query, without `?`. */
  readonly query: string;
  /** The `Authorization` header for the user name and password in the URL, if it has any. */
  readonly authorization: string | undefined;
}

const SCHEME = /^[a-z][a-z\d+.-]*:\/\//i;
/** Matches `http:` or `https:` without its two slashes, as in `http:/host`. */
const MISTYPED_SCHEME = /^https?:(?!\/\/)/i;
const BRACE = /[{}]/;
const LEADING_SLASHES = /^\/+/;
/** The look-behind keeps the search from starting again at each slash of a long run. */
const TRAILING_SLASHES = /(?<!\/)\/+$/;

/** Parses an HTTP URL. The default scheme is `http://`. Its errors do not show the URL, which may hold a password. */
export function parseEndpoint(text: string): Endpoint {
  const absoluteUrl = SCHEME.test(text) ? text : `http://${text}`;
  if (isMistakenUrl(text) || !URL.canParse(absoluteUrl)) {
    throw new Error('expected a URL such as http://host:8080/api');
  }

  const url = new URL(absoluteUrl);
  if (url.protocol !== 'http:' && url.protocol !== 'https:') throw new Error('expected an http or https URL');

  const hasUser = url.username !== '' || url.password !== '';
  return {
    origin: url.origin,
    path: url.pathname,
    query: url.search.slice(1),
    authorization: hasUser ? basicCredentials(unescape(url.username), unescape(url.password)) : undefined,
  };
}

/** Detects mistakes that `URL` may accept: a path without a host, a mistyped scheme, or an unfilled `{variable}`. */
function isMistakenUrl(text: string): boolean {
  const beforeQuery = text.split('?', 1)[0]!;
  return text.startsWith('/') || MISTYPED_SCHEME.test(text) || BRACE.test(beforeQuery);
}

/** Joins two paths with exactly one slash. It keeps a trailing slash, and never adds one. */
export function joinPaths(left: string, right: string): string {
  if (right === '') return left;

  // Most base URLs have no path. These two shortcuts avoid the regular expressions for them.
  if (left === '/') {
    if (!right.startsWith('/')) return `/${right}`;

    const hasOneLeadingSlash = right[1] !== '/';
    if (hasOneLeadingSlash) return right;
  }

  return `${left.replace(TRAILING_SLASHES, '')}/${right.replace(LEADING_SLASHES, '')}`;
}
