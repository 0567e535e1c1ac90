import type { ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import { unescape } from 'node:querystring';
import axios, { type AxiosProxyConfig, type AxiosResponse, type InternalAxiosRequestConfig } from 'axios';
import { FeignConfigError } from '../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import type { Exchange } from './exchange.js';
import { wasNeverSent } from './network-error.js';
import { nodeHeaders, NodeWire } from './node-wire.js';
import { forwardedPrefix, portOf, proxyFor } from './proxies.js';
import { relay } from './relay.js';
import { afterPoll, type Wire } from './wire.js';

/** An axios instance of your own. Its interceptors run; a response's `data` is a stream. */
export interface AxiosInstanceLike {
  interceptors: object;
  request(config: never): Promise<unknown>;
}

function proxyConfig(proxy: URL | undefined): AxiosProxyConfig | false {
  if (!proxy) return false;
  const { protocol, hostname, username, password } = proxy;
  const auth = username ? { username: unescape(username), password: unescape(password) } : undefined;
  return { protocol, host: hostname, port: portOf(proxy), auth };
}

/** axios's `transport` option is the one place that shows when a connection is made, and lets a request be ended. */
type Hook = (options: RequestOptions, onResponse: (response: IncomingMessage) => void) => ClientRequest;

/** Turns off what is done above the transports. */
function configFor({ url, method, body }: FeignRequest, hook: Hook) {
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

/** Calls axios's HTTP adapter directly: the layers above it only repeat what is done here at start-up. */
export function axiosWire(node: NodeWire): Wire {
  const adapter = axios.getAdapter('http');
  return {
    send: (request, exchange) =>
      afterPoll(exchange, () => {
        const prefix = forwardedPrefix(request, exchange, node.options.proxies);
        let started: ClientRequest | undefined;
        // The headers are already checked, so they skip axios's slow clean-up. Node, which copies its options twice,
        // gets only those that it reads.
        const hook: Hook = ({ protocol, hostname, port, method }, onResponse) => {
          const options = {
            hostname,
            port,
            method,
            path: prefix + pathAndQuery(request),
            headers: nodeHeaders(request),
            agent: node.agentFor(protocol!),
          };
          return (started = node.open(protocol!, options, exchange, onResponse));
        };
        adapter(configFor(request, hook) as unknown as InternalAxiosRequestConfig)
          .then((response) => deliver(response, exchange, () => started?.destroy()))
          .catch((error: unknown) => exchange.fail(error));
      }),
    close: () => node.close(),
  };
}

/** Sends through the user's instance. With HTTP/2 or another adapter it skips the hook, and so may have sent. */
export function instanceWire(node: NodeWire, instance: AxiosInstanceLike): Wire {
  const own = (instance as { defaults?: Record<string, unknown> }).defaults ?? {};
  const { proxies } = node.options;
  const isHttp2 = Number(own.httpVersion) === 2;
  // With these, going through a proxy is left to axios.
  const hasOwnRoute = !!(own.proxy || own.httpAgent || own.httpsAgent) || isHttp2;
  const pools = hasOwnRoute ? new NodeWire({ ...node.options, proxies: undefined }) : node;

  function start(request: FeignRequest, exchange: Exchange): void {
    const prefix = hasOwnRoute ? '' : forwardedPrefix(request, exchange, proxies);
    const controller = new AbortController();
    let started: ClientRequest | undefined;
    function abort(): void {
      started?.destroy();
      controller.abort();
    }
    const hook: Hook = (options, onResponse) => {
      if (!started) exchange.notConnected();
      options.path = prefix + options.path;
      return (started = node.open(options.protocol!, options, exchange, onResponse));
    };
    // `false` keeps axios from adding a header of its own.
    const absent = ['Accept-Encoding', 'Content-Type'].filter((name) => !request.headers.has(name));
    if (isHttp2) absent.push('Transfer-Encoding');
    const config = {
      ...configFor(request, hook),
      headers: { ...nodeHeaders(request), ...Object.fromEntries(absent.map((name) => [name, false])) },
      signal: controller.signal,
      proxy: own.proxy ?? (hasOwnRoute && proxyConfig(proxyFor(request.origin, proxies))),
      httpAgent: own.httpAgent ?? pools.agentFor('http:'),
      httpsAgent: own.httpsAgent ?? pools.agentFor('https:'),
    };
    exchange.control({ abort });
    exchange.connected();
    instance
      .request(config as never)
      .then((response) => deliver(response as AxiosResponse, exchange, abort))
      .catch((error: unknown) => {
        // An error that is not the network's comes from one of the instance's interceptors.
        if (!axios.isAxiosError(error)) return exchange.stop(error);
        if (!started && wasNeverSent(error)) exchange.notConnected();
        exchange.fail(error);
      });
  }

  return {
    send: (request, exchange) => afterPoll(exchange, () => start(request, exchange)),
    close: () => pools.close(),
  };
}
