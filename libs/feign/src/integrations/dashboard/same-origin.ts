import type { IncomingHttpHeaders } from 'node:http';

/**
 * Guards against cross-site request forgery: a browser sends the user's cookies even with a request that another site
 * makes. That site can add the header `X-Feign-Dashboard` only if the application's CORS settings allow it, and even
 * then the browser reports where the request comes from.
 */
export function isFromOwnPage(headers: IncomingHttpHeaders): boolean {
  if (headers['x-feign-dashboard'] === undefined) return false;

  const fetchSite = headers['sec-fetch-site'];
  if (fetchSite !== undefined) return fetchSite === 'same-origin';

  // Over plain HTTP, a browser sends `Origin` but no `Sec-Fetch-Site`. A request with neither is not from a browser.
  const { origin, host } = headers;
  if (origin === undefined) return true;

  // `X-Forwarded-Host` is not trusted, because a script can set it.
  return URL.canParse(origin) && new URL(origin).host === host;
}
