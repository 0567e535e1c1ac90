import { type FeignRequest, isReadable } from '../http/request.js';
import type { Dialer } from './dialer.js';
import type { Exchange } from './exchange.js';
import { NodeWire } from './node-wire.js';
import { type ConnectionPool, UndiciConnection } from './undici-connection.js';
import { afterPoll, type Wire, type WireOptions } from './wire.js';

/** A body up to this size is in the socket's buffer before a response can come. */
const SMALL_BODY_BYTES = 2 ** 18;

function isUpload({ body, headers }: FeignRequest): boolean {
  if (!body) return false;
  return isReadable(body) || Number(headers.get('content-length')) > SMALL_BODY_BYTES;
}

/** HTTP/1.1 through undici, with a pool of our own. */
export class UndiciWire implements Wire, ConnectionPool {
  readonly #connections = new Set<UndiciConnection>();
  /** The free connections of each origin. The most recently released is last in its list, and is reused first. */
  readonly #freeByOrigin = new Map<string, UndiciConnection[]>();
  /** undici stops an upload as soon as the response is whole, so streams and large bodies go through Node's own client. */
  readonly #uploads: NodeWire;

  constructor(
    readonly options: WireOptions,
    readonly dialer: Dialer,
  ) {
    this.#uploads = new NodeWire(options, dialer);
  }

  send(request: FeignRequest, exchange: Exchange): void {
    if (isUpload(request)) {
      this.#uploads.send(request, exchange);
    } else if (request.method === 'GET') {
      // A GET can be retried if the server has just closed the connection, so it need not wait.
      this.#dispatch(request, exchange);
    } else {
      // Waiting for the event loop's next poll drops the connections that the server has closed.
      afterPoll(exchange, () => this.#dispatch(request, exchange));
    }
  }

  release(connection: UndiciConnection): void {
    const free = this.#freeByOrigin.get(connection.origin);
    if (free) free.push(connection);
    else this.#freeByOrigin.set(connection.origin, [connection]);
  }

  remove(connection: UndiciConnection): void {
    const free = this.#freeByOrigin.get(connection.origin) ?? [];
    const index = free.lastIndexOf(connection);
    if (index >= 0) free.splice(index, 1);
    if (free.length === 0) this.#freeByOrigin.delete(connection.origin);
    this.#connections.delete(connection);
  }

  close(): void {
    for (const connection of this.#connections) connection.abort();
    this.#uploads.close();
  }

  #dispatch(request: FeignRequest, exchange: Exchange): void {
    const connection = this.#takeFree(request.origin) ?? this.#open(request.origin);
    connection.send(request, exchange);
  }

  /** Returns a free connection, if there is one. Any that it finds older than `maxConnectionAge` are closed. */
  #takeFree(origin: string): UndiciConnection | undefined {
    const free = this.#freeByOrigin.get(origin);
    let connection = free?.pop();
    while (connection?.isTooOld) {
      connection.abort();
      connection = free?.pop();
    }
    return connection;
  }

  #open(origin: string): UndiciConnection {
    const connection = new UndiciConnection(origin, this);
    this.#connections.add(connection);
    return connection;
  }
}
