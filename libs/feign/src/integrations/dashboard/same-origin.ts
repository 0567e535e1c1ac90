import type { IncomingHttpHeaders } from 'node:http';

/**
 * A browser sends a user's cookies with a request that another site makes. Such a request can have our own header only
 * if the application's CORS allows it, and the browser then still says where it comes from.
 */
export function isFromOwnPage(headers: IncomingHttpHeaders): boolean {
  const { origin, host, 'sec-fetch-site': site } = headers;
  if (headers['x-feign-dashboard'] === undefined) return false;
  if (site !== undefined) return site === 'same-origin';
  // Over plain HTTP, a browser sends only `Origin`. `X-Forwarded-Host` is no help, as a script may set that.
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === host);
}
