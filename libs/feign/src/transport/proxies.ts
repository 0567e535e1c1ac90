import { unescape } from 'node:querystring';
import { basicCredentials } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import type { Exchange } from './exchange.js';
import { isExcludedFromProxy } from './no-proxy.js';

/** The proxy for each scheme. */
export interface Proxies {
  readonly 'http:'?: string;
  readonly 'https:'?: string;
  /** The hosts that are called directly, in the form of `NO_PROXY`. */
  readonly except?: string;
}

/** Reads a variable in lower case, or else in upper case. An empty one counts as unset. */
function readVariable(name: string): string | undefined {
  return process.env[name] || process.env[name.toUpperCase()] || undefined;
}

/** Reads the setting `proxy`, which is a URL or `env`. */
export function proxiesOf(setting: string, transport: unknown): Proxies {
  if (setting !== 'env') return { 'http:': setting, 'https:': setting };

  const httpProxy = readVariable('http_proxy');
  const allProxy = readVariable('all_proxy');
  // undici's users expect `HTTP_PROXY` to serve https too, if there is no `HTTPS_PROXY`.
  const httpsProxy = readVariable('https_proxy') ?? (transport === 'undici' ? httpProxy : undefined);
  return { 'http:': httpProxy ?? allProxy, 'https:': httpsProxy ?? allProxy, except: readVariable('no_proxy') };
}

/** The proxy through which an origin is reached, if any. All transports ask here. */
export function proxyFor(origin: string, proxies: Proxies | undefined): URL | undefined {
  if (!proxies) return undefined;
  const url = new URL(origin);
  const proxy = proxies[url.protocol as 'http:' | 'https:'];
  if (!proxy || isExcludedFromProxy(url, proxies.except ?? '')) return undefined;

  const proxyUrl = proxy.includes('://') ? proxy : `http://${proxy}`;
  if (!/^https?:/i.test(proxyUrl) || !URL.canParse(proxyUrl)) {
    throw new Error('the proxy variable is not an http or https URL');
  }
  return new URL(proxyUrl);
}

/** The value of `Proxy-Authorization`, if the proxy's URL has credentials. */
export function proxyCredentials({ username, password }: URL): string | undefined {
  return username || password ? basicCredentials(unescape(username), unescape(password)) : undefined;
}

/**
 * Prepares a plain http request for a proxy, if it goes through one; https goes through a tunnel instead. A proxy wants
 * the whole URL in the request line, so this returns what must stand before the path: the origin, or nothing.
 */
export function prepareForProxy(request: FeignRequest, exchange: Exchange, proxies: Proxies | undefined): string {
  if (!proxies || !request.origin.startsWith('http:')) return '';
  const proxy = proxyFor(request.origin, proxies);
  if (!proxy) return '';

  const credentials = proxyCredentials(proxy);
  if (credentials) request.headers.set('Proxy-Authorization', credentials);
  exchange.proxy = proxy.origin;
  return request.origin;
}
