import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, Feign, FeignNetworkError, onFeignEvent } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { setEnvironment } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { paceClock } from '../support/clock.js';
import { serveTcp, serveTunnels } from '../support/raw.js';
import { hang, inTurn, json, serve } from '../support/server.js';

describe.each(TRANSPORTS)('the pool of %s', (transport) => {
  it('closes a connection after idleTimeout, or sooner if the server says so', async () => {
    let hint = '';
    const server = await serveTcp((socket) => socket.write(`HTTP/1.1 204 No Content\r\n${hint}\r\n`));
    await build(Api, { transport, url: server.url, idleTimeout: 50 }).get();
    await until(() => server.sockets.size === 0);
    hint = 'Keep-Alive: timeout=2\r\n';
    await build(Api, { transport, url: server.url, idleTimeout: '1h' }).get();
    expect(server.sockets.size).toBe(1);
    await until(() => server.sockets.size === 0);
  });

  it('gives an old connection no new request, and lets its last one finish', async () => {
    const { client, server } = await connect(
      Api,
      { transport, maxConnectionAge: 300 },
      inTurn(json(1), (response) => setTimeout(() => response.end(), 400), json(3)),
    );
    await client.get();
    await client.post();
    expect(server.connections).toBe(1);
    await client.get();
    await sleep(400);
    await client.get();
    expect(server.connections).toBe(3);
  });

  it('reads headers up to maxHeaderSize, and does not retry larger ones', async () => {
    const { client, server } = await connect(Api, { transport }, json('ok', 200, { large: 'x'.repeat(40_000) }));
    expect(await client.get()).toBe('ok');
    await expect(build(Api, { transport, url: server.url, maxHeaderSize: '32KB' }).get()).rejects.toThrow(
      'larger than maxHeaderSize',
    );
    expect(server.requests).toHaveLength(2);
  });

  it.each<ClientSettings>([{ connectTimeout: 300 }, { timeout: 400 }])(
    'blames neither the service nor the instance for the wait in its own queue, with %j',
    async (limit) => {
      paceClock();
      const server = await serve((response) => setTimeout(() => response.end(), 20));
      const changes: unknown[] = [];
      afterTest(onFeignEvent('circuit', ({ state }) => changes.push(state)));
      const circuitBreaker = { slowCallDuration: 250, errorThresholdPercentage: 25 };
      const client = build(Api, {
        transport,
        loadBalancer: { servers: [server.url] },
        maxConnections: 4,
        circuitBreaker,
        ...limit,
      });
      await client.get();
      const results = await inWaves(20, 20, 0, () => client.get());
      const messages = results.flatMap((result) => (result.status === 'rejected' ? [messageOf(result.reason)] : []));
      expect(messages.length).toBeGreaterThan(100);
      expect([messages.filter((message) => !message.includes('maxConnections')), changes]).toEqual([[], []]);
    },
  );

  it('keeps the circuit closed when its own queue leaves a healthy service no time to answer', async () => {
    const settings = { transport, maxConnections: 1, timeout: 600, circuitBreaker: { volumeThreshold: 10 } };
    const { client } = await connect(Api, settings, (response) => setTimeout(() => response.end(), 100));
    const results = await inWaves(100, 1, 15, () => client.get());
    expect(results.filter(({ status }) => status === 'rejected').length).toBeGreaterThan(20);
    await expect(client.get()).resolves.toBeUndefined();
  });

  it('keeps the circuit closed when the process is too busy to hear the answers', async () => {
    const settings = { transport, maxConnections: 4, timeout: 300, circuitBreaker: { enabled: true } };
    const { client } = await connect(Api, settings, (response) => setTimeout(() => response.end(), 100));
    await client.get({ timeout: '10s' });
    const calls = times(100, () => failure(client.get()));
    await Promise.resolve();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 350);
    await Promise.all(calls);
    await expect(client.get({ timeout: '10s' })).resolves.toBeUndefined();
  });

  it('still opens the circuit when the queue stands because the service hangs', async () => {
    const circuitBreaker = { volumeThreshold: 4 };
    const { client } = await connect(Api, { transport, maxConnections: 4, timeout: 300, circuitBreaker }, hang);
    await Promise.allSettled(times(20, () => client.get()));
    await expect(client.get()).rejects.toMatchObject({ reason: 'circuit-open' });
  });
});

/** With a pause after each wave, so that replies are heard meanwhile however slow the machine is. */
async function inWaves(waves: number, size: number, pause: number, call: () => Promise<unknown>) {
  const running: Promise<PromiseSettledResult<unknown>[]>[] = [];
  for (let wave = 0; wave < waves; wave++, await sleep(pause)) running.push(Promise.allSettled(times(size, call)));
  return (await Promise.all(running)).flat();
}

const messageOf = (error: unknown): string => (error as Error).message;

describe.each(TRANSPORTS)('a proxy on %s', (transport) => {
  it('keeps its tunnel for later calls, until the client closes', async () => {
    const tls = certificate('server');
    const [server, proxy] = [await serve(json('ok'), { tls }), await serveTunnels()];
    const client = build(Api, {
      transport,
      url: server.url,
      tls: { ca: tls.cert },
      proxy: proxy.url.replace('//', '//ann:pw@'),
    });
    for (let turn = 0; turn < 5; turn++) await client.post('a');
    expect(proxy.heads).toEqual([expect.stringContaining(`Proxy-Authorization: Basic ${btoa('ann:pw')}`)]);
    expect(server.last.headers['proxy-authorization']).toBeUndefined();
    await Feign.close(client);
    await until(() => proxy.sockets.size === 0);
  });

  it('has a tunnel that stalls closed with its call', async () => {
    const proxy = await serveTunnels((socket) => socket.resume());
    const client = build(Api, { transport, url: 'https://127.0.0.1:1', proxy: proxy.url });
    const call = failure(client.get());
    await until(() => proxy.heads.length === 1);
    await Feign.close(client);
    await call;
    await until(() => proxy.sockets.size === 0);
  });

  it('is named when it refuses', async () => {
    const proxy = await serveTunnels((socket) => socket.end('HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n'));
    const call = (url: string) =>
      failure(build(Api, { transport, url, proxy: proxy.url.replace('//', '//ann:hunter2@') }).get());
    const [secure, plain] = [await call('https://127.0.0.1:1'), await call('http://127.0.0.1:1')];
    expect(secure).toBeInstanceOf(FeignNetworkError);
    expect(secure.message).toContain(`the proxy ${proxy.url} gave no connection: it answered 407`);
    expect(plain.message).toContain(`407 Proxy Authentication Required (from the proxy ${proxy.url})`);
  });

  it.each([
    ['127.0.0.0/8', 'direct'],
    ['10.0.0.0/8, 127.0.0.1', 'direct'],
    ['*', 'direct'],
    ['localhost', 'direct'],
    ['127.0.0.1:1', 'proxy'],
    ['10.0.0.0/8,::1/128,127.0.0.0/99,.example.com', 'proxy'],
  ])('with NO_PROXY=%s is %s', async (exceptions, expected) => {
    const [proxy, server] = [await serve(json('proxy')), await serve(json('direct'))];
    setEnvironment({ http_proxy: proxy.url, no_proxy: '', NO_PROXY: exceptions });
    expect(await build(Api, { transport, url: server.url, proxy: 'env' }).get()).toBe(expected);
  });
});
