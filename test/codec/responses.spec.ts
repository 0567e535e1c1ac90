import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, createGzip, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { FeignDecodeError, FeignNetworkError, FeignResponseError, type ResponseInterceptor } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { connect, failure, Lines, TRANSPORTS, until } from '../support/clients.js';
import { type Handler, json, reply } from '../support/server.js';

const JSON_TYPE = { 'Content-Type': 'application/json' };
const GZIP = { ...JSON_TYPE, 'Content-Encoding': 'gzip' };

describe.each(TRANSPORTS)('responses on %s', (transport) => {
  const get = async (handler: Handler, settings = {}) =>
    (await connect(Api, { transport, ...settings }, handler)).client.get();

  it.each([
    ['application/json', '{"a":1}', { a: 1 }],
    ['application/problem+json; charset=UTF-8', 'null', null],
    ['application/json', '\ufeff[1]', [1]],
    ['text/plain', '{"a":1}', '{"a":1}'],
    ['text/plain; charset=ISO-8859-1', Buffer.from('é', 'latin1'), 'é'],
    ['text/plain; charset=windows-1252', Buffer.from([0x80]), '€'],
    ['text/html; charset="shift_jis"', Buffer.from([0x93, 0xfa]), '日'],
    ['application/json', Buffer.from('\ufeff"é"', 'utf16le'), 'é'],
    ['image/png', Buffer.from([1, 255]), Buffer.from([1, 255])],
    ['', Buffer.from('a'), Buffer.from('a')],
  ])('decodes %s', async (type, body, expected) => {
    expect(await get(reply(200, body, { 'Content-Type': type }))).toEqual(expected);
  });

  it.each([200, 201, 204])('gives undefined for an empty %d and for HEAD, however marked', async (status) => {
    const { client } = await connect(Api, { transport }, reply(status, undefined, GZIP));
    expect([await client.get(), await client.head()]).toEqual([undefined, undefined]);
  });

  it.each([
    ['broken JSON', '{"a":', JSON_TYPE],
    ['bytes that are not UTF-8', Buffer.from([0xe9]), { 'Content-Type': 'text/plain' }],
    ['bytes in an unknown charset', Buffer.from([0xe9]), { 'Content-Type': 'text/plain; charset=none' }],
  ])('refuses %s, and keeps the body', async (_, body, headers) => {
    const error = await failure<FeignDecodeError>(get(reply(200, body, headers)));
    expect(error).toBeInstanceOf(FeignDecodeError);
    expect(error.body).toEqual(Buffer.from(body));
  });

  it.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['gzip, br', (text: string) => brotliCompressSync(gzipSync(text))],
  ])('undoes %s', async (coding, compress) => {
    const { client, server } = await connect(
      Api,
      { transport },
      reply(200, compress('[1]'), { ...JSON_TYPE, 'Content-Encoding': coding }),
    );
    expect(await client.get()).toEqual([1]);
    expect(String(await buffer(await client.download()))).toBe('[1]');
    expect(server.last.headers['accept-encoding']).toBe('gzip, deflate, br');
  });

  it('asks for no compression when that is off', async () => {
    const { client, server } = await connect(Api, { transport, compression: { response: { enabled: false } } });
    await client.get();
    expect(server.last.headers['accept-encoding']).toBeUndefined();
  });

  it('refuses broken, cut or unknown compression', async () => {
    for (const body of [Buffer.from('plain'), gzipSync('[1, 2, 3]').subarray(0, -6)]) {
      await expect(get(reply(200, body, GZIP))).rejects.toThrow(FeignDecodeError);
    }
    await expect(get(reply(200, 'a', { 'Content-Encoding': 'zstd' }))).rejects.toThrow('zstd');
  });

  it.each([
    ['JSON', json({ code: 7 }, 400), { code: 7 }],
    ['HTML', reply(400, '<p>no</p>', { 'Content-Type': 'text/html' }), '<p>no</p>'],
    ['broken JSON', reply(400, '{"co', JSON_TYPE), '{"co'],
    ['compressed JSON', reply(400, gzipSync('[1]'), GZIP), [1]],
    ['broken compression', reply(400, 'plain', GZIP), undefined],
    ['too much', json('x'.repeat(2000), 400), undefined],
  ])('reads an error status with %s as well as it can', async (_, handler, body) => {
    const error = await failure<FeignResponseError>(get(handler, { maxResponseSize: '1KB' }));
    expect(error).toBeInstanceOf(FeignResponseError);
    expect([error.status, error.body, error.methodKey, error.request?.method]).toEqual([400, body, 'Api#get', 'GET']);
    expect(error.headers.has('Content-Type')).toBe(true);
    expect(error).not.toHaveProperty('statusCode');
  });

  it.each([
    ['a length', { 'Content-Length': '100' }, 'part'],
    ['chunks', {}, 'part'],
    ['compression', { 'Content-Encoding': 'gzip' }, gzipSync('part').subarray(0, 14)],
  ])('never gives a part of a body with %s that is cut off', async (_, headers, part) => {
    const cut: Handler = (response) => response.writeHead(200, headers).write(part, () => response.destroy());
    const { client } = await connect(Api, { transport }, cut);
    expect(await failure(client.get())).toMatchObject({ name: 'FeignNetworkError', code: 'ECONNRESET' });
    await expect(client.download().then(buffer)).rejects.toThrow(FeignNetworkError);
  });

  it.each([false, true])('hangs up on an endless body (compressed: %p) at maxResponseSize', async (isCompressed) => {
    const { client, server } = await connect(Api, { transport, maxResponseSize: '100KB' }, (response) => {
      response.writeHead(200, isCompressed ? GZIP : JSON_TYPE);
      const gzip = createGzip({ flush: 2 });
      const sink = isCompressed ? (gzip.pipe(response), gzip) : response;
      const timer = setInterval(() => sink.write(Buffer.alloc(30_000)), 2);
      response.on('close', () => clearInterval(timer));
    });
    await expect(client.get()).rejects.toThrow('larger than maxResponseSize (102400 bytes)');
    await until(() => server.sockets.size === 0);
  });

  it('downloads more than maxResponseSize as a Readable', async () => {
    const bytes = randomBytes(1_000_000);
    const { client } = await connect(Api, { transport, maxResponseSize: 10 }, reply(200, bytes));
    expect((await buffer(await client.download())).equals(bytes)).toBe(true);
  });

  it('resolves a 404 to undefined only with decode404', async () => {
    expect(await get(json({}, 404), { decode404: true })).toBeUndefined();
    await expect(get(json({}, 404))).rejects.toThrow(/Api#get: GET http:.*\/items answered 404 Not Found/);
    await expect(get(json({}, 410), { decode404: true })).rejects.toThrow(FeignResponseError);
  });

  it('keeps big integers as told, and warns once when it rounds one', async () => {
    const handler = reply(
      200,
      '{"id":-9007199254740993,"n":9007199254740991,"s":"9007199254740993","f":0.12345678901234567}',
      JSON_TYPE,
    );
    const rest = { n: 9007199254740991, s: '9007199254740993', f: 0.12345678901234566 };
    expect(await get(handler, { bigIntegers: 'string' })).toEqual({ id: '-9007199254740993', ...rest });
    expect(await get(handler, { bigIntegers: 'bigint' })).toEqual({ id: -9007199254740993n, ...rest });
    const logger = new Lines();
    const { client } = await connect(Api, { transport, logger }, handler);
    expect([await client.get(), await client.get()]).toEqual(Array(2).fill({ id: -9007199254740992, ...rest }));
    expect(logger.warnings).toEqual([expect.stringMatching(/^Api#get: .*rounded/)]);
  });

  it('lets response interceptors replace a response, in order', async () => {
    const recover: ResponseInterceptor = { intercept: (response) => ({ ...response, status: 200 }) };
    const unwrap: ResponseInterceptor['intercept'] = (response) => ({
      ...response,
      body: `[${response.text()}, ${response.status}]`,
    });
    expect(await get(json('inner', 400), { responseInterceptors: [recover, unwrap] })).toEqual(['inner', 200]);
  });

  it("throws an error decoder's error, or the default if it gives none", async () => {
    const errorDecoder = {
      decode: (key: string, { status }: { status: number }) => (status === 409 ? new RangeError(key) : undefined),
    };
    await expect(get(json({}, 409), { errorDecoder })).rejects.toThrow(new RangeError('Api#get'));
    await expect(get(json({}, 400), { errorDecoder })).rejects.toThrow(FeignResponseError);
  });

  it.each(['basic', 'headers', 'full'] as const)(
    'logs at %s without changing a result or using a stream up',
    async (loggerLevel) => {
      const logger = new Lines();
      const { client } = await connect(Api, { transport, logger, loggerLevel }, json({ b: 2 }));
      expect(await client.post({ a: 1 })).toEqual({ b: 2 });
      expect(String(await buffer(await client.download()))).toBe('{"b":2}');
      const [request, response] = logger.lines as [string, string];
      expect([request, response]).toEqual([
        expect.stringMatching(/^\[Api#post] --> POST http/),
        expect.stringMatching(/<-- 200 \(\d+ ms\)/),
      ]);
      expect(/content-type: application\/json/i.test(request)).toBe(loggerLevel !== 'basic');
      expect([request.includes('{"a":1}'), response.includes('{"b":2}')]).toEqual(
        Array(2).fill(loggerLevel === 'full'),
      );
    },
  );
});

describe.each(TRANSPORTS)('odd replies on %s', (transport) => {
  it('reads a repeated Content-Type by its first value', async () => {
    const type = 'application/json; charset=utf-8';
    const { client } = await connect(Api, { transport }, reply(200, '[1]', { 'Content-Type': [type, type] }));
    expect(await client.get()).toEqual([1]);
  });

  it.each([204, 304])('expects no body after a %i that declares a length', async (status) => {
    const { client } = await connect(Api, { transport }, reply(status, undefined, { 'Content-Length': '5' }));
    expect(await client.anyStatus()).toMatchObject({ status, body: undefined });
  });
});
