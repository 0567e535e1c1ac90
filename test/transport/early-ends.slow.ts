import type { ServerHttp2Stream } from 'node:http2';
import net from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { build, connect, failure, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { open, serveHttp2 } from '../support/raw.js';
import { json, serve } from '../support/server.js';

describe.each(TRANSPORTS)('an upload on %s', (transport) => {
  it('succeeds when its source ends well after its last byte', async () => {
    async function* source() {
      yield 'abc';
      await sleep(50);
    }
    const { client, server } = await connect(Api, { transport }, json('ok', 200, { Connection: 'close' }));
    expect(await client.post(Readable.from(source()), { headers: { 'Content-Length': '3' } })).toBe('ok');
    expect(server.last.text).toBe('abc');
  });

  it('from memory is finished after an early answer that closes the connection', async () => {
    let size = 0;
    const { url } = await open(
      net.createServer((socket) => {
        socket.once('data', () => socket.write('HTTP/1.1 202 OK\r\nConnection: close\r\nContent-Length: 0\r\n\r\n'));
        socket.on('data', (chunk) => (size += chunk.length));
      }),
    );
    await build(Api, { transport, url }).post(Buffer.alloc(2 ** 24));
    await until(() => size > 2 ** 24);
    expect(size).toBeLessThan(2 ** 24 + 1000);
  });
});

describe('HTTP/2', () => {
  it('refuses a reply that a reset without an error code cuts', async () => {
    const { settings } = await serveHttp2((stream) => {
      stream.respond({ 'content-type': 'text/csv', 'content-length': 100 });
      stream.write('a,b\n1,', () => setTimeout(() => stream.destroy(), 20));
    });
    await expect(build(Api, settings).get()).rejects.toMatchObject({ name: 'FeignNetworkError' });
  });

  it('holds calls beyond its streams in a queue that opens no circuit', async () => {
    const held: ServerHttp2Stream[] = [];
    const { settings } = await serveHttp2((stream) => held.push(stream), { settings: { maxConcurrentStreams: 1 } });
    const client = build(Api, {
      ...settings,
      maxConnections: 1,
      circuitBreaker: { enabled: true, volumeThreshold: 2 },
    });
    const first = client.get();
    await until(() => held.length === 1);
    for (const error of await Promise.all(times(5, () => failure(client.get({ timeout: 20 })))))
      expect(error.message).toContain('maxConnections');
    const last = client.get();
    for (const index of [0, 1]) {
      await until(() => held[index]);
      held[index]!.respond({ ':status': 204 });
    }
    expect(await Promise.all([first, last])).toEqual([undefined, undefined]);
  });
});

it('an instance that never finishes a handshake is left, though its callers abort', async () => {
  const [silent, healthy] = [await open(net.createServer(), 'https'), await serve()];
  const client = build(Api, { loadBalancer: { servers: [silent.url, healthy.url] } });
  for (let turn = 0; turn < 12; turn++) await client.get({ signal: AbortSignal.timeout(100) }).catch(() => undefined);
  expect(silent.connections()).toBeLessThanOrEqual(4);
});
