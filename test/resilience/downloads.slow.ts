import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { Get, Headers, Post, Query } from '@nestjs/common';
import {
  type ClientSettings,
  Feign,
  type FeignResponse,
  FullResponse,
  type RawResponse,
  Returns,
  withIncomingHeaders,
  withResponse,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { type Class, connect, failure, Lines, TRANSPORTS, until } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, inTurn, json, reply } from '../support/server.js';

const FILE = randomBytes(1000);
const TAG = { ETag: '"v1"' };
const LONG_AGO = 'Sat, 31 Jan 2026 00:00:00 GMT';

/** Serves the file as a server of files does. With `cutAfter`, the connection breaks after that many bytes. */
function file(cutAfter = Infinity, validators: Record<string, string> = TAG): Handler {
  return (response, { headers }) => {
    const isCurrent = [undefined, ...Object.values(validators)].includes(headers['if-range'] as string);
    const range = isCurrent ? /^bytes=(\d+)-(\d*)$/.exec(headers.range ?? '') : null;
    const [first, last] = [Number(range?.[1] ?? 0), Number(range?.[2] || FILE.length - 1)];
    const bytes = FILE.subarray(first, last + 1);
    const contentRange = range ? { 'Content-Range': `bytes ${first}-${last}/${FILE.length}` } : {};
    response.writeHead(range ? 206 : 200, { ...validators, ...contentRange, 'Content-Length': bytes.length });
    if (cutAfter >= bytes.length) return response.end(bytes);
    response.flushHeaders();
    return response.write(bytes.subarray(0, cutAfter), () => setTimeout(() => response.destroy(), 30));
  };
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  async function start<T extends object>(type: Class<T>, handler: Handler, settings: ClientSettings = {}) {
    const logger = new Lines();
    const started = await connect(type, { transport, logger, stream: { resume: true }, ...settings }, handler);
    const ranges = () => started.server.requests.map(({ headers }) => headers.range);
    return { ...started, logger, ranges };
  }
  const download = async (client: Api) => buffer(await client.download());

  describe('a cut download', () => {
    it.each([[TAG], [{ 'Last-Modified': LONG_AGO }]])(
      'goes on as often as it brings bytes, with %j',
      async (validators) => {
        const { client, server, ranges } = await start(Api, file(200, validators));
        expect(await download(client)).toEqual(FILE);
        expect(ranges()).toEqual([undefined, 'bytes=200-999', 'bytes=400-999', 'bytes=600-999', 'bytes=800-999']);
        expect(server.last.headers['if-range']).toBe(Object.values(validators)[0]);
        expect(server.requests.map(({ headers }) => headers['accept-encoding'])).toEqual(Array(5).fill('identity'));
      },
    );

    it('goes on through an outage, and under an envelope', async () => {
      const handler = inTurn(file(200), reply(503), json({ code: 503 }), reply(502), reply(503), file());
      const { client } = await start(Api, handler, { envelope: { success: [0], outage: [503] } });
      expect(await download(client)).toEqual(FILE);
    });

    it("keeps to the caller's own range, and to the first response's status", async () => {
      const type = declared([Get(), Returns(Readable), FullResponse({ anyStatus: true })], Headers('range'));
      const { client, ranges } = await start(type, inTurn(file(50), reply(503), file()));
      const { status, body } = (await client.call('bytes=100-299')) as FeignResponse<Readable>;
      expect([status, await buffer(body), ranges().at(-1)]).toEqual([206, FILE.subarray(100, 300), 'bytes=150-299']);
    });

    it("has the first caller's headers, also under withResponse", async () => {
      const { client, server } = await start(Api, file(600), { propagateHeaders: ['x-user'] });
      const { status, body } = await withIncomingHeaders({ 'x-user': 'first' }, () => withResponse(client).download());
      const bytes = await withIncomingHeaders({ 'x-user': 'second' }, () => buffer(body));
      expect([status, bytes, server.last.headers['x-user']]).toEqual([200, FILE, 'first']);
    });

    it.each<[string, Handler]>([
      ['the file has changed', file(Infinity, { ETag: '"v2"' })],
      ['the file has changed', reply(206, FILE.subarray(200), { ETag: '"v2"', 'Content-Range': 'bytes 200-999/1000' })],
      ['the service has not sent a range', reply(200, FILE, TAG)],
      ['the service has sent another range', reply(206, FILE, { ...TAG, 'Content-Range': 'bytes 0-999/1000' })],
      ['the file has changed', reply(206, FILE.subarray(200), { ...TAG, 'Content-Range': 'bytes 200-999/2000' })],
    ])('fails if %s %#', async (problem, second) => {
      const { client } = await start(Api, inTurn(file(200), second));
      const error = await failure(download(client));
      expect(error).toMatchObject({
        name: 'FeignDecodeError',
        message: expect.stringContaining(`byte 200, and cannot go on: ${problem}`),
      });
    });

    it('fails if a redirect leads to another file with the same validator', async () => {
      const toFile = (path: string) => reply(302, '', { Location: path });
      const { client } = await start(Api, inTurn(toFile('/a'), file(200), toFile('/b'), file()));
      expect((await failure(download(client))).message).toContain('the file has changed');
    });

    it('fails if the arguments have changed meanwhile', async () => {
      const { client } = await start(declared([Get(), Returns(Readable)], Query()), file(200));
      const query = { day: 1 };
      const stream = (await client.call(query)) as Readable;
      query.day++;
      expect((await failure(buffer(stream))).message).toContain('the file has changed');
    });

    it.each(['200-299', '200-999'])('goes on after a part %s that has only 100 bytes', async (range) => {
      const short = reply(206, FILE.subarray(200, 300), { ...TAG, 'Content-Range': `bytes ${range}/1000` });
      const { client, ranges } = await start(Api, inTurn(file(200), short, file()));
      expect([await download(client), ranges().at(-1)]).toEqual([FILE, 'bytes=300-999']);
    });

    it('fails if the file is gone, in spite of decode404', async () => {
      const { client } = await start(Api, inTurn(file(200), reply(404)), { decode404: true });
      expect(await failure(download(client))).toMatchObject({ status: 404 });
    });

    it('gives up after reconnections that bring nothing', async () => {
      const { client, server } = await start(Api, inTurn(file(200), file(0)));
      expect(await failure(download(client))).toMatchObject({ name: 'FeignNetworkError' });
      expect(server.requests).toHaveLength(4);
    });

    const replaceStream = (response: RawResponse) => ({ ...response, stream: Readable.from(response.stream!) });
    it.each<[Record<string, string>, ClientSettings?]>([
      [{}],
      [{ ETag: 'W/"v1"', 'Last-Modified': LONG_AGO }],
      [{ 'Last-Modified': LONG_AGO, Date: LONG_AGO }],
      [TAG, { responseInterceptors: [replaceStream] }],
    ])('fails, with a warning, if a range would not be safe %#', async (validators, settings = {}) => {
      const { client, server, logger } = await start(Api, file(200, validators), settings);
      expect(await failure(download(client))).toMatchObject({ name: 'FeignNetworkError' });
      expect([server.requests.length, logger.warnings]).toEqual([1, [expect.stringContaining('could not be resumed')]]);
    });

    it('fails without the setting', async () => {
      const { client } = await start(Api, file(200), { stream: { resume: false } });
      expect(await failure(download(client))).toMatchObject({ name: 'FeignNetworkError' });
    });

    it.each(['reader', 'signal', 'client'])('ends with its %s', async (ended) => {
      const stalled: Handler = (response) =>
        response.writeHead(206, { ...TAG, 'Content-Range': 'bytes 200-999/1000' }).flushHeaders();
      const { client, server } = await start(Api, inTurn(file(200), stalled));
      const controller = new AbortController();
      const stream = await client.download({ signal: controller.signal });
      const reading = failure(buffer(stream));
      await until(() => server.requests.length === 2);

      if (ended === 'reader') stream.destroy();
      else if (ended === 'signal') controller.abort();
      else await Feign.close(client);
      await reading;
      await until(() => server.sockets.size === 0);
      expect(server.requests).toHaveLength(2);
    });

    it('of a POST is warned of', async () => {
      const { logger } = await start(declared([Post(), Returns(Readable)]), file());
      expect(logger.warnings).toEqual([expect.stringContaining('Only a GET can ask for a range')]);
    });
  });

  it('a request for a range asks for identity, unless it has its own Accept-Encoding', async () => {
    const { client, server } = await connect(Api, { transport });
    await client.find(1, {}, { Range: 'bytes=0-9' });
    await client.find(1, {}, { Range: 'bytes=0-9', 'Accept-Encoding': 'br' });
    await client.find(1);
    expect(server.requests.map(({ headers }) => headers['accept-encoding'])).toEqual([
      'identity',
      'br',
      'gzip, deflate, br',
    ]);
  });

  it('decompress: false gives a stored .gz file as it is, and still reads an error', async () => {
    const [stored, gzip] = [gzipSync(FILE), { 'Content-Encoding': 'gzip' }];
    const error = reply(404, gzipSync('No file'), { ...gzip, 'Content-Type': 'text/plain' });
    const settings = { transport, compression: { response: { decompress: false } } };
    const { client } = await connect(Api, settings, inTurn(reply(200, stored, gzip), reply(200, stored, gzip), error));

    const { headers, body } = await withResponse(client).download();
    expect([headers.get('content-encoding'), await buffer(body), await client.get()]).toEqual(['gzip', stored, stored]);
    expect(await failure(client.get())).toMatchObject({ body: 'No file' });
  });
});
