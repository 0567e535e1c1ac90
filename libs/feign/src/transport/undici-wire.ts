import { Agent, Dispatcher, EnvHttpProxyAgent, ProxyAgent } from 'undici';
import { codeOf } from '../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import type { Exchange } from './exchange.js';
import { cutOff } from './network-error.js';
import { IDLE_TIMEOUT, type Wire, type WireOptions } from './wire.js';

class Handler implements Dispatcher.DispatchHandler {
  #hasNoBody = false;
  /** Of the declared length. undici takes an HTTP/2 stream that is cancelled for a whole one. */
  #missing = 0;

  constructor(private readonly exchange: Exchange) {}

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.exchange.control(controller);
    this.exchange.connected();
  }

  onResponseStart(_: unknown, status: number, headers: HeaderValues): void {
    if (status < 200) return;
    this.#hasNoBody = status === 204 || status === 304 || this.exchange.attempt.request.method === 'HEAD';
    this.#missing = this.#hasNoBody ? 0 : Number(headers['content-length'] ?? 0);
    this.exchange.head(status, new FeignHeaders(headers));
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    this.#missing -= chunk.length;
    this.exchange.data(chunk);
  }

  onResponseEnd(): void {
    if (this.#missing > 0) this.exchange.fail(cutOff());
    else this.exchange.end();
  }

  onResponseError(_: unknown, error: Error): void {
    if (codeOf(error) === 'UND_ERR_CONNECT_TIMEOUT') this.exchange.timeOut();
    // undici waits for the declared length even where no body may follow.
    else if (this.#hasNoBody) this.exchange.end();
    else this.exchange.fail(error);
  }
}

function createDispatcher({ maxConnections, connectTimeout, tls, proxy, http2 = false }: WireOptions): Dispatcher {
  const connect = { ...tls, timeout: connectTimeout, allowH2: http2 };
  // The exchange keeps the read timeout.
  const pool = { connections: maxConnections, allowH2: http2, headersTimeout: 0, bodyTimeout: 0 };
  const options = { ...pool, keepAliveTimeout: IDLE_TIMEOUT, connect };
  if (proxy === undefined) return new Agent(options);
  const proxied = { ...options, requestTls: connect, proxyTunnel: false };
  return proxy === 'env' ? new EnvHttpProxyAgent(proxied) : new ProxyAgent({ ...proxied, uri: proxy });
}

function adaptToHttp2(request: FeignRequest, exchange: Exchange): void {
  const { headers, method, body } = request;
  headers.delete('connection');
  // With other verbs, undici sends a body over HTTP/2 only if it is a stream.
  if (body !== undefined && !isReadable(body) && !/^(POST|PUT|PATCH)$/.test(method)) exchange.upload(request, [body]);
}

export function undiciWire(options: WireOptions): Wire {
  const dispatcher = createDispatcher(options);
  return {
    send(request, exchange) {
      const headers: string[] = [];
      if (options.http2) adaptToHttp2(request, exchange);
      request.headers.forEach((value, name) => headers.push(name, value));
      const { origin, method } = request;
      const body = request.body as Dispatcher.DispatchOptions['body'];
      dispatcher.dispatch({ origin, path: pathAndQuery(request), method, headers, body }, new Handler(exchange));
    },
    close: () => dispatcher.destroy(),
  };
}
