import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignTimeoutError, onFeignEvent } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, sleep, startupError, times, TRANSPORTS, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { type Handler, hang, inTurn, json, reset, serve } from '../support/server.js';

describe.each(TRANSPORTS)('hedging on %s', (transport) => {
  const hedged = (handler: Handler, settings: ClientSettings = {}) =>
    connect(Api, { transport, hedge: { delay: 20 }, ...settings }, handler);
  const after =
    (milliseconds: number, handler: Handler): Handler =>
    (...args) =>
      setTimeout(() => handler(...args), milliseconds);

  it('takes the first good answer, from another instance, and never ejects the loser', async () => {
    const [slow, fast] = [await serve(hang), await serve()];
    const events: number[] = [];
    afterTest(onFeignEvent('hedge', ({ attempt }) => events.push(attempt)));
    const client = build(Api, { transport, hedge: { delay: 50 }, loadBalancer: { servers: [slow.url, fast.url] } });
    for (let turn = 0; turn < 6; turn++) expect(await client.get()).toBe('ok');
    expect([slow.connections, events]).toEqual([6, times(6, () => 2)]);
    await until(() => slow.sockets.size === 0);
  });

  it('waits past a failure for the other attempt, but not past an answer', async () => {
    expect(await (await hedged(inTurn(after(150, json('late')), json({}, 500)))).client.get()).toBe('late');
    await expect((await hedged(inTurn(hang, json({}, 404)))).client.get()).rejects.toMatchObject({ status: 404 });
  });

  it("waits past a write's refusal for its twin", async () => {
    const { client } = await hedged(inTurn(after(150, json('paid')), json({}, 409)), { idempotencyKey: true });
    expect(await client.post('a')).toBe('paid');
  });

  it('starts the next at once after a failure', async () => {
    const { client } = await hedged(inTurn(reset, json('second')), { hedge: { delay: '1h' } });
    expect(await client.get()).toBe('second');
  });

  it('stops at Retry-After, for later calls too', async () => {
    const { client, server } = await hedged(inTurn(json({}, 503, { 'Retry-After': '20' }), after(500, json('ok'))), {
      hedge: { delay: 300 },
    });
    await expect(client.get()).rejects.toMatchObject({ status: 503 });
    expect([await client.get(), server.requests.length]).toEqual(['ok', 2]);
  });

  it('has one deadline and one verdict', async () => {
    const { client, server } = await hedged(hang, {
      timeout: 300,
      hedge: { delay: 5, maxAttempts: 3 },
      circuitBreaker: { volumeThreshold: 2 },
    });
    for (let turn = 0; turn < 2; turn++) await expect(client.get()).rejects.toBeInstanceOf(FeignTimeoutError);
    await expect(client.get()).rejects.toMatchObject({ reason: 'circuit-open' });
    expect(server.requests).toHaveLength(6);
  });

  it('leaves a POST and a streamed body alone', async () => {
    const { client, server } = await hedged(after(80, json('ok')));
    await Promise.all([client.post('a'), client.put(Readable.from(['a']))]);
    expect(server.requests).toHaveLength(2);
  });

  it('learns its delay, and spends the retry budget', async () => {
    const { client, server } = await hedged(json('ok'), { hedge: { delay: 'p95' }, retry: { budget: 0 } });
    for (let turn = 0; turn < 20; turn++) await client.get();
    expect(server.requests).toHaveLength(20);
    server.handler = hang;
    const controller = new AbortController();
    const calls = Promise.all(times(120, () => failure(client.get({ signal: controller.signal }))));
    await until(() => server.requests.length >= 240);
    await sleep(50);
    controller.abort();
    await calls;
    expect(server.requests).toHaveLength(240);
  });

  it('with the fastest rule leaves a slow instance', async () => {
    const [slow, fast] = [await serve(after(400, json('slow'))), await serve()];
    const client = build(Api, { transport, loadBalancer: { rule: 'fastest', servers: [slow.url, fast.url] } });
    for (let turn = 0; turn < 30; turn++) await client.get();
    expect(slow.requests).toHaveLength(1);
  });
});

it('hedging goes on after retry.maxRetryAfter, however long Retry-After is', async () => {
  stopClock();
  const hedges: number[] = [];
  afterTest(onFeignEvent('hedge', ({ attempt }) => hedges.push(attempt)));
  const handler = inTurn(json({}, 503, { 'Retry-After': '86400' }), hang, json('hedged'));
  const { client, server } = await connect(Api, { hedge: { delay: 20 }, retry: { maxRetryAfter: '10s' } }, handler);
  await expect(client.get()).rejects.toMatchObject({ status: 503 });

  advance(10_000);
  const call = client.get().catch((error: unknown) => error);
  await until(() => server.requests.length === 2);
  advance(20);
  expect(hedges).toEqual([2]);
  expect(await call).toBe('hedged');
});

it.each<[ClientSettings, string]>([
  [{ methods: { post: { hedge: { delay: 5 } } } }, 'Api#post: it cannot be hedged'],
  [{ hedge: { maxAttempts: 3 } }, 'a hedge needs delay'],
  [{ hedge: { delay: 'p99' } }, 'a duration such as 50ms, or p95'],
])('hedging refuses %j', (settings, message) => expect(startupError(Api, settings)).toContain(message));
