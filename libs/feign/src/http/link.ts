/** Captures what stands between a link's `?` and its fragment. */
const QUERY = /^[^?#]*\?([^#]*)/;

/** Matches the characters that a query cannot carry. */
const UNSAFE_IN_QUERY = /[^\x21-\x7e]+|["<>]/g;

/** Returns a link's query, without `?`. It encodes only what it must, because a signature may cover the exact text. */
export function queryOfLink(link: string): string {
  const query = QUERY.exec(link)?.[1] ?? '';
  return query.replace(UNSAFE_IN_QUERY, encodeURIComponent);
}

/** Resolves a link against a base URL. The result is absolute, and has no fragment. */
export function resolveLink(link: string, base: string): string {
  if (!URL.canParse(link, base)) throw new Error('the link is not a valid URL');

  const { protocol, host, pathname } = new URL(link, base);
  const url = `${protocol}//${host}${pathname}`;
  const query = queryOfLink(link);
  return query === '' ? url : `${url}?${query}`;
}

/** Returns the origin of an absolute link, and undefined for a relative one. */
export function originOfLink(link: string): string | undefined {
  return URL.canParse(link) ? new URL(link).origin : undefined;
}
