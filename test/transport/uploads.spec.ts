import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { Body, Delete, Post } from '@nestjs/common';
import { FeignEncodeError, Part, remote } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, TRANSPORTS } from '../support/clients.js';
import { serveHttp } from '../support/raw.js';
import { inTurn, json } from '../support/server.js';

abstract class Uploads extends Api {
  @Delete('items')
  remove(@Body() body: unknown): Promise<unknown> {
    return remote(body);
  }

  @Post('items')
  attach(@Part('file') file: unknown): Promise<unknown> {
    return remote(file);
  }
}

const LARGE = Buffer.alloc(64 * 2 ** 20);
const compression = { request: { enabled: true, minRequestSize: 0, mimeTypes: ['*/*'] } };

describe.each(TRANSPORTS)('uploads on %s', (transport) => {
  it('frames a stream with any verb', async () => {
    const { client, server } = await connect(Uploads, { transport });
    await client.remove(Readable.from(['one', 'two']));
    expect(server.requests.map(({ method, text }) => [method, text])).toEqual([['DELETE', 'onetwo']]);
  });

  it.each(['5', '7', 'six'])('refuses a stream of 6 bytes that is declared as %s', async (length) => {
    const { client, server } = await connect(Uploads, { transport });
    const error = await failure(client.post(Readable.from(['one', 'two']), { headers: { 'Content-Length': length } }));
    expect(error).toBeInstanceOf(FeignEncodeError);
    expect(server.requests).toEqual([]);
  });

  it.each([{}, { compression }])('refuses a stream of objects, with %j', async (settings) => {
    const { client, server } = await connect(Uploads, { transport, ...settings });
    await expect(client.post(Readable.from([{ a: 1 }]))).rejects.toBeInstanceOf(FeignEncodeError);
    expect(server.requests).toEqual([]);
  });

  it('retries a compressed Blob', async () => {
    const { client, server } = await connect(Uploads, { transport, compression }, inTurn(json('', 503), json('ok')));
    await client.put(new Blob(['a,b']));
    expect(server.requests.map(({ body }) => String(gunzipSync(body)))).toEqual(['a,b', 'a,b']);
  });

  it('frees the connection when the server answers without reading', async () => {
    const { url } = await serveHttp((request, response) => {
      if (request.method === 'GET') return response.end('free');
      request.socket.write('HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n');
    });
    const client = build(Uploads, { url, transport, maxConnections: 1, retry: { maxAttempts: 1 } });
    // undici does not show whether a Buffer has gone out whole.
    await expect(client.post(transport === 'axios' ? LARGE : new Blob([LARGE]))).rejects.toMatchObject({ status: 413 });
    expect(String(await client.get())).toBe('free');
  });

  it("sends what Nest's @UploadedFile gives as a file, whatever the default Content-Type", async () => {
    const defaultRequestHeaders = { 'Content-Type': 'application/json' };
    const { client, server } = await connect(Uploads, { transport, defaultRequestHeaders });
    const upload = { fieldname: 'f', originalname: 'a.csv', mimetype: 'text/csv', buffer: Buffer.from('a,b') };
    await client.attach([upload, upload]);
    expect(server.last.text.split('filename="a.csv"\r\nContent-Type: text/csv\r\n\r\na,b\r\n')).toHaveLength(3);
  });
});

describe('bodies keep their values', () => {
  const sent = async (body: unknown, type: string) => {
    const { client, server } = await connect(Uploads);
    await client.post(body, { headers: { 'Content-Type': type } });
    return server.last;
  };

  it('in the keys of a Map, and in a repeated field', async () => {
    expect((await sent(new Map([[new Date(0), 1]]), 'application/json')).text).toBe('{"1970-01-01T00:00:00.000Z":1}');
    await expect(sent(new Map([[{}, 1]]), 'application/json')).rejects.toBeInstanceOf(FeignEncodeError);
    expect((await sent(new URLSearchParams('a=1&a=2&b=3'), 'application/json')).text).toBe('{"a":["1","2"],"b":"3"}');
  });

  it('in a bigint, even if the application has given it a toJSON', async () => {
    Object.defineProperty(BigInt.prototype, 'toJSON', { value: () => 'text', configurable: true });
    afterTest(() => Reflect.deleteProperty(BigInt.prototype, 'toJSON'));
    expect((await sent({ id: 1n }, 'application/json')).text).toBe('{"id":1}');
  });

  it('in the parameters of a multipart type', async () => {
    const { headers } = await sent({ a: 1 }, 'multipart/related; boundary=own; type="text/xml"');
    expect(headers['content-type']).toMatch(/^multipart\/related; type="text\/xml"; boundary=feign-[\w-]+$/);
  });
});
