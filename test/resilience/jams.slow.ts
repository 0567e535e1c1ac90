import { describe, expect, it } from '@jest/globals';
import type { ClientSettings, FeignRequest } from 'nestjs-feign';
import { failure, times } from '../support/clients.js';
import { follow, pass, startHeld } from './held-service.js';

/** What the status shows while there is no limit. */
const NONE = 1000;
const GROWING_SLOW = [100, 600, 600, 600, 600];

/** The timeout is one second. */
async function adaptive(settings: ClientSettings = {}) {
  const held = await startHeld({ timeout: 1000, bulkhead: { maxConcurrent: 'auto' }, ...settings });
  const bulkhead = () => held.status().bulkhead!;

  async function answerAfter(durations: number[], status = 200): Promise<void> {
    for (const duration of durations) await held.exchange(status, duration);
  }

  async function timeOut(count: number): Promise<void> {
    await held.beginMany(count);
    await pass(1000);
  }

  async function jam(): Promise<void> {
    await answerAfter(GROWING_SLOW);
    await timeOut(2);
  }

  /** The limit after each of these answers. */
  async function limitsAfter(durations: number[]): Promise<number[]> {
    const limits: number[] = [];
    for (const duration of durations) {
      await held.exchange(200, duration);
      limits.push(bulkhead().limit);
    }
    return limits;
  }
  return { ...held, bulkhead, answerAfter, timeOut, jam, limitsAfter };
}

describe('the automatic bulkhead', () => {
  it.each([
    [GROWING_SLOW, 2, 1],
    [GROWING_SLOW, 1, NONE],
    [[100, 600, 600, 600], 2, NONE],
    [[100, 500, 500, 500, 500], 2, NONE],
    [[600, 600, 600, 600, 600], 2, NONE],
    [[100, 600, 600, 100, 600, 600], 2, NONE],
    [[100, 600, 600, 600, 600, 1], 2, NONE],
  ])('after answers in %j ms and %i timeouts has the limit %i', async (durations, timeouts, limit) => {
    const { answerAfter, timeOut, bulkhead } = await adaptive();
    await answerAfter(durations);
    await timeOut(timeouts);
    expect(bulkhead()).toEqual({ auto: true, limit, running: 0, waiting: 0 });
  });

  it.each([
    [404, 1],
    [500, NONE],
  ])('after a slow %i each time, and timeouts, has the limit %i', async (status, limit) => {
    const { answerAfter, timeOut, bulkhead } = await adaptive();
    await answerAfter(GROWING_SLOW, status);
    await timeOut(2);
    expect(bulkhead().limit).toBe(limit);
  });

  it('takes a call that never left for no answer', async () => {
    const refuse = ({ headers }: FeignRequest) => (headers.has('x-bad') ? Promise.reject(new RangeError()) : undefined);
    const { answerAfter, client, timeOut, bulkhead } = await adaptive({ requestInterceptors: [refuse] });
    await answerAfter(GROWING_SLOW);
    await failure(client.get({ headers: { 'X-Bad': '1' } }));
    await timeOut(2);
    expect(bulkhead().limit).toBe(1);
  });

  it('sees no jam in connections that break', async () => {
    const { answerAfter, beginMany, requests, bulkhead } = await adaptive();
    await answerAfter(GROWING_SLOW);
    await beginMany(2);
    await requests.at(-2)!.fail('ECONNRESET');
    expect(bulkhead().limit).toBe(NONE);
  });

  it.each([
    [899, NONE],
    [900, 1],
  ])('after calls that time out at their own %i ms has the limit %i', async (timeout, limit) => {
    const { answerAfter, begin, bulkhead } = await adaptive();
    await answerAfter(GROWING_SLOW);
    await begin({ timeout });
    await begin({ timeout });
    await pass(timeout);
    expect(bulkhead().limit).toBe(limit);
  });

  it.each<ClientSettings>([
    { timeout: 0, readTimeout: 1000 },
    { timeout: 5000, readTimeout: 1000 },
    { timeout: 1000, readTimeout: 0 },
  ])('goes by the shorter timeout of %j', async (settings) => {
    const { jam, bulkhead } = await adaptive(settings);
    await jam();
    expect(bulkhead().limit).toBe(1);
  });

  it.each([
    [3, NONE],
    [4, 1],
  ])('with one answer while %i calls time out has the limit %i', async (count, limit) => {
    const { answerAfter, beginMany, requests, bulkhead } = await adaptive();
    await answerAfter(GROWING_SLOW);
    await beginMany(1 + count);
    await pass(600);
    await requests[GROWING_SLOW.length]!.answer();
    await pass(400);
    expect(bulkhead().limit).toBe(limit);
  });

  it('sees no jam in timeouts that a later call has overtaken', async () => {
    const { answerAfter, beginMany, last, bulkhead } = await adaptive();
    await answerAfter(GROWING_SLOW);
    await beginMany(10);
    await pass(600);
    await last().answer();
    await pass(400);
    expect(bulkhead().limit).toBe(NONE);
  });

  it('does not count the slow answers that a later call has overtaken', async () => {
    const { beginMany, requests, last, timeOut, bulkhead } = await adaptive();
    await beginMany(5);
    await pass(100);
    await last().answer();
    await pass(500);
    for (const request of requests) await request.answer();
    await timeOut(2);
    expect(bulkhead().limit).toBe(NONE);
  });

  it.each([
    { crowd: 20, quick: [9], limit: 1 },
    { crowd: 19, quick: [9], limit: NONE },
    { crowd: 20, quick: [10], limit: NONE },
    { crowd: 50, quick: times(20, () => 1), limit: 1 },
    { crowd: 50, quick: times(21, () => 1), limit: NONE },
  ])('with $quick.length answers in $quick.0 ms beside $crowd timeouts has the limit $limit', async (row) => {
    const { answerAfter, beginMany, bulkhead } = await adaptive();
    await answerAfter([1, 1, ...GROWING_SLOW]);
    await beginMany(row.crowd);
    await answerAfter(row.quick);
    await pass(1000);
    expect(bulkhead().limit).toBe(row.limit);
  });
});

describe('the limit after a jam', () => {
  it('grows by a half with each answer that shows no queue', async () => {
    const { jam, limitsAfter } = await adaptive();
    await jam();
    expect(await limitsAfter([50, 50, 50, 50, 50, 50])).toEqual([1, 2, 2, 3, 3, 4]);
  });

  it('is not raised by answers from a cache', async () => {
    const { jam, limitsAfter } = await adaptive();
    await jam();
    expect(await limitsAfter([50, 4, 4, 4, 5])).toEqual([1, 1, 1, 1, 2]);
  });

  it.each([
    [524, 3],
    [525, 2],
  ])('of 2, with a fastest answer of 50 ms, becomes after one of %i ms %i', async (duration, limit) => {
    const { jam, limitsAfter } = await adaptive();
    await jam();
    expect((await limitsAfter([50, 50, 50, duration])).at(-1)).toBe(limit);
  });

  it.each([1000, 2000])('does not grow if even the fastest answer takes %i ms', async (duration) => {
    const { jam, begin, last, bulkhead } = await adaptive();
    await jam();
    for (let count = 0; count < 4; count++) await begin({ timeout: 60_000 });
    for (let count = 0; count < 2; count++) {
      await pass(duration);
      await last().answer();
    }
    expect(bulkhead()).toMatchObject({ limit: 1, running: 1, waiting: 1 });
  });

  it('falls by a half with each timeout', async () => {
    const { jam, answerAfter, beginMany, bulkhead } = await adaptive();
    await jam();
    await answerAfter(times(7, () => 50));
    expect(bulkhead().limit).toBe(4);
    await beginMany(4);
    await pass(500);
    await beginMany(1);
    await pass(500);
    expect(bulkhead()).toMatchObject({ limit: 2, running: 1 });
  });

  it('is one until a later call is answered, and then half of what the service has managed', async () => {
    const { answerAfter, beginMany, requests, bulkhead, limitsAfter } = await adaptive();
    await answerAfter(GROWING_SLOW);
    await beginMany(20);
    await pass(500);
    await beginMany(1);
    await pass(100);
    for (const request of requests.slice(GROWING_SLOW.length, GROWING_SLOW.length + 6)) await request.answer();
    await pass(400);
    await requests.at(-1)!.answer();
    expect(bulkhead().limit).toBe(1);
    expect(await limitsAfter([50])).toEqual([4]);
  });

  it('is kept for a whole timeout, and then forgotten', async () => {
    const { jam, bulkhead } = await adaptive();
    await jam();
    await pass(1000);
    expect(bulkhead().limit).toBe(1);
    await pass(1);
    expect(bulkhead().limit).toBe(NONE);
  });

  it('is kept for a whole timeout from when a call last had to wait', async () => {
    const { jam, bulkhead, beginMany, last } = await adaptive({ bulkhead: { maxConcurrent: 'auto', maxQueue: 0 } });
    await jam();
    await pass(500);
    expect((await beginMany(2)).map(({ state }) => state)).toEqual(['pending', 'bulkhead-full']);
    await last().answer(500);
    await pass(1000);
    expect(bulkhead().limit).toBe(1);
  });

  it('is kept while a call waits, however long', async () => {
    const { jam, bulkhead, begin, last } = await adaptive();
    await jam();
    for (let count = 0; count < 3; count++) await begin({ timeout: 9000 });
    await pass(3000);
    expect(bulkhead()).toMatchObject({ limit: 1, running: 1, waiting: 2 });
    await last().answer(500);
    await last().answer(500);
    expect(bulkhead()).toMatchObject({ limit: 1, running: 1, waiting: 0 });
  });

  it.each([
    [1000, 'old'],
    [900, 'new'],
  ])('after an answer in 400 ms, lets a call with %i ms make the %s one go next', async (timeout, next) => {
    const { jam, client, begin, last } = await adaptive();
    await jam();
    await begin();
    follow(client.get({ timeout, headers: { 'X-Age': 'old' } }));
    follow(client.get({ timeout: 5000, headers: { 'X-Age': 'new' } }));
    await pass(400);
    await last().answer();
    expect(last().request.headers.get('x-age')).toBe(next);
  });

  it('lets a call without a timeout go first while readTimeout leaves it time', async () => {
    const { jam, client, begin, last } = await adaptive({ timeout: 0, readTimeout: 1000 });
    await jam();
    await begin();
    for (const age of ['old', 'new']) follow(client.get({ headers: { 'X-Age': age } }));
    await pass(400);
    await last().answer();
    expect(last().request.headers.get('x-age')).toBe('old');
  });

  it('is not warned of again at a second jam while it lasts', async () => {
    const { jam, answerAfter, begin, beginMany, requests, logger, bulkhead } = await adaptive();
    await jam();
    await answerAfter(times(19, () => 20));
    await beginMany(4);
    await pass(600);
    for (const request of requests.slice(-4)) await request.answer();
    await beginMany(bulkhead().limit);
    await begin({ timeout: 5000 });
    await pass(1000);
    expect([bulkhead().limit, logger.warnings.length]).toEqual([1, 1]);
  });

  it('keeps the circuit closed for the calls from before it, but not for later ones', async () => {
    const { answerAfter, timeOut, exchange } = await adaptive({ circuitBreaker: { consecutiveFailures: 2 } });
    await answerAfter(GROWING_SLOW);
    await timeOut(30);
    await timeOut(1);
    expect(await exchange()).toBe('circuit-open');
  });
});

describe('a fixed bulkhead', () => {
  /** Four calls have ended like that, each after 400 ms. Now both places are taken, and one call waits. */
  async function full(status: number) {
    const held = await startHeld({ bulkhead: { maxConcurrent: 2, maxQueue: 5 } });
    for (let count = 0; count < 4; count++) await held.exchange(status, 400);
    await held.beginMany(3);
    return held;
  }

  it.each([
    [200, 899, 'bulkhead-full'],
    [200, 900, 'pending'],
    [503, 899, 'bulkhead-full'],
    [429, 899, 'bulkhead-full'],
    [504, 899, 'bulkhead-full'],
    [500, 899, 'pending'],
    [404, 899, 'pending'],
  ])('after calls that took 400 ms to a %i leaves one with %i ms %s', async (status, timeout, state) => {
    expect((await (await full(status)).begin({ timeout })).state).toBe(state);
  });

  it.each([
    [400, 'pending'],
    [401, 'bulkhead-full'],
  ])('that frees a place after %i ms leaves a waiting call with 900 ms %s', async (delay, state) => {
    const { begin, requests, last } = await full(200);
    const call = await begin({ timeout: 900 });
    await pass(delay);
    await last().answer(500);
    await requests[4]!.answer(500);
    expect(call.state).toBe(state);
  });

  it('learns from timeouts how long calls take', async () => {
    const { begin } = await startHeld({ bulkhead: { maxConcurrent: 1, maxQueue: 5 } });
    for (let count = 0; count < 4; count++) {
      await begin({ timeout: 400 });
      await pass(400);
    }
    await begin();
    expect((await begin({ timeout: 899 })).state).toBe('bulkhead-full');
  });

  it('learns nothing from calls that were retried', async () => {
    const { begin, last } = await startHeld({ retry: { period: 0 }, bulkhead: { maxConcurrent: 1, maxQueue: 5 } });
    for (let count = 0; count < 4; count++) {
      await begin();
      await last().answer(503);
      await pass(400);
      await last().answer();
    }
    await begin();
    expect((await begin({ timeout: 100 })).state).toBe('pending');
  });

  it('blames its queue for a timeout only while the call waits', async () => {
    const { begin, last } = await startHeld({ bulkhead: { maxConcurrent: 1, maxQueue: 5 } });
    await begin();
    const calls = [await begin({ timeout: 100 }), await begin({ timeout: 100 })];
    await pass(90);
    await last().answer();
    calls.push(await begin({ timeout: 5 }));
    await pass(10);
    expect(calls[0]!.message).toMatch(/\(timeout\)$/);
    expect(calls[2]!.message).toContain('as it waited for a place in the bulkhead');
  });
});
