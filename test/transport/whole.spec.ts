import { constants } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';
import { Post } from '@nestjs/common';
import axios from 'axios';
import { type ClientSettings, FeignEncodeError, FeignError, Part, remote } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { build, connect, failure, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { serveHttp2, serveTcp, serveTunnels, type StreamListener } from '../support/raw.js';
import { json, serve } from '../support/server.js';

abstract class Uploads extends Api {
  @Post('items')
  attach(@Part('file') file: unknown): Promise<unknown> {
    return remote(file);
  }
}

const LARGE = Buffer.alloc(20 * 2 ** 20);
const CUT = { name: 'FeignNetworkError', code: 'ECONNRESET' };

describe.each(TRANSPORTS)('never doubled or cut, on %s', (transport) => {
  const HEAD = 'HTTP/1.1 200 OK\r\nContent-Type: text/csv\r\nConnection: close\r\n\r\n';

  it.each([0, 30])('refuses a body without a length that a reset ends after %d ms', async (delay) => {
    const { url } = await serveTcp((socket) => {
      socket.write(`${HEAD}a,b\n1,`);
      if (delay === 0) socket.resetAndDestroy();
      else setTimeout(() => socket.resetAndDestroy(), delay);
    });
    const client = build(Api, { transport, url });
    await expect(client.post('a')).rejects.toMatchObject(CUT);
    await expect(client.download().then(buffer)).rejects.toMatchObject(CUT);
  });

  it('takes such a body when the connection ends in order', async () => {
    const { url } = await serveTcp((socket) => socket.end(`${HEAD}a,b\n1,2`));
    expect(await build(Api, { transport, url }).get()).toBe('a,b\n1,2');
  });

  it('is not held up by a large Buffer that the server refuses without reading', async () => {
    const { url } = await serveTcp((socket, text) => {
      if (text.startsWith('GET')) socket.write('HTTP/1.1 204 No Content\r\n\r\n');
      else socket.pause().write('HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n');
    });
    const client = build(Api, { transport, url, maxConnections: 1 });
    await expect(client.post(LARGE)).rejects.toMatchObject({ status: 413 });
    expect(await client.get()).toBeUndefined();
  });

  it('does not send a POST on a connection that the server has just closed', async () => {
    const { client, server } = await connect(Api, { transport, retry: { maxAttempts: 1 } });
    for (let turn = 0; turn < 20; turn++) {
      await client.get();
      if (turn % 2 === 1) await sleep(2);
      for (const socket of server.sockets) socket.destroy();
      expect(await client.post('a')).toBe('ok');
    }
  });

  it.each([0, 10])('skips interim replies that nobody asked for, %d ms before the answer', async (delay) => {
    const { url } = await serveTcp((socket) => {
      socket.write(
        'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n',
      );
      setTimeout(
        () => socket.write('HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 12\r\n\r\n'),
        delay,
      );
      setTimeout(() => socket.write('HTTP/1.1 100'), delay + 10);
    });
    expect(await build(Api, { transport, url }).post()).toBe('HTTP/1.1 100');
  });
});

describe.each(['undici', 'an axios instance'])('HTTP/2 on %s', (transport) => {
  async function start(listener: StreamListener, extra: ClientSettings = {}) {
    const server = await serveHttp2(listener);
    const instance = axios.create({ httpVersion: 2, http2Options: { ca: server.cert } as object });
    const settings = transport === 'undici' ? server.settings : { url: server.url, transport: instance };
    return { server, client: build(Uploads, { ...settings, ...extra }) };
  }
  const answer: StreamListener = (stream, _, count) => {
    stream.respond({ 'content-type': 'application/json' });
    stream.resume().end(String(count));
  };

  it.each([
    ['is reset', (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR)],
    ['gets no answer', () => undefined],
  ] as [string, StreamListener][])('sends a POST once whose stream %s', async (_, listener) => {
    let arrived = 0;
    const { client } = await start((...args) => listener(args[0], args[1], ++arrived), {
      connectTimeout: 500,
      readTimeout: 700,
    });
    await expect(client.post('a')).rejects.toBeInstanceOf(FeignError);
    expect(arrived).toBe(1);
  });

  it('refuses a reply without a length that is cancelled', async () => {
    const { client } = await start((stream) => {
      stream.respond({ 'content-type': 'text/plain' }, { waitForTrailers: true });
      stream.write('partial');
      setTimeout(() => stream.close(constants.NGHTTP2_CANCEL), 20);
    });
    await expect(client.post()).rejects.toMatchObject(CUT);
  });

  it('sends a POST again whose stream was refused', async () => {
    const { client } = await start((stream, headers, count) =>
      count === 1 ? stream.close(constants.NGHTTP2_REFUSED_STREAM) : answer(stream, headers, count),
    );
    expect(await client.post('a')).toBe(2);
  });
});

describe('HTTP/2', () => {
  const answer = (stream: Parameters<StreamListener>[0], body = 'ok'): void => {
    stream.respond({ 'content-type': 'text/plain' });
    stream.resume().end(body);
  };

  it.each([constants.NGHTTP2_NO_ERROR, constants.NGHTTP2_INTERNAL_ERROR])(
    'sends a POST again that lies above a GOAWAY with code %d',
    async (code) => {
      const { settings } = await serveHttp2((stream, _, count) =>
        count === 2 ? stream.session!.goaway(code, 1) : answer(stream),
      );
      const client = build(Api, settings);
      expect([await client.get(), await client.post('a')]).toEqual(['ok', 'ok']);
    },
  );

  it('lets the streams below a GOAWAY finish', async () => {
    let arrived = 0;
    const { settings } = await serveHttp2((stream) => {
      if (++arrived === 3) stream.session!.close();
      setTimeout(() => answer(stream), 50);
    });
    const client = build(Api, settings);
    expect([await Promise.all(times(3, () => client.post('a'))), arrived]).toEqual([['ok', 'ok', 'ok'], 3]);
  });

  it('drops a connection that has gone silent', async () => {
    const server = await serveHttp2((stream) => answer(stream));
    const proxy = await serveTunnels();
    const client = build(Api, { ...server.settings, proxy: proxy.url, readTimeout: 300 });
    await client.get();
    for (const socket of proxy.sockets) socket.unpipe().resume();
    await expect(client.get()).rejects.toThrow('readTimeout');
    expect(await client.get()).toBe('ok');
  });

  it('keeps a connection on which only one reply is late', async () => {
    const server = await serveHttp2((stream, _, count) => count > 1 && answer(stream));
    const client = build(Api, { ...server.settings, readTimeout: 200 });
    await expect(client.get()).rejects.toThrow('readTimeout');
    await sleep(200);
    expect([await client.get(), server.connections()]).toEqual(['ok', 1]);
  });

  it('resets the stream of an upload that fails, so that it does not look whole', async () => {
    let code: number | undefined;
    const { settings } = await serveHttp2((stream) => stream.resume().on('close', () => (code = stream.rstCode)));
    async function* broken() {
      yield 'a';
      await sleep(100);
      throw new Error('disk');
    }
    await expect(build(Api, settings).post(broken())).rejects.toBeInstanceOf(FeignEncodeError);
    await until(() => code !== undefined);
    expect(code).not.toBe(constants.NGHTTP2_NO_ERROR);
  });

  it("opens another connection at the server's limit of streams", async () => {
    const server = await serveHttp2((stream) => setTimeout(() => answer(stream), 300), {
      settings: { maxConcurrentStreams: 2 },
    });
    const client = build(Api, { ...server.settings, maxConnections: 2, retry: { maxAttempts: 1 } });
    expect([await Promise.all(times(6, () => client.post('a'))), server.connections()]).toEqual([
      times(6, () => 'ok'),
      2,
    ]);
  });

  it('goes on with HTTP/1.1 where the server declines', async () => {
    const tls = certificate('server');
    const { url } = await serve(json('ok'), { tls });
    expect(await build(Api, { url, transport: 'undici', http2: true, tls: { ca: tls.cert } }).get()).toBe('ok');
  });

  it('holds maxHeaderSize, idleTimeout and maxConnectionAge', async () => {
    const server = await serveHttp2((stream) => stream.respond({ large: 'x'.repeat(3000) }, { endStream: true }));
    await expect(build(Api, { ...server.settings, maxHeaderSize: '2KB', idleTimeout: 50 }).get()).rejects.toThrow(
      'maxHeaderSize',
    );
    await until(() => server.sockets.size === 0);
    const client = build(Api, { ...server.settings, maxConnectionAge: 300 });
    await client.get();
    await sleep(350);
    await client.get();
    expect(server.connections()).toBe(3);
  });
});

it.each([
  [{ code: 'EHOSTUNREACH', syscall: 'connect' }, 3],
  [{ code: 'EHOSTUNREACH', syscall: 'read' }, 1],
])('repeats a POST on a custom transport only if it never left: %j', async (fields, expected) => {
  const execute = jest.fn(() => Promise.reject(Object.assign(new Error('lost'), fields)));
  await failure(build(Api, { url: 'service', transport: { execute } }).post());
  expect(execute).toHaveBeenCalledTimes(expected);
});
