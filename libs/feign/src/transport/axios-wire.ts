import type { ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import { unescape } from 'node:querystring';
import axios, { type AxiosProxyConfig, type AxiosResponse, type InternalAxiosRequestConfig } from 'axios';
import { FeignConfigError } from '../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import type { Exchange } from './exchange.js';
import { portOf } from './hosts.js';
import { wasNeverSent } from './network-error.js';
import { nodeHeaders, NodeWire } from './node-wire.js';
import { prepareForProxy, proxyFor } from './proxies.js';
import { relay } from './relay.js';
import { afterPoll, type Wire } from './wire.js';

/** An axios instance of your own. Its interceptors run; a response's `data` is a stream. */
export interface AxiosInstanceLike {
  interceptors: object;
  request(config: never): Promise<unknown>;
}

/** The defaults of a user's instance that decide how it connects. */
interface InstanceDefaults {
  readonly httpAgent?: unknown;
  readonly httpsAgent?: unknown;
  readonly proxy?: unknown;
  readonly httpVersion?: unknown;
}

export function isAxiosInstance(value: unknown): value is AxiosInstanceLike {
  const hasRequest = typeof (value as Partial<AxiosInstanceLike> | undefined)?.request === 'function';
  return hasRequest && 'interceptors' in (value as object);
}

export function defaultsOf(instance: AxiosInstanceLike): InstanceDefaults {
  return (instance as { defaults?: InstanceDefaults }).defaults ?? {};
}

export const hasOwnAgent = ({ httpAgent, httpsAgent }: InstanceDefaults): boolean => Boolean(httpAgent || httpsAgent);
export const usesHttp2 = ({ httpVersion }: InstanceDefaults): boolean => Number(httpVersion) === 2;

function proxyConfig(proxy: URL | undefined): AxiosProxyConfig | false {
  if (!proxy) return false;
  const { protocol, hostname, username, password } = proxy;
  const auth = username ? { username: unescape(username), password: unescape(password) } : undefined;
  return { protocol, host: hostname, port: portOf(proxy), auth };
}

/**
 * axios calls this in place of `http.request`, through its option `transport`. That is the only way to see when a
 * connection is made.
 */
type RequestHook = (options: RequestOptions, onResponse: (response: IncomingMessage) => void) => ClientRequest;

/** Holds the request that a hook has opened. webpack's minifier would take a plain variable for one that is never set. */
interface Opened {
  request?: ClientRequest;
}

/** Turns off redirects, decompression, size limits and the like, which we do ourselves for all transports. */
function configFor({ url, method, body }: FeignRequest, hook: RequestHook) {
  return {
    url,
    method,
    data: body instanceof Uint8Array && !Buffer.isBuffer(body) ? Buffer.from(body) : body,
    responseType: 'stream',
    decompress: false,
    maxRedirects: 0,
    maxBodyLength: -1,
    maxContentLength: -1,
    validateStatus: null,
    transformRequest: [],
    proxy: false,
    transport: { request: hook },
  };
}

function deliver({ status, headers, data }: AxiosResponse<unknown>, exchange: Exchange, abort: () => void): void {
  if (!isReadable(data)) throw new FeignConfigError(["The axios instance must leave a response's data a stream."]);
  exchange.head(status, new FeignHeaders({ ...headers } as HeaderValues));
  relay(data, exchange, abort);
}

/** The default transport. It calls axios's HTTP adapter directly, since the rest of axios would only repeat our work. */
export function axiosWire(node: NodeWire): Wire {
  const adapter = axios.getAdapter('http');

  function sendNow(request: FeignRequest, exchange: Exchange): void {
    const pathPrefix = prepareForProxy(request, exchange, node.options.proxies);
    const opened: Opened = {};

    // Two things are done here for speed. The headers bypass axios's clean-up, since we have already checked them.
    // And Node gets only the options that it reads, since it copies its options twice.
    const hook: RequestHook = ({ protocol, hostname, port, method }, onResponse) => {
      const options = {
        hostname,
        port,
        method,
        path: pathPrefix + pathAndQuery(request),
        headers: nodeHeaders(request),
        agent: node.agentFor(protocol!),
      };
      opened.request = node.open(protocol!, options, exchange, onResponse);
      return opened.request;
    };
    adapter(configFor(request, hook) as unknown as InternalAxiosRequestConfig)
      .then((response) => deliver(response, exchange, () => opened.request?.destroy()))
      .catch((error: unknown) => exchange.fail(error));
  }

  return {
    send: (request, exchange) => afterPoll(exchange, () => sendNow(request, exchange)),
    close: () => node.close(),
  };
}

/** The request's headers, and `false` for each that axios would otherwise add by itself. */
function instanceHeaders(request: FeignRequest, defaults: InstanceDefaults): Record<string, string | false> {
  const headers: Record<string, string | false> = nodeHeaders(request);
  if (!request.headers.has('accept-encoding')) headers['Accept-Encoding'] = false;
  if (!request.headers.has('content-type')) headers['Content-Type'] = false;
  if (usesHttp2(defaults)) headers['Transfer-Encoding'] = false;
  return headers;
}

/** Sends through the user's own axios instance, so that its interceptors run. */
export function instanceWire(node: NodeWire, instance: AxiosInstanceLike): Wire {
  const defaults = defaultsOf(instance);
  const { proxies } = node.options;
  // Normally our pools connect through the proxy. If the instance has its own proxy, its own agent or HTTP/2, axios
  // must handle the proxy, and our pools must not.
  const isProxyLeftToAxios = Boolean(defaults.proxy) || hasOwnAgent(defaults) || usesHttp2(defaults);
  const pools = isProxyLeftToAxios ? new NodeWire({ ...node.options, proxies: undefined }) : node;

  function proxyOption(origin: string): unknown {
    if (defaults.proxy !== undefined && defaults.proxy !== null) return defaults.proxy;

    // `false` keeps axios from using any proxy.
    return isProxyLeftToAxios ? proxyConfig(proxyFor(origin, proxies)) : false;
  }

  function sendNow(request: FeignRequest, exchange: Exchange): void {
    const pathPrefix = isProxyLeftToAxios ? '' : prepareForProxy(request, exchange, proxies);
    const controller = new AbortController();
    const opened: Opened = {};
    function abort(): void {
      opened.request?.destroy();
      controller.abort();
    }
    const hook: RequestHook = (options, onResponse) => {
      // The `exchange.connected()` below was only an assumption. It is taken back, since `node.open` reports the real
      // connection.
      if (!opened.request) exchange.notConnected();
      options.path = pathPrefix + options.path;
      opened.request = node.open(options.protocol!, options, exchange, onResponse);
      return opened.request;
    };
    const config = {
      ...configFor(request, hook),
      headers: instanceHeaders(request, defaults),
      signal: controller.signal,
      proxy: proxyOption(request.origin),
      httpAgent: defaults.httpAgent ?? pools.agentFor('http:'),
      httpsAgent: defaults.httpsAgent ?? pools.agentFor('https:'),
    };

    exchange.control({ abort });
    // With HTTP/2 or another adapter, axios never calls the hook. So the request is assumed to be sent from now on.
    exchange.connected();
    instance
      .request(config as never)
      .then((response) => deliver(response as AxiosResponse, exchange, abort))
      .catch((error: unknown) => {
        const isFromInterceptor = !axios.isAxiosError(error);
        if (isFromInterceptor) return exchange.stop(error);
        if (!opened.request && wasNeverSent(error)) exchange.notConnected();
        exchange.fail(error);
      });
  }

  return {
    send: (request, exchange) => afterPoll(exchange, () => sendNow(request, exchange)),
    close: () => pools.close(),
  };
}
