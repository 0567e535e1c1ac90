import type { Readable } from 'node:stream';
import type { Exchange } from './exchange.js';
import { cutOff } from './network-error.js';

/** Hands a response body that arrives as a Node stream to the exchange. */
export function relay(body: Readable, exchange: Exchange, abortRequest: () => void): void {
  let size = 0;
  body.on('data', (chunk: Buffer | string) => {
    const bytes = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
    size += bytes.length;
    exchange.data(bytes);
  });
  body.on('end', () => {
    // An HTTP/2 stream that the server resets also emits `end`. Only its `rstCode` or its length shows the difference.
    const isCutHttp2Stream = 'rstCode' in body && (Boolean(body.rstCode) || size < exchange.declaredSize);
    if (isCutHttp2Stream) exchange.fail(cutOff());
    else exchange.end();
  });
  body.on('error', (error) => exchange.fail(error));
  body.on('close', () => {
    if (!body.readableEnded) exchange.fail(cutOff());
  });

  exchange.control({
    pause: () => body.pause(),
    resume: () => body.resume(),
    abort() {
      body.destroy();
      abortRequest();
    },
  });
}
