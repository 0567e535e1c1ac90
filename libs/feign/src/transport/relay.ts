import type { Readable } from 'node:stream';
import type { Exchange } from './exchange.js';
import { cutOff } from './network-error.js';

/** Hands a response body that arrives as a Node stream to the exchange. */
export function relay(body: Readable, exchange: Exchange, abort: () => void): void {
  body.on('data', (chunk: Buffer | string) => exchange.data(Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk)));
  // Node ends an HTTP/2 stream that is reset as it ends a whole one.
  body.on('end', () => ((body as { rstCode?: number }).rstCode ? exchange.fail(cutOff()) : exchange.end()));
  body.on('error', (error) => exchange.fail(error));
  body.on('close', () => body.readableEnded || exchange.fail(cutOff()));
  exchange.control({
    pause: () => body.pause(),
    resume: () => body.resume(),
    abort() {
      body.destroy();
      abort();
    },
  });
}
