import type { ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import {
  type ClientSettings,
  FeignEncodeError,
  FeignResponseError,
  FeignTimeoutError,
  type InvocationHandlerFactory,
} from 'nestjs-feign';
import { firstValueFrom, of } from 'rxjs';
import { Api } from '../support/api.js';
import { build, connect, failure, Lines, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { deadUrl, type Handler, hang, json, reset, serve } from '../support/server.js';

const OPEN = { name: 'FeignRejectedError', reason: 'circuit-open' };

/** A handler that holds each response until the test ends it. */
function holding(): { held: ServerResponse[]; handler: Handler } {
  const held: ServerResponse[] = [];
  return { held, handler: (response) => held.push(response) };
}

async function failTimes(count: number, call: () => Promise<unknown>): Promise<void> {
  for (let turn = 0; turn < count; turn++) expect(await failure(call())).not.toMatchObject(OPEN);
}

describe.each(TRANSPORTS)('the breaker on %s', (transport) => {
  async function guarded(handler: Handler, settings: ClientSettings = {}) {
    const logger = new Lines();
    const circuitBreaker = { volumeThreshold: 3, resetTimeout: '1m', ...settings.circuitBreaker };
    const connection = await connect(
      Api,
      { transport, logger, retry: { maxAttempts: 1 }, ...settings, circuitBreaker },
      handler,
    );
    return { ...connection, logger, halfOpen: () => until(() => logger.lines.at(-1)?.endsWith('half-open')) };
  }

  it.each<[string, Handler, ClientSettings]>([
    ['resets', reset, {}],
    ['read timeouts', hang, { readTimeout: 30 }],
    ['deadlines', hang, { timeout: 30 }],
    ['500', json({}, 500), {}],
    ['408', json({}, 408), {}],
    ['429', json({}, 429), {}],
    ['renamed errors', json({}, 503), { errorDecoder: { decode: () => new RangeError('mine') } }],
    ['a threshold of 100%', reset, { circuitBreaker: { errorThresholdPercentage: 100 } }],
  ])('opens on %s, for that method alone', async (_, handler, settings) => {
    const { client, server, logger } = await guarded(handler, settings);
    await failTimes(3, () => client.get());
    const sent = server.requests.length;
    await expect(client.get()).rejects.toMatchObject(OPEN);
    expect([server.requests.length, logger.warnings]).toEqual([sent, ['Api#get: the circuit is open']]);
    await failTimes(1, () => client.post());
  });

  it("stays closed on the caller's mistakes", async () => {
    const { client } = await guarded(json({}, 404));
    await failTimes(10, () => client.get());
  });

  it('stays closed until more than half of the calls have failed', async () => {
    const { client, server } = await guarded(json('ok'));
    for (let turn = 0; turn < 10; turn++) await client.get();
    server.handler = json({}, 500);
    await failTimes(11, () => client.get());
    await expect(client.get()).rejects.toMatchObject(OPEN);
  });

  it('counts slow calls, and statuses that anyStatus lets through', async () => {
    const slow = await guarded((response) => setTimeout(() => response.end(), 20), {
      circuitBreaker: { slowCallDuration: 5 },
    });
    const lenient = await guarded(json({}, 500));
    for (let turn = 0; turn < 3; turn++) await Promise.all([slow.client.get(), lenient.client.anyStatus()]);
    await expect(slow.client.get()).rejects.toMatchObject(OPEN);
    await expect(lenient.client.anyStatus()).rejects.toMatchObject(OPEN);
  });

  it('lets one probe through, ignores an aborted one, and forgets old failures after recovery', async () => {
    const { client, server, halfOpen } = await guarded(reset, { circuitBreaker: { resetTimeout: 20 } });
    await failTimes(3, () => client.get());
    await halfOpen();
    const { held, handler } = holding();
    server.handler = handler;

    const controller = new AbortController();
    const aborted = failure(client.get({ signal: controller.signal }));
    await until(() => held.length === 1);
    await expect(client.get()).rejects.toMatchObject(OPEN);
    controller.abort();
    await aborted;

    const probe = client.get();
    await until(() => held.length === 2);
    await expect(client.get()).rejects.toMatchObject(OPEN);
    held[1]!.end();
    await probe;
    server.handler = reset;
    await failTimes(3, () => client.get());
  });

  it('opens again on a failed probe, and a late success from before does not close it', async () => {
    const { held, handler } = holding();
    const { client, server, logger, halfOpen } = await guarded(handler, { circuitBreaker: { resetTimeout: 20 } });
    const late = client.get();
    await until(() => held.length === 1);
    server.handler = json({}, 500);
    await failTimes(3, () => client.get());
    await halfOpen();
    held[0]!.end();
    await late;
    await failTimes(1, () => client.get());
    expect(logger.warnings).toHaveLength(2);
    expect(logger.lines.join()).not.toContain('closed');
  });

  it('stays closed through a burst that the bulkhead refuses', async () => {
    const { client } = await guarded(json('ok'), { bulkhead: { maxConcurrent: 1 } });
    const outcomes = await Promise.all(times(30, () => client.get().catch(({ reason }: { reason: string }) => reason)));
    expect([outcomes, await client.get()]).toEqual([['ok', ...times(29, () => 'bulkhead-full')], 'ok']);
  });

  it('aborts only the request that timed out', async () => {
    const { held, handler } = holding();
    const { client } = await guarded(handler);
    const patient = client.get();
    await until(() => held.length === 1);
    await expect(client.get({ timeout: 200 })).rejects.toThrow(FeignTimeoutError);
    await until(() => held[1]?.destroyed ?? true);
    held[0]!.writeHead(200, { 'Content-Type': 'text/plain' }).end('ok');
    expect(await patient).toBe('ok');
  });
});

describe('fallbacks', () => {
  it('get the arguments and the real cause, and are logged at a bounded rate', async () => {
    const [server, logger] = [await serve(json({}, 404)), new Lines()];
    const client = build(Api, { url: server.url, logger }, (cause) => ({
      find: (...args: unknown[]) => [cause, args],
    }));
    for (let turn = 0; turn < 5; turn++)
      expect(await client.find(7, { a: 1 })).toEqual([expect.any(FeignResponseError), [7, { a: 1 }]]);
    expect(logger.warnings).toEqual([expect.stringMatching(/^Api#find: using the fallback, because GET .* 404/)]);
  });

  it('turn the breaker on, which one failure does not open', async () => {
    const client = build(Api, { url: await deadUrl() }, (cause) => ({ get: () => cause.name }));
    const names: unknown[] = [];
    for (let turn = 0; turn < 21; turn++) names.push(await client.get());
    expect(names).toEqual([...times(20, () => 'FeignNetworkError'), 'FeignRejectedError']);
  });

  it('never hide an abort or a bad argument, throw the cause for a missing method, and pass their own error on', async () => {
    const fallback = {
      get: () => 'hidden',
      find: () => 'hidden',
      put: () => Promise.reject(new RangeError('own')),
      observe: () => of('cold'),
    };
    const client = build(Api, { url: await deadUrl() }, () => fallback);
    await expect(client.get({ signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
    await expect(client.find('..')).rejects.toThrow(FeignEncodeError);
    await expect(client.post()).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await expect(client.put()).rejects.toThrow(RangeError);
    expect(await firstValueFrom(client.observe())).toBe('cold');
  });

  it('do not take a declaration that they inherit for an answer', async () => {
    const client = build(Api, { url: await deadUrl() }, () => new (class extends Api {})());
    await expect(client.get()).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('answer only outages with fallbackOn: outage', async () => {
    const server = await serve(json({}, 404));
    const client = build(Api, { url: server.url, fallbackOn: 'outage', timeout: 500 }, () => ({
      get: () => 'fallback',
    }));
    await expect(client.get()).rejects.toMatchObject({ status: 404 });
    for (server.handler of [json({}, 500), hang]) expect(await client.get()).toBe('fallback');
  });
});

describe('the bulkhead', () => {
  it('queues in order, gives up a place on abort or deadline, and is shared unless set on a method', async () => {
    const { held, handler } = holding();
    const settings = {
      bulkhead: { maxConcurrent: 1, maxQueue: 2 },
      methods: { put: { bulkhead: { maxConcurrent: 1 } } },
    };
    const { client, server } = await connect(Api, settings, handler);
    const controller = new AbortController();
    const first = client.post('1');
    const leavers = [failure(client.get({ signal: controller.signal })), failure(client.get({ timeout: 20 }))];
    await expect(client.head()).rejects.toMatchObject({ reason: 'bulkhead-full' });
    controller.abort('stop');
    expect(await Promise.all(leavers)).toEqual(['stop', expect.any(FeignTimeoutError)]);

    await until(() => held.length === 1);
    const rest = [client.post('2'), client.post('3'), client.put('own')];
    await until(() => held.length === 2);
    server.handler = json('ok');
    held.forEach((response) => response.end());
    await Promise.all([first, ...rest]);
    expect(server.requests.map(({ text }) => text)).toEqual(['1', 'own', '2', '3']);
  });

  it('frees the permit of a call whose interceptor never returns', async () => {
    const requestInterceptors = [
      ({ method }: { method: string }) => (method === 'GET' ? new Promise<void>(() => undefined) : undefined),
    ];
    const { client } = await connect(Api, { bulkhead: { maxConcurrent: 1 }, requestInterceptors });
    await expect(client.get({ timeout: 20 })).rejects.toThrow(FeignTimeoutError);
    expect(await client.post()).toBe('ok');
  });
});

describe('the rate limit', () => {
  it('refuses calls beyond the limit until the period has passed', async () => {
    const { client } = await connect(Api, { rateLimit: { limit: 2, period: 100 } });
    const burst = () =>
      Promise.all([client.get(), client.post(), client.get().catch(({ reason }: { reason: string }) => reason)]);
    expect(await burst()).toEqual(['ok', 'ok', 'rate-limited']);
    await sleep(110);
    expect(await burst()).toEqual(['ok', 'ok', 'rate-limited']);
  });

  it('waits up to maxWait, and frees the place of a call that leaves', async () => {
    const { client, server } = await connect(Api, { rateLimit: { limit: 1, period: '1m', maxWait: '90s' } });
    await client.get();
    for (let turn = 0; turn < 2; turn++) {
      const waiting = failure(client.get({ signal: AbortSignal.timeout(20) }));
      await expect(client.get()).rejects.toMatchObject({ reason: 'rate-limited' });
      expect(await waiting).toMatchObject({ name: 'TimeoutError' });
    }
    expect(server.requests).toHaveLength(1);
  });
});

it('lets an invocation handler wrap the whole call', async () => {
  const invocationHandlerFactory: InvocationHandlerFactory = {
    create({ methodKey }) {
      const cache = new Map<unknown, Promise<unknown>>();
      return ([id], next) => cache.get(id) ?? cache.set(id, next([`${methodKey}-${String(id)}`])).get(id);
    },
  };
  const { client, server } = await connect(Api, { invocationHandlerFactory });
  expect([await client.find(1), await client.find(1)]).toEqual(['ok', 'ok']);
  expect(server.requests.map(({ url }) => url)).toEqual(['/items/Api%23find-1']);
});
