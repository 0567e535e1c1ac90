import { BlockList, isIP } from 'node:net';
import { unescape } from 'node:querystring';
import { basicCredentials } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import type { Exchange } from './exchange.js';

/** The proxy for each scheme, and the hosts that go around them. */
export interface Proxies {
  readonly 'http:'?: string;
  readonly 'https:'?: string;
  readonly except?: string;
}

const variable = (name: string): string | undefined =>
  process.env[name] || process.env[name.toUpperCase()] || undefined;

/** @param isOneForBoth `HTTP_PROXY` also serves https if no other variable does, as undici's users expect. */
export function proxiesOf(setting: string, isOneForBoth: boolean): Proxies {
  if (setting !== 'env') return { 'http:': setting, 'https:': setting };
  const [http, https, all] = [variable('http_proxy'), variable('https_proxy'), variable('all_proxy')];
  return {
    'http:': http ?? all,
    'https:': https ?? (isOneForBoth ? http : undefined) ?? all,
    except: variable('no_proxy'),
  };
}

export const bareHost = (host: string): string => host.replace(/^\[|]$|\.$/g, '');
export const portOf = ({ port, protocol }: URL): number => Number(port) || (protocol === 'https:' ? 443 : 80);

const isLoopback = (host: string): boolean => /^(localhost|::1|127(\.\d+){3})$/.test(host);

function isInRange(host: string, address: string, bits: string | undefined): boolean {
  const family = (each: string) => (isIP(each) === 6 ? 'ipv6' : 'ipv4');
  const longest = isIP(address) === 6 ? 128 : 32;
  if (!isIP(host) || Number(bits) > longest) return false;
  const range = new BlockList();
  range.addSubnet(address, Number(bits ?? longest), family(address));
  return range.check(host, family(host));
}

/** Whether an entry of `NO_PROXY` covers the URL: `*`, a domain with its subdomains, an address or a range. */
function covers(entry: string, url: URL): boolean {
  const [, written = entry, port] = (isIP(entry) ? undefined : /^([^:]+|\[.*]):(\d+)$/.exec(entry)) ?? [];
  if (port !== undefined && Number(port) !== portOf(url)) return false;
  const [, range = written, bits] = /^(.+)\/(\d+)$/.exec(written) ?? [];
  const [name, host] = [bareHost(range), bareHost(url.hostname)];
  if (name === '*' || (bits === undefined && isLoopback(name) && isLoopback(host))) return true;
  if (isIP(name)) return isInRange(host, name, bits);
  const domain = name.replace(/^\*?\./, '');
  return domain.startsWith('*') ? host.endsWith(domain.slice(1)) : host === domain || host.endsWith(`.${domain}`);
}

/** The one place that decides whether an origin is reached through a proxy. */
export function proxyFor(origin: string, proxies: Proxies | undefined): URL | undefined {
  if (!proxies) return undefined;
  const url = new URL(origin);
  const proxy = proxies[url.protocol as 'http:' | 'https:'];
  const exceptions = proxies.except?.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (!proxy || exceptions.some((entry) => covers(entry, url))) return undefined;
  const full = proxy.includes('://') ? proxy : `http://${proxy}`;
  if (!/^https?:/i.test(full) || !URL.canParse(full)) throw new Error('the proxy variable is not an http or https URL');
  return new URL(full);
}

export function proxyCredentials({ username, password }: URL): string | undefined {
  return username || password ? basicCredentials(unescape(username), unescape(password)) : undefined;
}

/** A proxy takes a plain request with its whole URL. Readies one for that, and gives what goes before its path. */
export function forwardedPrefix(request: FeignRequest, exchange: Exchange, proxies: Proxies | undefined): string {
  const proxy = proxies && request.origin.startsWith('http:') && proxyFor(request.origin, proxies);
  if (!proxy) return '';
  const credentials = proxyCredentials(proxy);
  if (credentials) request.headers.set('Proxy-Authorization', credentials);
  exchange.proxy = proxy.origin;
  return request.origin;
}
