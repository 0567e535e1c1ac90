import type { Readable } from 'node:stream';
import type { Exchange } from './exchange.js';
import { cutOff } from './network-error.js';

/** Hands a response body that arrives as a Node stream to the exchange. */
export function relay(body: Readable, exchange: Exchange, abort: () => void): void {
  let size = 0;
  body.on('data', (chunk: Buffer | string) => {
    const bytes = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
    size += bytes.length;
    exchange.data(bytes);
  });
  // Node ends an HTTP/2 stream that is reset as it ends a whole one.
  const isCut = (): boolean => 'rstCode' in body && (!!body.rstCode || size < exchange.declaredSize);
  body.on('end', () => (isCut() ? exchange.fail(cutOff()) : exchange.end()));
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
