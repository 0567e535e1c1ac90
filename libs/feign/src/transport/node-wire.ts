import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import { isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Cancellation } from '../async/cancellation.js';
import { FeignHeaders } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import { Dialer, TCP_KEEP_ALIVE } from './dialer.js';
import type { Exchange } from './exchange.js';
import { cutOff, wasReset } from './network-error.js';
import { forwardedPrefix, proxyFor } from './proxies.js';
import { relay } from './relay.js';
import { afterPoll, type Wire, type WireOptions } from './wire.js';

type Options = RequestOptions & { servername?: string; cancellation?: Cancellation };
type Connected = (error: Error | null, socket?: Duplex) => void;

interface Pooling {
  createConnection(options: Options, done: Connected): Duplex | undefined;
  keepSocketAlive(socket: Duplex): boolean;
}

/** One of Node's pools, which also goes through proxies and retires old connections. */
function createAgent(protocol: string, options: WireOptions, dialer: Dialer): http.Agent {
  const { maxConnections, idleTimeout, maxConnectionAge, proxies } = options;
  const pool = {
    keepAlive: true,
    keepAliveMsecs: TCP_KEEP_ALIVE,
    timeout: idleTimeout,
    maxSockets: maxConnections,
    maxFreeSockets: maxConnections,
  };
  const agent = protocol === 'https:' ? new https.Agent({ ...pool, ...dialer.secure }) : new http.Agent(pool);
  const hooks = agent as unknown as Pooling;
  const [connect, keepAlive] = [hooks.createConnection.bind(agent), hooks.keepSocketAlive.bind(agent)];
  const retired = new WeakSet<Duplex>();

  function adopt(socket: Duplex): Duplex {
    function retire(): void {
      retired.add(socket);
      if (Object.values(agent.freeSockets).some((free) => free?.includes(socket as Socket))) socket.destroy();
    }
    const timer = setTimeout(retire, maxConnectionAge).unref();
    // Node would hand out a socket that the server has ended, until its own side is closed too.
    return socket.once('end', retire).once('close', () => clearTimeout(timer));
  }

  hooks.keepSocketAlive = (socket) => !retired.has(socket) && keepAlive(socket);
  hooks.createConnection = (target, done) => {
    const host = target.host!;
    const origin = `${protocol}//${isIP(host) === 6 ? `[${host}]` : host}:${target.port}`;
    if (!proxyFor(origin, proxies)) return adopt(connect(target, done)!);
    dialer
      .dial(origin, target.servername || host, target.cancellation!)
      .then((socket) => done(null, adopt(socket)), done);
    return undefined;
  };
  return agent;
}

/** Node's client stops an upload, or frees its socket too soon, once the answer is there. */
function finishUpload(request: ClientRequest, response: IncomingMessage, exchange: Exchange): void {
  const { socket } = response;
  exchange.stillSending();
  socket.on('drain', () => request.emit('drain'));
  request.shouldKeepAlive = true;
  request.prependOnceListener('finish', () => {
    if (socket.destroyed) return;
    request.shouldKeepAlive = false;
    if (response.readableEnded) socket.destroySoon();
    exchange.sent();
  });
  socket.once('close', () => exchange.sendingFailed());
}

/** HTTP/1.1 by Node's own client, which axios also stands on. */
export class NodeWire implements Wire {
  readonly #agents: Record<string, http.Agent> = {};

  constructor(
    readonly options: WireOptions,
    private readonly dialer = new Dialer(options),
  ) {}

  agentFor(protocol: string): http.Agent {
    return (this.#agents[protocol] ??= createAgent(protocol, this.options, this.dialer));
  }

  /** Starts a request, and tells the exchange of its connection, its upload, and a reply that is cut off. */
  open(
    protocol: string,
    options: Options,
    exchange: Exchange,
    onResponse: (response: IncomingMessage) => void,
  ): ClientRequest {
    const isSecure = protocol === 'https:';
    options.maxHeaderSize = this.options.maxHeaderSize;
    if (this.options.proxies) options.cancellation = exchange.attempt.cancellation;
    const request = (isSecure ? https : http).request(options, (response) => {
      const { headers, socket } = response;
      if (!request.writableFinished) finishUpload(request, response, exchange);
      // Node takes a reset for the end of a body that has no length.
      request.on('error', (error) => response.complete || exchange.fail(error));
      if (!headers['content-length'] && !headers['transfer-encoding']) {
        const check = (): unknown => !response.complete && wasReset(socket) && exchange.fail(cutOff());
        socket.prependListener('end', check);
        response.once('end', () => socket.off('end', check));
      }
      onResponse(response);
    });
    request.on('socket', (socket: Socket) => {
      if (socket.connecting) socket.once(isSecure ? 'secureConnect' : 'connect', () => exchange.connected());
      else exchange.connected();
    });
    exchange.control({ abort: () => request.destroy() });
    return request;
  }

  send(request: FeignRequest, exchange: Exchange): void {
    afterPoll(exchange, () => {
      const { protocol, hostname, port } = new URL(request.origin);
      const { method, body } = request;
      const path = forwardedPrefix(request, exchange, this.options.proxies) + pathAndQuery(request);
      const target = { hostname: hostname.replace(/^\[|]$/g, ''), port, agent: this.agentFor(protocol) };
      const started = this.open(
        protocol,
        { ...target, method, path, headers: nodeHeaders(request) },
        exchange,
        (response) => {
          exchange.head(response.statusCode!, new FeignHeaders(response.headers));
          relay(response, exchange, () => started.destroy());
        },
      );
      started.on('error', (error) => exchange.hasHead || exchange.fail(error));
      if (isReadable(body)) body.pipe(started);
      // With a string, Node would write the headers in the body's encoding.
      else started.end(typeof body === 'string' ? Buffer.from(body) : body);
    });
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }
}

export function nodeHeaders({ headers, body }: FeignRequest): Record<string, string> {
  const plain: Record<string, string> = {};
  headers.forEach((_, name) => (plain[name] = headers.get(name)!));
  // Node would send a DELETE's stream with nothing to mark its end.
  if (isReadable(body) && !headers.has('content-length')) plain['Transfer-Encoding'] = 'chunked';
  return plain;
}
