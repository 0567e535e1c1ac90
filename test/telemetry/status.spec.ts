import { describe, expect, it, jest } from '@jest/globals';
import { type ClientSettings, Feign, FeignClient, type FeignEvents, onFeignEvent } from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, failure, times, TRANSPORTS, until } from '../support/clients.js';
import { deadUrl, hang, inTurn, json, reply, serve } from '../support/server.js';

@FeignClient('shop')
class Shop extends Api {}

async function startShop(defaultConfiguration: ClientSettings, imports: (typeof FeignTestingModule)[] = []) {
  const started = await startFeign({ clients: [Shop], defaultConfiguration }, { imports });
  const client = () => started.context.status().clients[0]!;
  const method = (name: string) => client().methods.find(({ methodKey }) => methodKey === `Shop#${name}`)!;
  return { ...started, shop: started.app.get(Shop), client, method };
}

function heard<Name extends keyof FeignEvents>(name: Name): FeignEvents[Name][] {
  const events: FeignEvents[Name][] = [];
  afterTest(onFeignEvent(name, (event) => events.push(event)));
  return events;
}

describe('status()', () => {
  it('gathers from its first call on, and is plain JSON', async () => {
    const { shop, method, context } = await startShop({
      url: (await serve(inTurn(json(1), json(1), reply(404), reply(500)))).url,
    });
    await shop.get();
    expect(method('get').calls).toBe(0);
    await shop.get();
    for (let call = 0; call < 3; call++) await failure(shop.get());
    await failure(shop.get({ signal: AbortSignal.abort() }));
    await context.refresh();
    expect(method('get')).toMatchObject({
      ...{ method: 'GET', route: '/items', calls: 5, errors: 3, outages: 2 },
      failures: [
        { error: 'FeignResponseError', status: 500, count: 2, attempts: 1, fallback: false },
        { status: 404, count: 1, message: expect.stringMatching(/^GET \S+ answered 404/) },
      ],
    });
    const status = context.status();
    expect(JSON.parse(JSON.stringify(status))).toStrictEqual(status);
  });

  it('has the rate and the percentiles of the last minute', async () => {
    const { app, shop, method } = await startShop({}, [FeignTestingModule]);
    jest.useFakeTimers();
    afterTest(() => jest.useRealTimers());
    method('get');
    const mock = app.get(FeignMock);
    for (const [count, delay] of [
      [60, 10],
      [35, 100],
      [5, 1000],
    ] as const)
      mock.on(Shop, 'get').reply(1).delay(delay).times(count);
    const calls = times(100, () => shop.get());
    await jest.advanceTimersByTimeAsync(20_000);
    await Promise.all(calls);
    const { rate, latency, history } = method('get');
    expect([rate, history.length, history.reduce((sum, span) => sum + span.calls, 0)]).toEqual([5, 30, 100]);
    for (const [name, expected] of [
      ['p50', 10],
      ['p90', 100],
      ['p99', 1000],
    ] as const)
      expect(Math.abs(latency![name] / expected - 1)).toBeLessThan(0.05);
    await jest.advanceTimersByTimeAsync(45_000);
    expect([method('get').calls, method('get').latency]).toEqual([0, undefined]);
  });

  it.each(TRANSPORTS)('shows the pool, the limits and the cache on %s', async (transport) => {
    const server = await serve();
    const { shop, client, method } = await startShop({
      ...{ url: server.url, transport, maxConnections: 1, bulkhead: { maxConcurrent: 3, maxQueue: 5 } },
      rateLimit: { limit: 3, period: '1h', maxWait: '2h' },
      methods: { find: { cache: { ttl: '1h' } }, put: { bulkhead: { maxConcurrent: 7 } } },
    });
    for (let call = 0; call < 3; call++) await shop.find(1);
    server.handler = hang;
    const abort = new AbortController();
    const calls = times(4, () => failure(shop.get({ signal: abort.signal })));
    await until(() => server.requests.length === 2);
    expect(client()).toMatchObject({
      pool: { active: 1, waiting: 1, maxConnections: 1 },
      bulkhead: { limit: 3, running: 3, waiting: 1 },
      rateLimit: { limit: 3, available: 0, waiting: 1 },
      cache: { hit: 2, miss: 1, stale: 0, revalidated: 0 },
    });
    expect([method('put').bulkhead?.limit, method('get').bulkhead]).toEqual([7, undefined]);
    abort.abort();
    await Promise.all(calls);
    expect(client()).toMatchObject({
      pool: { active: 0, waiting: 0 },
      bulkhead: { running: 0, waiting: 0 },
      rateLimit: { waiting: 0 },
    });
  });

  it("masks secrets, those in a decoder's own error too", async () => {
    const server = await serve(json({ message: 'bad key sesame-seed' }, 401));
    const { shop, context } = await startShop({
      loadBalancer: { servers: [server.url.replace('//', '//user:hunter2@')] },
      defaultQueryParameters: { apiKey: 'sesame-seed' },
      methods: { put: { errorDecoder: { decode: (_, response) => new Error(response.text()) } } },
    });
    context.status();
    await Promise.all([shop.get(), shop.put()].map(failure));
    const text = JSON.stringify(context.status());
    expect(text.match(/bad key \*\*\*/g)).toHaveLength(2);
    expect(text).not.toMatch(/sesame|hunter2/);
  });

  it('lists a created client until it is closed', async () => {
    const { context } = await startShop({ enabled: false });
    const tenant = await context.create(Shop, { url: await deadUrl() }, { id: 'acme' });
    expect(context.status().clients).toMatchObject([
      { contextId: 'shop', enabled: false, created: false },
      { contextId: 'acme', name: 'shop', enabled: true, created: true },
    ]);
    await Feign.close(tenant);
    expect(context.status().clients).toHaveLength(1);
  });
});

describe('events', () => {
  it('tell of an ejected instance and its return, as the log and status() do', async () => {
    const [sick, well] = [await serve(reply(503)), await serve()];
    const { shop, client, log } = await startShop({
      loadBalancer: { servers: [sick.url, well.url] },
      retry: { period: 1 },
    });
    const events = heard('instance');
    await until(async () => (await shop.get(), events.length === 1));
    expect(client().instances).toEqual([
      { url: sick.url, state: 'ejected', inFlight: 0 },
      { url: well.url, state: 'up', inFlight: 0 },
    ]);
    sick.handler = json('ok');
    await until(async () => (await shop.get(), events.length === 2));
    expect(events).toMatchObject(['ejected', 'back'].map((state) => ({ contextId: 'shop', url: sick.url, state })));
    expect(log.warnings).toEqual([expect.stringContaining(`shop: the instance ${sick.url} is ejected`)]);
    expect(log.lines).toContain(`shop: the instance ${sick.url} is back`);
  });

  it("tell of a refusal that a fallback hides, and of a call's status", async () => {
    const [calls, rejections, { url }] = [
      heard('call'),
      heard('rejection'),
      await serve(inTurn(reply(201), reply(500))),
    ];
    const client = build(Api, { url, rateLimit: { limit: 2, period: '1h' } }, () => ({ get: () => 'spare' }));
    for (let call = 0; call < 3; call++) await client.get();
    expect(calls.map(({ status, fallback }) => [status, fallback])).toEqual([
      [201, false],
      [500, true],
      [undefined, true],
    ]);
    expect(rejections).toMatchObject([{ methodKey: 'Api#get', reason: 'rate-limited' }]);
  });
});
