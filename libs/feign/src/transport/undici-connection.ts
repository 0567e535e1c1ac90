import type { Socket } from 'node:net';
import { Client, type Dispatcher } from 'undici';
import { Cancellation } from '../async/cancellation.js';
import { FeignHeaders } from '../http/headers.js';
import { type FeignRequest, pathAndQuery } from '../http/request.js';
import { isBodiless } from '../http/response.js';
import { dispatchWithoutDuplicateHeaders } from './added-headers.js';
import type { Dialer } from './dialer.js';
import type { Exchange } from './exchange.js';
import { cutOff, wasReset } from './network-error.js';
import { prepareForProxy } from './proxies.js';
import type { WireOptions } from './wire.js';

export interface ConnectionPool {
  readonly options: WireOptions;
  readonly dialer: Dialer;
  /** The connection is free for another request. */
  release(connection: UndiciConnection): void;
  /** The connection is closed. */
  remove(connection: UndiciConnection): void;
}

type UndiciHeaders = Record<string, string | string[] | undefined>;

/** If a response repeats one of these, Node's own client keeps only the first value. We do the same. */
const SINGLE_VALUE_HEADERS = new Set([
  'age',
  'content-length',
  'content-type',
  'etag',
  'expires',
  'last-modified',
  'location',
  'retry-after',
  'server',
]);

function toFeignHeaders(headers: UndiciHeaders): FeignHeaders {
  for (const name in headers) {
    const value = headers[name];
    if (Array.isArray(value) && SINGLE_VALUE_HEADERS.has(name)) headers[name] = value[0];
  }
  return new FeignHeaders(headers);
}

/** The heads of interim responses at the start of a chunk, such as `HTTP/1.1 100 Continue` and its empty line. */
const INTERIM_HEADS = /HTTP\/1\.[01] (?<status>1\d\d)\b[^]*?(?:\r\n\r\n|$)/gy;
const STATUS_OFFSET = 'HTTP/1.1 '.length;
const DIGIT_ONE = 0x31;

/** An idle connection is closed this long before the time that the server's `Keep-Alive` header names. */
const KEEP_ALIVE_MARGIN_MS = 1000;

/** Rewrites each `100 Continue` as a 102. undici breaks the connection at a 100, but skips other interim responses. */
function disguiseContinue(chunk: Buffer): void {
  const mayBeInterim = chunk[STATUS_OFFSET] === DIGIT_ONE;
  if (!mayBeInterim) return;
  for (const head of chunk.toString('latin1').matchAll(INTERIM_HEADS)) {
    if (head.groups!.status === '100') chunk.write('102', head.index + STATUS_OFFSET);
  }
}

/**
 * One connection, which carries one exchange at a time. undici calls the methods whose names start with `on`. We do not
 * use its own pools, since they do not show which socket a request is on.
 */
export class UndiciConnection implements Dispatcher.DispatchHandler {
  readonly #client: Client;
  readonly #closing = new Cancellation();
  #socket: Socket | undefined;
  #retiresAt = Infinity;

  // These describe the current exchange.
  #exchange: Exchange | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #isPaused = false;
  #hasNoBody = false;
  /** The response has no length, so its body ends when the connection does. */
  #endsWithSocket = false;

  constructor(
    readonly origin: string,
    private readonly pool: ConnectionPool,
  ) {
    const { idleTimeout, maxHeaderSize } = pool.options;
    this.#client = new Client(origin, {
      maxHeaderSize,
      keepAliveTimeout: idleTimeout,
      keepAliveMaxTimeout: idleTimeout,
      keepAliveTimeoutThreshold: KEEP_ALIVE_MARGIN_MS,
      // undici's timeouts are turned off, because the exchange applies ours.
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: ({ servername, hostname }, done) => {
        pool.dialer.dial(origin, servername || hostname, this.#closing).then(
          (socket) => done(null, this.#watchSocket(socket)),
          (error: Error) => done(error, null),
        );
      },
    });
  }

  get isTooOld(): boolean {
    return performance.now() >= this.#retiresAt;
  }

  send(request: FeignRequest, exchange: Exchange): void {
    const path = prepareForProxy(request, exchange, this.pool.options.proxies) + pathAndQuery(request);
    const headers: string[] = [];
    request.headers.forEach((value, name) => headers.push(name, value));

    this.#exchange = exchange;
    this.#hasNoBody = false;
    this.#endsWithSocket = false;
    exchange.control(this);
    const options = { path, method: request.method, headers, body: request.body as string | undefined };
    dispatchWithoutDuplicateHeaders(headers, () => this.#client.dispatch(options, this));
  }

  /** Closes the connection. */
  abort(): void {
    this.#exchange = undefined;
    this.#closing.abort(new Error('The connection is closed'));
    this.#client.destroy(() => undefined);
    this.pool.remove(this);
  }

  pause(): void {
    this.#isPaused = true;
    this.#controller?.pause();
  }

  resume(): void {
    const controller = this.#controller;
    this.#isPaused = false;
    // undici has one parser for all connections, which may now be busy with the data of another connection. So resuming
    // waits for the next microtask.
    void Promise.resolve().then(() => {
      if (!this.#isPaused) controller?.resume();
    });
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    this.#exchange?.connected();
  }

  onResponseStart(_: unknown, status: number, headers: UndiciHeaders): void {
    const isInterim = status < 200;
    if (isInterim || !this.#exchange) return;
    this.#hasNoBody = isBodiless(this.#exchange.attempt.request.method, status);
    this.#endsWithSocket = !this.#hasNoBody && !headers['content-length'] && !headers['transfer-encoding'];
    this.#exchange.head(status, toFeignHeaders(headers));
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    this.#exchange?.data(chunk);
  }

  onResponseEnd(): void {
    const exchange = this.#exchange;
    if (!exchange) return;
    const socket = this.#socket!;
    const isStillSending = socket.writableLength > 0;
    if (isStillSending) {
      this.#closeAfterSending(socket, exchange);
    } else {
      this.#exchange = undefined;
      this.pool.release(this);
    }
    exchange.end();
  }

  onResponseError(_: unknown, error: Error): void {
    const exchange = this.#exchange;
    this.abort();
    // undici fails a 304 or the like that declares a length, although no body may follow it.
    if (this.#hasNoBody) exchange?.end();
    else exchange?.fail(error);
  }

  #closeAfterSending(socket: Socket, exchange: Exchange): void {
    exchange.stillSending();
    // The callback of an empty write runs once all bytes before it have gone out.
    socket.write('', (error) => {
      if (error || socket.destroyed) exchange.sendingFailed();
      else exchange.sent();
      this.abort();
    });
  }

  #watchSocket(socket: Socket): Socket {
    this.#socket = socket;
    this.#retiresAt = performance.now() + this.pool.options.maxConnectionAge;

    // undici reads through `socket.read`, so this is where a `100 Continue` can be changed before undici sees it.
    const read = socket.read.bind(socket);
    socket.read = (size) => {
      const chunk = read(size) as Buffer | null;
      const isWaitingForHead = this.#exchange !== undefined && !this.#exchange.hasHead;
      if (chunk && isWaitingForHead) disguiseContinue(chunk);
      return chunk;
    };

    // If a body has no declared length, undici would mistake a reset for the body's end.
    socket.on('error', (error) => {
      if (this.#endsWithSocket) this.#exchange?.fail(error);
    });
    socket.on('end', () => {
      if (this.#endsWithSocket && wasReset(socket)) this.#exchange?.fail(cutOff());
    });
    // An idle connection must leave the pool when it closes. For a busy one, `onResponseError` does that.
    socket.on('close', () => {
      if (!this.#exchange) this.abort();
    });
    return socket;
  }
}
