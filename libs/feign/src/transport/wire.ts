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
  readonly allowedAddresses?: readonly string[];
}

/** A wire that is loaded by its first request, so that a transport that is not used is never imported. */
export function lazyWire(load: () => Promise<Wire>): Wire {
  let loaded: Wire | undefined;
  let loading: Promise<Wire> | undefined;

  async function loadAndSend(request: FeignRequest, exchange: Exchange): Promise<void> {
    try {
      loading ??= load();
      loaded = await loading;
      if (!exchange.isOver) loaded.send(request, exchange);
    } catch (error) {
      exchange.fail(error);
    }
  }

  return {
    send(request, exchange) {
      if (loaded) loaded.send(request, exchange);
      else void loadAndSend(request, exchange);
    },
    async close() {
      const wire = await loading?.catch(() => undefined);
      await wire?.close();
    },
  };
}

/**
 * Starts a request only after the event loop has polled the sockets once. By then, the pool has dropped any
 * connection that the server has just closed. A request sent on such a connection would be lost.
 */
export function afterPoll(exchange: Exchange, start: () => void): void {
  function startUnlessOver(): void {
    try {
      if (!exchange.isOver) start();
    } catch (error) {
      exchange.fail(error);
    }
  }
  // The first immediate may run before any poll. The second always follows one.
  setImmediate(() => setImmediate(startUnlessOver));
}
