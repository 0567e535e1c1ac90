/** A service to balance over, and the path in front of its routes. */
export interface Service {
  readonly name: string;
  readonly path: string;
}

const BALANCED = /^lb:\/\/[^\s/?#@{}]+(\/[^\s?#{}]*)?$/i;

export const isBalancedUrl = (url: string): boolean => BALANCED.test(url);

/** The `url` setting, unless it only names a service. */
export const fixedUrlOf = (url: string | undefined): string | undefined =>
  url === undefined || isBalancedUrl(url) ? undefined : url;

/** What `lb://orders/api` names, or else a client's name such as `orders`, `orders/api` or `http://orders`. */
export function serviceOf(clientName: string, url: string | undefined): Service {
  const written = url !== undefined && isBalancedUrl(url) ? url : clientName;
  const [, name = written, path = ''] = /^(?:(?:lb|https?):\/\/)?([^/]+)(\/.*)?$/i.exec(written) ?? [];
  return { name, path: path === '/' ? '' : path };
}
