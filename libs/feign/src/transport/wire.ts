import { setImmediate } from 'node:timers';
import type { FeignRequest } from '../http/request.js';
import type { Exchange } from './exchange.js';
import type { Proxies } from './proxies.js';
import type { TlsOptions } from './tls.js';

/** The small interface behind which axios, undici and custom transports stand. */
export interface Wire {
  /** Sends the request and reports all that happens to the exchange. */
  send(request: FeignRequest, exchange: Exchange): void;
  close(): Promise<void> | void;
}

/** What a built-in transport is made from. */
export interface WireOptions {
  readonly maxConnections: number;
  readonly idleTimeout: number;
  readonly maxConnectionAge: number;
  readonly maxHeaderSize: number;
  readonly tls?: TlsOptions;
  readonly proxies?: Proxies;
  readonly http2?: boolean;
}

/** Sends once a library is loaded, so that a transport that is not used is never imported. */
export function lazyWire(load: () => Promise<Wire>): Wire {
  let wire: Wire | undefined;
  let loading: Promise<Wire> | undefined;
  return {
    send(request, exchange) {
      if (wire) return wire.send(request, exchange);
      (loading ??= load().then((loaded) => (wire = loaded)))
        .then((loaded) => exchange.isOver || loaded.send(request, exchange))
        .catch((error: unknown) => exchange.fail(error));
    },
    close: () =>
      loading?.then(
        (loaded) => loaded.close(),
        () => undefined,
      ),
  };
}

/** Waits for one poll of the sockets, so that a pool has dropped those that the server has just closed. */
export function afterPoll(exchange: Exchange, start: () => void): void {
  function proceed(): void {
    try {
      if (!exchange.isOver) start();
    } catch (error) {
      exchange.fail(error);
    }
  }
  setImmediate(() => setImmediate(proceed));
}
