import { getEventListeners } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import {
  BaseUrl,
  type ClientSettings,
  FeignClient,
  FeignNetworkError,
  onFeignEvent,
  remote,
  withIncomingHeaders,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, collect, connect, failure, Lines, sleep, times, until } from '../support/clients.js';
import { advance, paceClock, stopClock } from '../support/clock.js';
import { deadUrl, type Handler, hang, inTurn, json, reply, serve } from '../support/server.js';
import { startWith } from '../support/settings.js';

/** The reason of a refusal, the status of an error, or the value. */
const resultOf = (call: Promise<unknown>): Promise<unknown> =>
  call.catch(({ reason, status }: { reason?: string; status?: number }) => reason ?? status);

function onStoppedClock(settings: ClientSettings, handler?: Handler) {
  stopClock();
  return connect(Api, { retry: { maxAttempts: 1 }, ...settings }, handler);
}

it("status() shows a method's own bulkhead and rate limit with it, and the shared ones with the client", async () => {
  const { context } = await startWith({
    'application.yml': `feign.client.config.users:
      bulkhead.max-concurrent: 5
      rate-limit.limit: 50
      methods.get: { bulkhead.max-concurrent: 1, rate-limit.limit: 10 }`,
  });
  const client = context.status().clients[0]!;
  expect(client).toMatchObject({ bulkhead: { limit: 5 }, rateLimit: { limit: 50 } });
  expect(client.methods.filter(({ bulkhead, rateLimit }) => bulkhead ?? rateLimit)).toMatchObject([
    { methodKey: 'Users#get', bulkhead: { limit: 1 }, rateLimit: { limit: 10 } },
  ]);
});

describe('the deadline header', () => {
  it.each([
    ['9000, 4000', '4000'],
    ['4000, soon, 9000', '4000'],
    ['4000.9', '4000'],
    ['-1', '10000'],
  ])('is passed on from %j as %s', async (given, sent) => {
    const { client, server } = await onStoppedClock({ deadlineHeader: 'x-left', timeout: '10s' });
    await withIncomingHeaders({ 'x-left': given }, () => client.get());
    expect(server.last.headers['x-left']).toBe(sent);
  });
});

describe('a circuit', () => {
  const failing = json({}, 500);

  it.each([
    [9000, 'circuit-open'],
    [10_000, 500],
  ])('after two failures %i ms apart gives %s', async (pause, expected) => {
    const { client } = await onStoppedClock({ circuitBreaker: { volumeThreshold: 2 } }, failing);
    await failure(client.get());
    advance(pause);
    await failure(client.get());
    expect(await resultOf(client.get())).toBe(expected);
  });

  it('stays open for five seconds', async () => {
    const { client } = await onStoppedClock({ circuitBreaker: { volumeThreshold: 1 } }, inTurn(failing, json('ok')));
    await failure(client.get());
    advance(4999);
    expect(await resultOf(client.get())).toBe('circuit-open');
    advance(1);
    expect(await resultOf(client.get())).toBe('ok');
  });

  it('counts a 404 as a call that has worked', async () => {
    const handler = inTurn(json({}, 404), failing, json('ok'));
    const { client } = await onStoppedClock({ circuitBreaker: { volumeThreshold: 1 } }, handler);
    for (let turn = 0; turn < 2; turn++) await failure(client.get());
    expect(await resultOf(client.get())).toBe('ok');
  });

  it.each([
    [100, 404],
    [101, 'circuit-open'],
  ])('after a 404 that took %i of its 100 ms gives %s', async (duration, expected) => {
    const slow: Handler = (...args) => {
      advance(duration);
      json({}, 404)(...args);
    };
    const { client } = await onStoppedClock({ circuitBreaker: { volumeThreshold: 1, slowCallDuration: 100 } }, slow);
    await failure(client.get());
    expect(await resultOf(client.get())).toBe(expected);
  });

  it('never opens with enabled: false, whatever else is set', async () => {
    const { client } = await onStoppedClock({ circuitBreaker: { enabled: false, volumeThreshold: 1 } }, failing);
    expect([await resultOf(client.get()), await resultOf(client.get())]).toEqual([500, 500]);
  });

  it('of an origin is kept during a long call, and dropped once it is idle', async () => {
    @FeignClient('hooks')
    class Hooks {
      @Get()
      ping(@BaseUrl() url: string): Promise<unknown> {
        return remote(url);
      }
    }
    stopClock();
    let answer: (() => unknown) | undefined;
    const { url } = await serve((response) => (answer = () => response.end()));
    const defaultConfiguration = { url, circuitBreaker: { enabled: true } };
    const { app, context } = await startFeign({ clients: [Hooks], defaultConfiguration });
    const origins = () => context.status().clients[0]!.circuits.flatMap(({ origin }) => origin ?? []);

    const call = app.get(Hooks).ping(url);
    await until(() => answer);
    advance(45_000);
    expect(origins()).toEqual([url]);
    answer!();
    await call;
    advance(45_000);
    expect(origins()).toEqual([]);
  });

  it('counts the failure of a call that a fallback has answered, and publishes both', async () => {
    const events: string[] = [];
    afterTest(onFeignEvent('circuit', ({ state }) => events.push(state)));
    afterTest(onFeignEvent('fallback', ({ error }) => events.push((error as Error).name)));
    const { url } = await serve(failing);
    const client = build(Api, { url, circuitBreaker: { volumeThreshold: 1 } }, () => ({ get: () => 'fallback' }));
    expect([await client.get(), await client.get()]).toEqual(['fallback', 'fallback']);
    expect(events).toEqual(['open', 'FeignResponseError', 'FeignRejectedError']);
  });
});

describe('the rate limit', () => {
  it('frees each place one period after it was taken', async () => {
    const { client } = await onStoppedClock({ rateLimit: { limit: 2 } });
    const results = [];
    for (const pause of [0, 600, 399, 1, 599, 1]) {
      advance(pause);
      results.push(await resultOf(client.get()));
    }
    expect(results).toEqual(['ok', 'ok', 'rate-limited', 'ok', 'rate-limited', 'ok']);
  });

  it('refuses at once a call whose turn would come after its timeout', async () => {
    const { client } = await onStoppedClock({ rateLimit: { limit: 1, maxWait: '1m' } });
    await client.get();
    const call = failure(client.get({ timeout: 500 }));
    await sleep(0);
    advance(500);
    expect((await call).message).toContain('could not finish within its timeout');
  });

  it('counts what its store has allowed, for when the store fails', async () => {
    const logger = new Lines();
    const answers = [undefined, 0, Number.NaN];
    const store = { reserve: () => Promise.resolve(answers.shift()) };
    const { client } = await onStoppedClock({ logger, rateLimit: { limit: 2, store } });
    const results = [];
    for (let turn = 0; turn < 4; turn++) results.push(await resultOf(client.get()));
    expect(results).toEqual(['rate-limited', 'ok', 'ok', 'rate-limited']);
    expect(logger.warnings).toEqual([expect.stringContaining('the rate limit is kept locally')]);
  });

  it('lets a waiting call start one period after the oldest in the window', async () => {
    const { client } = await onStoppedClock({ rateLimit: { limit: 2, maxWait: 400 } });
    await client.get();
    advance(600);
    await client.get();
    const waiting = resultOf(client.get());
    await sleep(0);
    advance(400);
    expect(await waiting).toBe('ok');
  });

  it('refuses at once a call that would have less time left than calls usually take', async () => {
    const slow: Handler = (...args) => {
      advance(400);
      json('ok')(...args);
    };
    const { client } = await onStoppedClock({ rateLimit: { limit: 4, period: 2000, maxWait: '1m' } }, slow);
    for (let turn = 0; turn < 4; turn++) await client.get();
    const call = resultOf(client.get({ timeout: 700 }));
    await sleep(0);
    advance(700);
    expect(await call).toBe('rate-limited');
  });

  it('waits for as long as its store says', async () => {
    const store = { reserve: () => Promise.resolve(300) };
    let attempts = 0;
    const requestInterceptors = [() => void attempts++];
    const { client } = await onStoppedClock({ requestInterceptors, rateLimit: { limit: 1, maxWait: '1s', store } });
    const call = client.get();
    await sleep(0);
    advance(299);
    await sleep(0);
    expect(attempts).toBe(0);
    advance(1);
    expect(await call).toBe('ok');
  });
});

describe('retries', () => {
  function countRetries(): { count: number } {
    const retries = { count: 0 };
    afterTest(onFeignEvent('retry', () => retries.count++));
    return retries;
  }

  it('cost no budget if the service was never reached', async () => {
    const retries = countRetries();
    const client = build(Api, { url: await deadUrl(), retry: { maxAttempts: 2, budget: 0 } });
    await Promise.all(times(110, () => failure(client.get())));
    expect(retries.count).toBe(110);
  });

  it('of a GET are not made with idempotent: false', async () => {
    const { client, server } = await connect(Api, { idempotent: false }, json({}, 503));
    await failure(client.get());
    expect(server.requests).toHaveLength(1);
  });

  it.each([-1, Number.NaN, '5' as never])('end if a retryer gives %p', async (delay) => {
    const retryer = { nextDelay: () => delay };
    const { client } = await connect(Api, { retryer }, inTurn(json({}, 503), json('ok')));
    expect(await resultOf(client.get())).toBe(503);
  });

  it('that have used up the budget are made again after ten seconds', async () => {
    paceClock();
    const retries = countRetries();
    const { client } = await connect(Api, { retry: { maxAttempts: 2, budget: 0 } }, json({}, 503));
    await Promise.all(times(101, () => failure(client.get())));
    expect(retries.count).toBe(100);
    advance(11_000);
    await failure(client.get());
    expect(retries.count).toBe(101);
  });

  it("send the call's own idempotency key, if it has one", async () => {
    const { client, server } = await connect(Api, { idempotencyKey: true }, inTurn(json({}, 503), json('ok')));
    await client.post('a', { headers: { 'idempotency-key': 'order-7' } });
    expect(server.requests.map(({ headers }) => headers['idempotency-key'])).toEqual(['order-7', 'order-7']);
  });

  it('are earned by calls, beyond the first hundred', async () => {
    paceClock();
    const retries = countRetries();
    const { client } = await connect(Api, { retry: { maxAttempts: 2, budget: 0.25 } }, json({}, 503));
    await Promise.all(times(160, () => failure(client.get())));
    expect(retries.count).toBe(140);
  });

  it.each([
    [429, 3],
    [502, 3],
    [504, 3],
    [408, 1],
  ])('after a %i come to %i attempts', async (status, attempts) => {
    const { client, server } = await connect(Api, {}, json({}, status));
    await failure(client.get());
    expect(server.requests).toHaveLength(attempts);
  });
});

it('a hedge makes two attempts by default, and no more after the answer', async () => {
  const hedges: number[] = [];
  afterTest(onFeignEvent('hedge', ({ attempt }) => hedges.push(attempt)));
  const { client, server } = await onStoppedClock({ hedge: { delay: 20 } }, inTurn(json('ok'), hang, json('hedged')));
  await client.get();
  advance(20);
  expect(hedges).toEqual([]);

  const call = client.get();
  await until(() => server.requests.length === 2);
  advance(100);
  expect([await call, hedges]).toEqual(['hedged', [2]]);
});

it('a hedge that fails before it is sent leaves the call to the first attempt', async () => {
  let attempts = 0;
  function failSecond(): void {
    attempts++;
    if (attempts === 2) throw new Error('no signature');
  }
  let answer: (() => unknown) | undefined;
  const { client } = await onStoppedClock(
    { hedge: { delay: 20 }, requestInterceptors: [failSecond] },
    (...args) => (answer = () => json('first')(...args)),
  );
  const call = client.get().catch(({ message }: Error) => message);
  await until(() => answer);
  advance(20);
  await sleep(0);
  answer!();
  expect([await call, attempts]).toEqual(['first', 2]);
});

describe('a broken event stream', () => {
  const SSE = { 'Content-Type': 'text/event-stream' };
  const resuming = (serverDelay: number) =>
    connect(
      Api,
      { retry: { maxRetryAfter: 20 }, methods: { stream: { stream: { resume: true } } } },
      inTurn(
        (response) =>
          response.writeHead(200, SSE).write(`retry: ${serverDelay}\nid: 1\ndata: 1\n\n`, () => response.socket!.end()),
        reply(200, 'id: 2\ndata: 2\n\n', SSE),
      ),
    );

  it("is resumed if the server's retry time is within retry.maxRetryAfter", async () => {
    const { client } = await resuming(20);
    expect(await collect(client.stream())).toHaveLength(2);
  });

  it("fails if the server's retry time is longer", async () => {
    const { client, server } = await resuming(21);
    await expect(collect(client.stream())).rejects.toThrow(FeignNetworkError);
    expect(server.requests).toHaveLength(1);
  });

  it("leaves no listener on the caller's signal after it was resumed", async () => {
    const { client } = await resuming(1);
    const { signal } = new AbortController();
    expect(await collect(client.stream({ signal }))).toHaveLength(2);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});
