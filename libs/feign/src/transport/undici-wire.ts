import type { Socket } from 'node:net';
import { Client, Dispatcher } from 'undici';
import { Cancellation } from '../async/cancellation.js';
import { FeignHeaders } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import { isBodiless } from '../http/response.js';
import type { Dialer } from './dialer.js';
import type { Exchange } from './exchange.js';
import { cutOff, wasReset } from './network-error.js';
import { NodeWire } from './node-wire.js';
import { forwardedPrefix } from './proxies.js';
import { afterPoll, type Wire, type WireOptions } from './wire.js';

/** A body up to this size is in the socket's buffer before an answer can come. */
const SMALL_BODY = 2 ** 18;
const INTERIM_HEAD = /HTTP\/1\.[01] 1(\d\d)\b[^]*?(?:\r\n\r\n|$)/gy;

/** Of these, Node's own client keeps the first value alone. */
const SINGLE_HEADERS = /^(age|content-length|content-type|etag|expires|last-modified|location|retry-after|server)$/;

function headersOf(values: Record<string, string | string[] | undefined>): FeignHeaders {
  for (const name in values)
    if (Array.isArray(values[name]) && SINGLE_HEADERS.test(name)) values[name] = values[name][0];
  return new FeignHeaders(values);
}

/** undici breaks the connection at a `100 Continue`, but skips any other interim reply. So this makes each a 102. */
function renameContinue(chunk: Buffer): void {
  if (chunk[9] !== 0x31) return;
  for (const { index, 1: code } of chunk.toString('latin1').matchAll(INTERIM_HEAD)) {
    if (code === '00') chunk.write('2', index + 11);
  }
}

/** One connection, which carries one exchange at a time. Unlike undici's pools, it knows the exchange's socket. */
class Connection implements Dispatcher.DispatchHandler {
  readonly #client: Client;
  readonly #closing = new Cancellation();
  #socket: Socket | undefined;
  #retiresAt = Infinity;
  #exchange: Exchange | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #isPaused = false;
  #hasNoBody = false;
  #endsWithSocket = false;

  constructor(
    private readonly origin: string,
    private readonly pool: UndiciWire,
  ) {
    const { idleTimeout, maxHeaderSize } = pool.options;
    this.#client = new Client(origin, {
      maxHeaderSize,
      keepAliveTimeout: idleTimeout,
      keepAliveMaxTimeout: idleTimeout,
      keepAliveTimeoutThreshold: 1000,
      // The exchange keeps the timeouts.
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: ({ servername, hostname }, done) => {
        pool.dialer.dial(origin, servername || hostname, this.#closing).then(
          (socket) => done(null, this.#adopt(socket)),
          (error: Error) => done(error, null),
        );
      },
    });
  }

  get isOld(): boolean {
    return performance.now() >= this.#retiresAt;
  }

  send(request: FeignRequest, exchange: Exchange): void {
    const path = forwardedPrefix(request, exchange, this.pool.options.proxies) + pathAndQuery(request);
    const headers: string[] = [];
    request.headers.forEach((value, name) => headers.push(name, value));
    this.#exchange = exchange;
    this.#hasNoBody = this.#endsWithSocket = false;
    exchange.control(this);
    this.#client.dispatch({ path, method: request.method, headers, body: request.body as string | undefined }, this);
  }

  abort(): void {
    this.#exchange = undefined;
    this.#closing.abort(new Error('The connection is closed'));
    this.#client.destroy(() => undefined);
    this.pool.forget(this.origin, this);
  }

  pause(): void {
    this.#isPaused = true;
    this.#controller?.pause();
  }

  /** undici has one parser for all connections, which must not start while it is handing on another's data. */
  resume(): void {
    const controller = this.#controller;
    this.#isPaused = false;
    void Promise.resolve().then(() => this.#isPaused || controller?.resume());
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    this.#exchange?.connected();
  }

  onResponseStart(_: unknown, status: number, headers: Parameters<typeof headersOf>[0]): void {
    if (status < 200 || !this.#exchange) return;
    this.#hasNoBody = isBodiless(this.#exchange.attempt.request.method, status);
    this.#endsWithSocket = !this.#hasNoBody && !headers['content-length'] && !headers['transfer-encoding'];
    this.#exchange.head(status, headersOf(headers));
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    this.#exchange?.data(chunk);
  }

  onResponseEnd(): void {
    const exchange = this.#exchange;
    if (!exchange) return;
    const socket = this.#socket!;
    if (socket.writableLength > 0) {
      exchange.stillSending();
      socket.write('', (error) => {
        if (error || socket.destroyed) exchange.sendingFailed();
        else exchange.sent();
        this.abort();
      });
    } else {
      this.#exchange = undefined;
      this.pool.release(this.origin, this);
    }
    exchange.end();
  }

  onResponseError(_: unknown, error: Error): void {
    const exchange = this.#exchange;
    this.abort();
    // undici waits for the declared length even where no body may follow.
    if (this.#hasNoBody) exchange?.end();
    else exchange?.fail(error);
  }

  #adopt(socket: Socket): Socket {
    this.#socket = socket;
    this.#retiresAt = performance.now() + this.pool.options.maxConnectionAge;
    const read = socket.read.bind(socket);
    socket.read = (size) => {
      const chunk = read(size) as Buffer | null;
      if (chunk && this.#exchange?.hasHead === false) renameContinue(chunk);
      return chunk;
    };
    // undici takes a reset for the end of a body that has no length.
    socket.on('error', (error) => this.#endsWithSocket && this.#exchange?.fail(error));
    socket.on('end', () => this.#endsWithSocket && wasReset(socket) && this.#exchange?.fail(cutOff()));
    return socket.on('close', () => this.#exchange ?? this.abort());
  }
}

export class UndiciWire implements Wire {
  readonly #all = new Set<Connection>();
  readonly #free = new Map<string, Connection[]>();
  /** undici ends an upload as soon as the answer is whole, so streams and large bodies go through Node's own client. */
  readonly #uploads: NodeWire;

  constructor(
    readonly options: WireOptions,
    readonly dialer: Dialer,
  ) {
    this.#uploads = new NodeWire(options, dialer);
  }

  send(request: FeignRequest, exchange: Exchange): void {
    const { body, headers } = request;
    if (isReadable(body) || (body && Number(headers.get('content-length')) > SMALL_BODY))
      this.#uploads.send(request, exchange);
    // undici has a lighter check of its own, which is enough for what can be sent again.
    else if (request.method === 'GET') this.#dispatch(request, exchange);
    else afterPoll(exchange, () => this.#dispatch(request, exchange));
  }

  #dispatch(request: FeignRequest, exchange: Exchange): void {
    const free = this.#free.get(request.origin);
    while (free?.at(-1)?.isOld) free.at(-1)!.abort();
    let connection = free?.pop();
    if (!connection) this.#all.add((connection = new Connection(request.origin, this)));
    connection.send(request, exchange);
  }

  release(origin: string, connection: Connection): void {
    const free = this.#free.get(origin);
    if (free) free.push(connection);
    else this.#free.set(origin, [connection]);
  }

  forget(origin: string, connection: Connection): void {
    const free = this.#free.get(origin) ?? [];
    const index = free.lastIndexOf(connection);
    if (index >= 0) free.splice(index, 1);
    if (free.length === 0) this.#free.delete(origin);
    this.#all.delete(connection);
  }

  close(): void {
    for (const connection of this.#all) connection.abort();
    this.#uploads.close();
  }
}
