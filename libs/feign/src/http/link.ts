/** All that a query cannot carry. The rest stays as it is, since a signature may cover it. */
const UNSAFE_IN_QUERY = /[^\x21-\x7e]+|["<>]/g;

export function queryOfLink(link: string): string {
  return (/^[^?#]*\?([^#]*)/.exec(link)?.[1] ?? '').replace(UNSAFE_IN_QUERY, encodeURIComponent);
}

/** An absolute link without a fragment. */
export function resolveLink(link: string, base: string): string {
  if (!URL.canParse(link, base)) throw new Error('the link is not a valid URL');
  const { protocol, host, pathname } = new URL(link, base);
  const query = queryOfLink(link);
  return `${protocol}//${host}${pathname}${query && '?'}${query}`;
}

/** The origin that a link names itself, if it does. */
export const originOfLink = (link: string): string | undefined =>
  URL.canParse(link) ? new URL(link).origin : undefined;
