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

interface Origin {
  readonly sessions: Set<Http2Session>;
  readonly line: ConnectionQueue;
  /** The connection that is being made. It is given up when the last of those who wait for it has left. */
  opening?: { done: Promise<void>; cancellation: Cancellation; waiting: number };
}

/** HTTP/2 where the TLS handshake agrees on it, and else the `older` wire. */
export function http2Wire(options: WireOptions, dialer: Dialer, older: Wire): Wire {
  const origins = new Map<string, Origin>();
  const all = new Set<Http2Session>();
  /** A server that has declined HTTP/2 is asked again after this time. */
  const declined = new IdleMap(
    ORIGIN_MEMORY_MS,
    () => ({ until: 0 }),
    () => true,
  );
  const decline = (key: string): number => (declined.get(key).until = performance.now() + options.maxConnectionAge);

  async function open(
    url: string,
    name: string,
    key: string,
    origin: Origin,
    cancellation: Cancellation,
  ): Promise<void> {
    function forgetIfUnused(): void {
      const isUnused = origin.sessions.size === 0 && !origin.opening;
      if (isUnused && origins.get(key) === origin) origins.delete(key);
    }
    try {
      const socket = (await dialer.dial(url, name, cancellation, ['h2', 'http/1.1'])) as TLSSocket;
      if (socket.alpnProtocol !== 'h2') {
        decline(key);
        socket.destroy();
        return;
      }
      const session: Http2Session = new Http2Session(url, socket, options, () => {
        all.delete(session);
        origin.sessions.delete(session);
        forgetIfUnused();
        origin.line.resumeAll();
      });
      all.add(session);
      await cancellation.race(session.ready).catch((error: unknown) => {
        session.destroy();
        throw error;
      });
      origin.sessions.add(session);
    } finally {
      if (origin.opening?.cancellation === cancellation) origin.opening = undefined;
      forgetIfUnused();
    }
  }

  function send(request: FeignRequest, exchange: Exchange, mayOpen = true): void {
    if (!request.origin.startsWith('https:')) return older.send(request, exchange);
    const name = serverNameOf(request);
    const key = `${request.origin} ${name}`;
    const origin = origins.get(key) ?? { sessions: new Set(), line: new ConnectionQueue() };
    if (performance.now() < declined.get(key).until) return older.send(request, exchange);

    const usable = [...origin.sessions].filter(({ isUsable }) => isUsable);
    const session = usable.find(({ hasRoom }) => hasRoom);
    const { line } = origin;
    if (session) {
      const since = performance.now();
      const onRoom = (): void => {
        line.recordEnd(exchange, since);
        line.resumeNext();
      };
      return session.send(request, exchange, onRoom, (isUnseen) => {
        decline(key);
        // A body that has begun to be read is left to the retry, which has it whole.
        const mayResend = isUnseen && !isReadable(request.body);
        if (mayResend) older.send(request, exchange);
        return mayResend;
      });
    }
    if (usable.length >= options.maxConnections) {
      return line.hold(exchange, () => {
        try {
          send(request, exchange);
        } catch (error) {
          exchange.fail(error);
        }
      });
    }
    // A server that closes each connection at once would otherwise be dialled without end.
    if (!mayOpen && usable.length === 0) return exchange.fail(cutOff());

    origins.set(key, origin);
    if (!origin.opening) {
      const cancellation = new Cancellation();
      origin.opening = { cancellation, waiting: 0, done: open(request.origin, name, key, origin, cancellation) };
    }
    const { opening } = origin;
    opening.waiting++;
    exchange.control({
      abort(reason) {
        if (--opening.waiting > 0 || origin.opening !== opening) return;
        origin.opening = undefined;
        opening.cancellation.abort(reason);
      },
    });
    opening.done
      .then(() => exchange.isOver || send(request, exchange, false))
      .catch((error: unknown) => exchange.fail(error));
  }

  return {
    send: (request, exchange) =>
      request.method === 'GET' ? send(request, exchange) : afterPoll(exchange, () => send(request, exchange)),
    close() {
      for (const session of all) session.destroy();
      declined.close();
      return older.close();
    },
  };
}
