import type { TLSSocket } from 'node:tls';
import { Cancellation } from '../async/cancellation.js';
import { IdleMap } from '../collections/idle-map.js';
import { type FeignRequest, isReadable } from '../http/request.js';
import { ConnectionQueue, ORIGIN_MEMORY_MS } from './connection-queue.js';
import { type Dialer, serverNameOf } from './dialer.js';
import type { Exchange } from './exchange.js';
import { Http2Session } from './http2-session.js';
import { cutOff } from './network-error.js';
import { afterPoll, type Wire, type WireOptions } from './wire.js';

/** A connection that is being made. It is given up when the last exchange that waits for it has ended. */
interface Opening {
  readonly done: Promise<void>;
  readonly cancellation: Cancellation;
  waitingExchanges: number;
}

/** The connections to one origin under one server name. */
interface Server {
  readonly key: string;
  readonly sessions: Set<Http2Session>;
  readonly queue: ConnectionQueue;
  opening?: Opening;
}

/** Uses HTTP/2 where the TLS handshake agrees on it, and another wire for HTTP/1.1 elsewhere. */
export class Http2Wire implements Wire {
  readonly #servers = new Map<string, Server>();
  /** Unlike `Server.sessions`, this includes the sessions that are not ready yet, so that `close` reaches them. */
  readonly #allSessions = new Set<Http2Session>();
  /** For each server that has declined HTTP/2, the time from which we offer HTTP/2 again. */
  readonly #declined = new IdleMap(
    ORIGIN_MEMORY_MS,
    () => ({ until: 0 }),
    () => true,
  );

  constructor(
    private readonly options: WireOptions,
    private readonly dialer: Dialer,
    private readonly http1: Wire,
  ) {}

  send(request: FeignRequest, exchange: Exchange): void {
    // `afterPoll` lets closed connections be noticed first. A GET can be retried, so it need not wait for that.
    if (request.method === 'GET') this.#route(request, exchange);
    else afterPoll(exchange, () => this.#route(request, exchange));
  }

  close(): Promise<void> | void {
    for (const session of this.#allSessions) session.destroy();
    this.#declined.close();
    return this.http1.close();
  }

  /** Sends the request on a session that has room. Without one, it waits in the queue or for a new session. */
  #route(request: FeignRequest, exchange: Exchange, { hasWaitedForSession = false } = {}): void {
    if (!request.origin.startsWith('https:')) return this.http1.send(request, exchange);
    const key = `${request.origin} ${serverNameOf(request)}`;
    const hasDeclinedHttp2 = performance.now() < this.#declined.get(key).until;
    if (hasDeclinedHttp2) return this.http1.send(request, exchange);

    const server = this.#servers.get(key) ?? { key, sessions: new Set(), queue: new ConnectionQueue() };
    const usableSessions = [...server.sessions].filter(({ isUsable }) => isUsable);
    const session = usableSessions.find(({ hasRoom }) => hasRoom);
    if (session) {
      this.#sendOn(session, server, request, exchange);
    } else if (usableSessions.length >= this.options.maxConnections) {
      this.#waitInQueue(server, request, exchange);
    } else if (hasWaitedForSession && usableSessions.length === 0) {
      // A server that closes each connection at once would otherwise be dialled without end.
      exchange.fail(cutOff());
    } else {
      this.#waitForNewSession(server, request, exchange);
    }
  }

  #sendOn(session: Http2Session, server: Server, request: FeignRequest, exchange: Exchange): void {
    const startedAt = performance.now();
    session.send(request, exchange, {
      onStreamClosed() {
        server.queue.recordEnd(exchange, startedAt);
        server.queue.resumeNext();
      },
      onHttp1Required: ({ isUnprocessed }) => {
        this.#decline(server);
        // A streamed body is already partly read, so it cannot be sent again here. That is left to the retry stage,
        // which has the original body.
        const canResend = isUnprocessed && !isReadable(request.body);
        if (canResend) this.http1.send(request, exchange);
        return canResend;
      },
    });
  }

  #waitInQueue(server: Server, request: FeignRequest, exchange: Exchange): void {
    server.queue.hold(exchange, () => {
      try {
        this.#route(request, exchange);
      } catch (error) {
        exchange.fail(error);
      }
    });
  }

  #waitForNewSession(server: Server, request: FeignRequest, exchange: Exchange): void {
    this.#servers.set(server.key, server);
    if (!server.opening) {
      const cancellation = new Cancellation();
      server.opening = { cancellation, waitingExchanges: 0, done: this.#openSession(server, request, cancellation) };
    }

    const { opening } = server;
    opening.waitingExchanges++;
    exchange.control({
      abort(reason) {
        opening.waitingExchanges--;
        const isStillOpening = server.opening === opening;
        if (opening.waitingExchanges > 0 || !isStillOpening) return;
        server.opening = undefined;
        opening.cancellation.abort(reason);
      },
    });
    opening.done
      .then(() => {
        if (!exchange.isOver) this.#route(request, exchange, { hasWaitedForSession: true });
      })
      .catch((error: unknown) => exchange.fail(error));
  }

  /** Adds a session to the server, or notes that the server declines HTTP/2. */
  async #openSession(server: Server, request: FeignRequest, cancellation: Cancellation): Promise<void> {
    const { origin } = request;
    try {
      const socket = await this.dialer.dial(origin, serverNameOf(request), cancellation, ['h2', 'http/1.1']);
      if ((socket as TLSSocket).alpnProtocol !== 'h2') {
        this.#decline(server);
        socket.destroy();
        return;
      }

      const session: Http2Session = new Http2Session(origin, socket, this.options, () => this.#remove(session, server));
      this.#allSessions.add(session);
      await cancellation.race(session.ready).catch((error: unknown) => {
        session.destroy();
        throw error;
      });
      server.sessions.add(session);
    } finally {
      // If this opening was given up, a newer one may have taken its place.
      const isCurrentOpening = server.opening?.cancellation === cancellation;
      if (isCurrentOpening) server.opening = undefined;
      this.#forgetIfUnused(server);
    }
  }

  #remove(session: Http2Session, server: Server): void {
    this.#allSessions.delete(session);
    server.sessions.delete(session);
    this.#forgetIfUnused(server);
    server.queue.resumeAll();
  }

  #forgetIfUnused(server: Server): void {
    const isUnused = server.sessions.size === 0 && !server.opening;
    if (isUnused && this.#servers.get(server.key) === server) this.#servers.delete(server.key);
  }

  #decline({ key }: Server): void {
    this.#declined.get(key).until = performance.now() + this.options.maxConnectionAge;
  }
}
