/** A service to balance over, and the path in front of its routes. */
export interface Service {
  readonly name: string;
  readonly path: string;
}

/** `lb://orders` or `lb://orders/api`, without credentials, a query or placeholders. */
const BALANCED_URL = /^lb:\/\/[^\s/?#@{}]+(\/[^\s?#{}]*)?$/i;
/** `orders`, `orders/api`, or either of them after `lb://`, `http://` or `https://`. */
const SERVICE = /^(?:(?:lb|https?):\/\/)?(?<name>[^/]+)(?<path>\/.*)?$/i;

export function isBalancedUrl(url: string): boolean {
  return BALANCED_URL.test(url);
}

/** The `url` setting, unless it only names a service. */
export function fixedUrlOf(url: string | undefined): string | undefined {
  return url === undefined || isBalancedUrl(url) ? undefined : url;
}

/** The service that a URL such as `lb://orders/api` names. Without such a URL, the client's name is the service. */
export function serviceOf(clientName: string, url: string | undefined): Service {
  const written = url !== undefined && isBalancedUrl(url) ? url : clientName;
  const { name = written, path = '' } = SERVICE.exec(written)?.groups ?? {};
  return { name, path: path === '/' ? '' : path };
}
