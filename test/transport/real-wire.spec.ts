import { once } from 'node:events';
import { constants, createSecureServer } from 'node:http2';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';
import { Get, Header, Post } from '@nestjs/common';
import { type FeignResponse, FullResponse, Returns, Url } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, startupError, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { open } from '../support/raw.js';
import { json, reply, serve } from '../support/server.js';

describe.each(TRANSPORTS)('on %s', (transport) => {
  it('writes a form in its declared charset, or refuses it', async () => {
    const posting = (charset: string) =>
      connect(declared([Post(), Header('Content-Type', `application/x-www-form-urlencoded; charset=${charset}`)], []), {
        transport,
      });
    const { client, server } = await posting('ISO-8859-1');
    await client.call({ é: 'café' });
    expect(server.last.text).toBe('%E9=caf%E9');
    await expect(client.call({ a: '€' })).rejects.toThrow('cannot be written in the charset');
    await expect((await posting('Shift_JIS')).client.call({ a: 'あ' })).rejects.toThrow(
      'cannot be written in the charset',
    );
  });

  it('gives the declared kind of body at every status, with anyStatus', async () => {
    const bodyOf = async (type: typeof Readable | BufferConstructor | StringConstructor) => {
      const { client } = await connect(
        declared([Get(), FullResponse({ anyStatus: true }), Returns(type)]),
        { transport },
        json({ a: 1 }, 404),
      );
      return ((await client.call()) as FeignResponse<unknown>).body;
    };
    const bytes = Buffer.from('{"a":1}');
    expect([await buffer((await bodyOf(Readable)) as Readable), await bodyOf(Buffer), await bodyOf(String)]).toEqual([
      bytes,
      bytes,
      '{"a":1}',
    ]);
  });

  it("keeps the client's path for a link that is only a query", async () => {
    const { client, server } = await connect(declared(Get(), Url()), { transport, path: '/v1/items' });
    await client.call('?page=2');
    expect(server.last.url).toBe('/v1/items?page=2');
  });

  it('takes the first of two Location or Retry-After headers', async () => {
    const { client } = await connect(Api, { transport, retry: { maxAttempts: 1 } }, (response) =>
      response.writeHead(503, ['Location', '/a', 'Location', '/b', 'Retry-After', '1', 'Retry-After', '2']).end(),
    );
    const { headers } = await failure<FeignResponse<unknown>>(client.get());
    expect([headers.get('location'), headers.get('retry-after')]).toEqual(['/a', '1']);
  });

  it("lets one reply be read in another's data handler", async () => {
    const { client } = await connect(
      declared([Get(), Returns(Readable)]),
      { transport },
      reply(200, Buffer.alloc(2 ** 21)),
    );
    const [outer, inner] = (await Promise.all([client.call(), client.call()])) as [Readable, Readable];
    let size = 0;
    await once(inner, 'readable');
    outer.on('data', () => (size += (inner.read() as Buffer | null)?.length ?? 0));
    await once(outer, 'end');
    expect(size + (await buffer(inner)).length).toBe(2 ** 21);
  });

  it('reads Retry-After in the asctime form as GMT', async () => {
    const parse = jest.spyOn(Date, 'parse');
    afterTest(() => parse.mockRestore());
    const { client, server } = await connect(
      Api,
      { transport },
      reply(503, '', { 'Retry-After': 'Sun Nov  6 08:49:37 1994' }),
    );
    await failure(client.get());
    expect([server.requests.length, parse.mock.calls[0]]).toEqual([3, ['Sun Nov  6 08:49:37 1994 GMT']]);
  });
});

describe('HTTP/2', () => {
  async function serveBoth() {
    const { cert, key } = certificate('h2');
    const server = createSecureServer({ cert, key, allowHTTP1: true });
    const { url } = await open(server, 'https');
    return {
      server,
      client: build(Api, { url, transport: 'undici', http2: true, tls: { ca: cert }, retry: { maxAttempts: 1 } }),
    };
  }

  it('lets a server send megabytes before it hears from the client', async () => {
    const { server, client } = await serveBoth();
    server.on('request', ({ stream: { session } }, response) =>
      response
        .writeHead(200, { 'Content-Type': 'application/json' })
        .end(JSON.stringify([session!.remoteSettings.initialWindowSize, session!.state.remoteWindowSize])),
    );
    await client.get();
    expect(Math.min(...((await client.get()) as number[]))).toBeGreaterThan(2 ** 20);
  });

  it('falls back to HTTP/1.1 where the server requires that, also for a POST', async () => {
    const { server, client } = await serveBoth();
    const versions: string[] = [];
    server.on('request', (request, response) => {
      versions.push(request.httpVersion);
      if (request.httpVersion === '2.0') request.stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED);
      else void text(request).then((body) => response.writeHead(200, { 'Content-Type': 'text/plain' }).end(body));
    });
    expect([await client.post('a'), await client.post('b'), versions]).toEqual(['a', 'b', ['2.0', '1.1', '1.1']]);
  });
});

it('refuses the undici transport on Bun', async () => {
  Object.assign(process.versions, { bun: '1.3.0' });
  afterTest(() => delete process.versions.bun);
  expect(startupError(Api, { url: (await serve()).url, transport: 'undici' })).toContain('Set transport to axios');
});
