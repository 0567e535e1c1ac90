import { Readable } from 'node:stream';
import type { Awaitable } from '../async/awaitable.js';
import type { FeignRequest } from '../http/request.js';
import { type ResponseParts, toRawResponse } from '../http/response.js';
import type { Exchange } from './exchange.js';
import { wasNeverSent } from './network-error.js';
import { relay } from './relay.js';
import type { Wire } from './wire.js';

/** A transport of your own. Timeouts, redirects, decompression and the size limit are applied around it. */
export interface Transport {
  /** `signal` fires when the call ends early. An error's `code`, such as `ECONNREFUSED`, decides about a retry. */
  execute(request: FeignRequest, options: { signal: AbortSignal }): Awaitable<ResponseParts>;
}

/** Makes a user's transport a wire. */
export function customWire(transport: Transport): Wire {
  async function execute(request: FeignRequest, exchange: Exchange): Promise<void> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    exchange.control({ abort });
    // We cannot see when the transport connects, so the request counts as sent unless its error proves otherwise.
    exchange.connected();
    try {
      const response = toRawResponse(await transport.execute(request, { signal: controller.signal }), request);
      exchange.head(response.status, response.headers);
      relay(response.stream ?? Readable.from([response.body]), exchange, abort);
    } catch (error) {
      if (wasNeverSent(error)) exchange.notConnected();
      exchange.fail(error);
    }
  }

  return {
    send: (request, exchange) => void execute(request, exchange),
    close: () => undefined,
  };
}
