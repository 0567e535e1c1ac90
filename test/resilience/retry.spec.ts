import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import {
  type ClientSettings,
  type FeignEvents,
  FeignNetworkError,
  FeignResponseError,
  onFeignEvent,
  RetryableError,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, times, TRANSPORTS, until } from '../support/clients.js';
import { deadUrl, inTurn, json, reset, serve } from '../support/server.js';

function retries(): FeignEvents['retry'][] {
  const events: FeignEvents['retry'][] = [];
  afterTest(onFeignEvent('retry', (event) => events.push(event)));
  return events;
}

describe.each(TRANSPORTS)('retry on %s', (transport) => {
  it('retries any verb that never connected, on another instance', async () => {
    const server = await serve();
    expect(await build(Api, { transport, loadBalancer: { servers: [await deadUrl(), server.url] } }).post('once')).toBe(
      'ok',
    );
    expect(server.requests).toHaveLength(1);
  });

  it.each([
    ['a reset', reset, FeignNetworkError],
    ['a listed status', json({}, 503), FeignResponseError],
  ])('retries %s only if the call is idempotent', async (_, handler, type) => {
    const { client, server } = await connect(Api, { transport }, handler);
    const count = async (call: Promise<unknown>) => (
      await expect(call).rejects.toThrow(type),
      server.requests.splice(0).length
    );
    const bold = build(Api, { transport, url: server.url, methods: { post: { idempotent: true } } });
    expect([
      await count(client.get()),
      await count(client.put('a')),
      await count(client.post('a')),
      await count(bold.post('a')),
    ]).toEqual([3, 3, 1, 3]);
  });

  it('treats a stale keep-alive socket as a reset after sending', async () => {
    const { client, server } = await connect(Api, { transport }, inTurn(json(1), reset, json(2), reset, json(3)));
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
    await expect(client.post('a')).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(server.requests).toHaveLength(4);
  });

  it('retries neither another status nor a stream body, but does a Blob', async () => {
    const { client, server } = await connect(
      Api,
      { transport },
      inTurn(json({}, 500), json({}, 503), json({}, 503), json('ok')),
    );
    await expect(client.get()).rejects.toMatchObject({ status: 500 });
    await expect(client.put(Readable.from(['stream']))).rejects.toMatchObject({ status: 503 });
    await client.put(new Blob(['blob']));
    expect(server.requests.map(({ text }) => text)).toEqual(['', 'stream', 'blob', 'blob']);
  });

  it('gives interceptors a fresh copy for each attempt', async () => {
    const requestInterceptors: ClientSettings['requestInterceptors'] = [
      ({ headers, query, attempt }) => {
        headers.append('X-Try', String(attempt));
        query.append('try', `#${attempt}`);
      },
    ];
    const { client, server } = await connect(
      Api,
      { transport, requestInterceptors },
      inTurn(json({}, 502), json('ok')),
    );
    await client.get();
    expect(server.last).toMatchObject({ url: '/items?try=%232', headers: { 'x-try': '2' } });
  });

  it("shows the caller's AsyncLocalStorage to interceptors, decoders and fallbacks, after queues and retries", async () => {
    const storage = new AsyncLocalStorage<number>();
    const server = await serve((response, request, count) =>
      json('x', request.headers['x-try'] === '1' ? 503 : 200)(response, request, count),
    );
    const settings: ClientSettings = {
      ...{ transport, url: server.url, maxConnections: 1, bulkhead: { maxConcurrent: 2, maxQueue: 20 } },
      rateLimit: { limit: 4, period: 10, maxWait: '10s' },
      requestInterceptors: [
        ({ headers, attempt }) => (
          headers.set('X-Store', String(storage.getStore())),
          headers.set('X-Try', String(attempt))
        ),
      ],
      decoder: {
        decode: ({ request }) => Promise.reject(new Error(`${request.headers.get('X-Store')}/${storage.getStore()}`)),
      },
    };
    const client = build(Api, settings, (cause) => ({
      get: () => `${/ (\d+\/\d+) /.exec(cause.message)?.[1]}/${storage.getStore()}`,
    }));
    expect(await Promise.all(times(10, (id) => storage.run(id, () => client.get())))).toEqual(
      times(10, (id) => `${id}/${id}/${id}`),
    );
  });
});

describe('delays', () => {
  it('backs off with jitter, up to maxPeriod', async () => {
    const events = retries();
    const { client } = await connect(Api, { retry: { maxAttempts: 4, period: 20, maxPeriod: 50 } }, json({}, 503));
    await Promise.all(times(20, () => failure(client.get())));
    for (const [attempt, ceiling] of [
      [1, 20],
      [2, 40],
      [3, 50],
    ] as const) {
      const delays = events.filter((event) => event.attempt === attempt).map(({ delay }) => delay);
      expect([
        delays.length,
        Math.min(...delays) >= ceiling / 2,
        Math.max(...delays) <= ceiling,
        new Set(delays).size > 1,
      ]).toEqual([20, true, true, true]);
    }
  });

  it.each([
    ['in seconds', () => '7', 7000, 7000],
    ['as a date', () => new Date(Date.now() + 20_000).toUTCString(), 10_000, 20_000],
  ])('waits for Retry-After %s, until an abort', async (_, header, least, most) => {
    const [events, controller] = [retries(), new AbortController()];
    const { client, server } = await connect(Api, {}, json({}, 429, { 'Retry-After': header() }));
    const call = failure(client.get({ signal: controller.signal }));
    await until(() => events.length === 1);
    controller.abort('stop');
    expect([await call, events[0]!.delay >= least, events[0]!.delay <= most, server.requests.length]).toEqual([
      'stop',
      true,
      true,
      1,
    ]);
  });

  it.each([[{ retry: { maxRetryAfter: '5s' } }], [{ timeout: '5s' }]])(
    'throws at once when Retry-After is past %j',
    async (settings) => {
      const { client, server } = await connect(Api, settings, json({}, 503, { 'Retry-After': '6' }));
      await expect(client.get()).rejects.toMatchObject({ status: 503 });
      expect(server.requests).toHaveLength(1);
    },
  );

  it('retries what an error decoder asks for', async () => {
    const events = retries();
    const { client } = await connect(
      Api,
      { errorDecoder: { decode: () => new RetryableError('locked', { retryAfter: 3 }) } },
      json({}, 409),
    );
    await expect(client.post()).rejects.toThrow(RetryableError);
    expect(events.map(({ delay }) => delay)).toEqual([3, 3]);
  });

  it('lets a retryer decide, but not repeat a POST', async () => {
    const { client, server } = await connect(
      Api,
      { retryer: { nextDelay: (attempt) => (attempt < 5 ? 0 : undefined) } },
      json({}, 503),
    );
    await failure(client.get());
    await failure(client.post());
    expect(server.requests).toHaveLength(6);
  });
});

it('retries a listed status even if a response interceptor throws for it', async () => {
  const responseInterceptors = [() => Promise.reject(new Error('renamed'))];
  const { client, server } = await connect(Api, { responseInterceptors }, json('', 503));
  await expect(client.get()).rejects.toThrow('renamed');
  expect(server.requests).toHaveLength(3);
});

it("neither retries nor wraps the error of an axios instance's interceptor", async () => {
  const errors: Error[] = [];
  const transport = axios.create();
  transport.interceptors.request.use(() => Promise.reject(errors[errors.push(new Error('own')) - 1]));
  const { client } = await connect(Api, { transport });
  expect([await failure(client.get())]).toEqual(errors);
});
