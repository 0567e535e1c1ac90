import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import { FeignHeaders } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import { Dialer } from './dialer.js';
import type { Exchange } from './exchange.js';
import { withoutBrackets } from './hosts.js';
import { cutOff, wasReset } from './network-error.js';
import { createAgent, type NodeRequestOptions } from './node-agent.js';
import { prepareForProxy } from './proxies.js';
import { relay } from './relay.js';
import { afterPoll, type Wire, type WireOptions } from './wire.js';

/** Keeps an upload going after its response has begun. Node's client would stop it, or close its socket too soon. */
function finishUpload(request: ClientRequest, response: IncomingMessage, exchange: Exchange): void {
  const { socket } = response;
  exchange.stillSending();
  // Once the response is whole, Node no longer passes this event on to the request.
  socket.on('drain', () => request.emit('drain'));
  // This keeps the socket open until the upload has ended. The socket is then closed, and not used again.
  request.shouldKeepAlive = true;
  request.prependOnceListener('finish', () => {
    if (socket.destroyed) return;
    request.shouldKeepAlive = false;
    if (response.readableEnded) socket.destroySoon();
    exchange.sent();
  });
  socket.once('close', () => exchange.sendingFailed());
}

/** A body without a length ends when the connection does, so Node would take a reset for the end of a whole body. */
function failOnReset(request: ClientRequest, response: IncomingMessage, exchange: Exchange): void {
  request.on('error', (error) => {
    if (!response.complete) exchange.fail(error);
  });

  const { headers, socket } = response;
  if (headers['content-length'] || headers['transfer-encoding']) return;
  function checkEnd(): void {
    if (!response.complete && wasReset(socket)) exchange.fail(cutOff());
  }
  socket.prependListener('end', checkEnd);
  response.once('end', () => socket.off('end', checkEnd));
}

/** HTTP/1.1 through Node's own client. The axios transport uses its pools too. */
export class NodeWire implements Wire {
  readonly #agents: Record<string, http.Agent> = {};

  constructor(
    readonly options: WireOptions,
    private readonly dialer = new Dialer(options),
  ) {}

  agentFor(protocol: string): http.Agent {
    this.#agents[protocol] ??= createAgent(protocol, this.options, this.dialer);
    return this.#agents[protocol];
  }

  /** Like `http.request`, but it tells the exchange of the connection, of the upload, and of a response that is cut off. */
  open(
    protocol: string,
    options: NodeRequestOptions,
    exchange: Exchange,
    onResponse: (response: IncomingMessage) => void,
  ): ClientRequest {
    const isSecure = protocol === 'https:';
    options.maxHeaderSize = this.options.maxHeaderSize;
    // The agent needs the cancellation to give up a connection that the dialer is making.
    if (this.options.proxies ?? this.dialer.guard) options.cancellation = exchange.attempt.cancellation;

    const request = (isSecure ? https : http).request(options, (response) => {
      if (!request.writableFinished) finishUpload(request, response, exchange);
      failOnReset(request, response, exchange);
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
    afterPoll(exchange, () => this.#sendNow(request, exchange));
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  #sendNow(request: FeignRequest, exchange: Exchange): void {
    const { protocol, hostname, port } = new URL(request.origin);
    const pathPrefix = prepareForProxy(request, exchange, this.options.proxies);
    const options = {
      hostname: withoutBrackets(hostname),
      port,
      agent: this.agentFor(protocol),
      method: request.method,
      path: pathPrefix + pathAndQuery(request),
      headers: nodeHeaders(request),
    };
    const nodeRequest = this.open(protocol, options, exchange, (response) => {
      exchange.head(response.statusCode!, new FeignHeaders(response.headers));
      relay(response, exchange, () => nodeRequest.destroy());
    });
    nodeRequest.on('error', (error) => {
      // Once the response has begun, `failOnReset` and `relay` report the errors.
      if (!exchange.hasHead) exchange.fail(error);
    });

    const { body } = request;
    if (isReadable(body)) {
      body.pipe(nodeRequest);
    } else {
      // Given a string, Node would write the headers in the body's encoding.
      nodeRequest.end(typeof body === 'string' ? Buffer.from(body) : body);
    }
  }
}

/** A request's headers as the plain object that Node takes. */
export function nodeHeaders({ headers, body }: FeignRequest): Record<string, string> {
  const plain: Record<string, string> = {};
  headers.forEach((_, name) => {
    plain[name] = headers.get(name)!;
  });
  // Node would send the stream of a DELETE with nothing to mark its end.
  if (isReadable(body) && !headers.has('content-length')) plain['Transfer-Encoding'] = 'chunked';
  return plain;
}
