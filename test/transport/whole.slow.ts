import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { Post } from '@nestjs/common';
import { Feign, Part, remote } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build, TRANSPORTS } from '../support/clients.js';
import { serveHttp, serveHttp2, serveTcp } from '../support/raw.js';

abstract class Uploads extends Api {
  @Post('items')
  attach(@Part('file') file: unknown): Promise<unknown> {
    return remote(file);
  }
}

const LARGE = Buffer.alloc(20 * 2 ** 20);
const UPLOADS: Record<string, (client: Uploads) => Promise<unknown>> = {
  Buffer: (client) => client.post(LARGE),
  stream: (client) => client.post(Readable.from([LARGE])),
  Blob: (client) => client.post(new Blob([LARGE])),
  multipart: (client) => client.attach(new Blob([LARGE])),
};

describe.each(TRANSPORTS)('never doubled or cut, on %s', (transport) => {
  it.each(Object.keys(UPLOADS))('has sent all of a %s when a call that was accepted at once resolves', async (kind) => {
    let received: Promise<Buffer> | undefined;
    const { url } = await serveHttp((request, response) => {
      received = buffer(request);
      response.writeHead(202).end();
    });
    const client = build(Uploads, { transport, url });
    await UPLOADS[kind]!(client);
    await Feign.close(client);
    expect((await received)!.length).toBeGreaterThanOrEqual(LARGE.length);
  });

  it.each(Object.keys(UPLOADS))('fails if the server accepts a %s and then hangs up', async (kind) => {
    const { url } = await serveTcp((socket) => {
      socket.pause().write('HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n');
      setTimeout(() => socket.destroy(), 30);
    });
    await expect(UPLOADS[kind]!(build(Uploads, { transport, url }))).rejects.toThrow(
      '202, but did not take the whole body',
    );
  });

  it('reads a reply that is written while the upload goes on', async () => {
    const { url } = await serveHttp((request, response) => request.pipe(response));
    expect(await build(Api, { transport, url }).post(Readable.from([LARGE]))).toHaveLength(LARGE.length);
  });
});

describe('HTTP/2', () => {
  it.each(Object.keys(UPLOADS))('sends all of a %s that is accepted at once', async (kind) => {
    let received: Promise<Buffer> | undefined;
    const { settings } = await serveHttp2((stream) => {
      received = buffer(stream.iterator({ destroyOnReturn: false }));
      stream.once('readable', () => stream.respond({ ':status': 202 }, { endStream: true }));
    });
    const client = build(Uploads, settings);
    await UPLOADS[kind]!(client);
    expect((await received)!.length).toBeGreaterThanOrEqual(LARGE.length);
  });
});
