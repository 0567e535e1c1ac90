import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { build, sleep, TRANSPORTS } from '../support/clients.js';
import { serveHttp } from '../support/raw.js';

class Uploads extends Api {}

const LARGE = Buffer.alloc(64 * 2 ** 20);

describe.each(TRANSPORTS)('uploads on %s', (transport) => {
  it('does not take the steady upload of a large Blob for silence', async () => {
    const { url } = await serveHttp((request, response) => {
      void (async () => {
        let size = 0;
        for await (const { length } of request as AsyncIterable<Buffer>) {
          if ((size + length) >> 20 > size >> 20) await sleep(25);
          size += length;
        }
        response.end(String(size));
      })();
    });
    expect(String(await build(Uploads, { url, transport, readTimeout: 1000 }).post(new Blob([LARGE])))).toBe(
      `${LARGE.length}`,
    );
  });

  it('sends a whole Buffer to a server that accepts it before reading', async () => {
    let received: Promise<Buffer> | undefined;
    const { url } = await serveHttp((request, response) => {
      received = buffer(request);
      response.writeHead(202).end();
    });
    await build(Uploads, { url, transport }).post(LARGE);
    expect((await received)?.length).toBe(LARGE.length);
  });
});
