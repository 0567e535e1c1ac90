import { describe, expect, it, jest } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { afterTest } from '../support/cleanup.js';
import { times } from '../support/clients.js';
import { follow, type Headers, pass, startHeld } from './held-service.js';

const quota = (remaining: number, reset: number | string): Headers => ({
  'X-RateLimit-Remaining': String(remaining),
  'X-RateLimit-Reset': String(reset),
});
const LONG_REFUSAL = { 'Retry-After': '10' };

/** Each random delay is the longest that it can be. */
async function paced(rateLimit: ClientSettings['rateLimit'] = {}, settings: ClientSettings = {}) {
  const held = await startHeld({ readTimeout: 0, rateLimit: { limit: 'auto', ...rateLimit }, ...settings });
  const random = jest.spyOn(Math, 'random').mockReturnValue(1);
  afterTest(() => random.mockRestore());
  const pace = () => held.status().rateLimit!;

  /** Checks that the next request may go after exactly that time. */
  async function expectPause(milliseconds: number): Promise<void> {
    await pass(milliseconds - 1);
    expect(pace().available).toBe(0);
    await pass(1);
    expect(pace().available).toBe(1);
  }

  /** The service accepts requests of 10 ms each, and then refuses three. */
  async function useUpQuota(accepted: number): Promise<void> {
    for (let count = 0; count < accepted; count++) await held.exchange(200, 10);
    for (let count = 0; count < 3; count++) await held.exchange(429);
  }
  return { ...held, pace, expectPause, useUpQuota };
}

describe('limit: auto, before any quota is known', () => {
  it('sends ten requests at once, and one more for each that is accepted', async () => {
    const { beginMany, requests, pace } = await paced();
    await beginMany(3);
    expect(pace()).toEqual({ auto: true, limit: 0, period: 1000, available: 7, waiting: 0 });
    await beginMany(27);
    expect([requests.length, pace().available, pace().waiting]).toEqual([10, 0, 20]);
    await requests[0]!.answer();
    expect(requests).toHaveLength(12);
    await requests[1]!.fail('ECONNRESET');
    expect(requests).toHaveLength(13);
  });

  it('has no use for a period, and says so', async () => {
    expect((await paced({ period: '1m' })).logger.warnings).toEqual([expect.stringContaining('period has no effect')]);
  });
});

describe('an announced quota', () => {
  it('is used up, and then one request waits for its reset', async () => {
    const { exchange, beginMany, requests, pace } = await paced();
    await exchange(200, 0, quota(2, 5));
    expect(pace().available).toBe(2);
    await beginMany(4);
    await requests[1]!.answer();
    await requests[2]!.answer();
    await pass(6000);
    expect(requests.map(({ sentAt }) => sentAt)).toEqual([0, 0, 0, 5000]);
  });

  it('counts the requests that were sent after the one that it answers', async () => {
    const { beginMany, requests, pace } = await paced();
    await beginMany(3);
    await requests[0]!.answer(200, quota(5, 60));
    expect(pace().available).toBe(3);
  });

  it('is not replaced by the late answer to an earlier request', async () => {
    const { beginMany, requests, pace } = await paced();
    await beginMany(2);
    await requests[1]!.answer(200, quota(5, 60));
    await requests[0]!.answer(200, quota(0, 60));
    expect(pace().available).toBe(5);
  });

  it.each([
    [4999, 2],
    [5000, 12],
  ])('of 3 in 5 s, and an answer without one after %i ms, leave room for %i', async (delay, available) => {
    const { exchange, pace } = await paced();
    await exchange(200, 0, quota(3, 5));
    await exchange(200, delay);
    expect(pace().available).toBe(available);
  });

  it.each<[Headers, number]>([
    [{ ...quota(0, 1e9), Date: new Date(1e12 - 3000).toUTCString() }, 3000],
    [{ ...quota(0, 1e12), Date: new Date(1e12 - 3000).toUTCString() }, 3000],
    [{ ...quota(0, new Date(1e12).toISOString()), Date: new Date(1e12 - 3000).toUTCString() }, 3000],
    [quota(0, '1m2s'), 62_000],
    [quota(0, 86_400), 86_400_000],
    [quota(0, 86_401), 1000],
    [{ RateLimit: '"a";r=0;t=2, "b";r=0;t=7, "c";r=1;t=9' }, 7000],
    [{ RateLimit: '"c";r=1;t=9, "b";r=0;t=7, "a";r=0;t=2' }, 7000],
    [{ 'X-Shopify-Shop-Api-Call-Limit': '41/40' }, 1000],
  ])('of %j ends after %i ms', async (headers, milliseconds) => {
    const { exchange, expectPause } = await paced();
    await exchange(200, 0, headers);
    await expectPause(milliseconds);
  });

  it.each<[Headers, number]>([
    [{ 'X-Shopify-Shop-Api-Call-Limit': '37/40' }, 3],
    [{ 'X-RateLimit-Remaining-Tokens': '0' }, 11],
    [{ 'X-RateLimit-Remaining': 'few', 'X-Other': '0' }, 11],
  ])('of %j leaves room for %i', async (headers, available) => {
    const { exchange, pace } = await paced();
    await exchange(200, 0, headers);
    expect(pace().available).toBe(available);
  });
});

describe('a pause of all requests', () => {
  it.each([
    [[429, 429], false],
    [[429, 429, 429], true],
    [[429, 429, 200, 200, 200, 429], true],
    [[429, 429, 200, 200, 200, 200, 429], false],
  ])('after %j begins: %s', async (statuses, isPaused) => {
    const { exchange, pace } = await paced({ maxWait: 0 });
    for (const status of statuses) await exchange(status);
    expect(pace().available === 0).toBe(isPaused);
  });

  it.each<[Headers, boolean]>([
    [{ 'Retry-After': '9' }, false],
    [LONG_REFUSAL, true],
    [{ 'Retry-After': '86400' }, true],
    [{ 'Retry-After': '86401' }, false],
    [quota(0, 0), true],
    [quota(1, 0), false],
  ])('after one 429 with %j begins: %s', async (headers, isPaused) => {
    const { exchange, pace } = await paced({ maxWait: 0 });
    await exchange(429, 0, headers);
    expect(pace().available === 0).toBe(isPaused);
  });

  it('lasts a quarter of the time for which the service has refused, from 100 ms to a minute', async () => {
    const { exchange, useUpQuota, expectPause } = await paced({ maxWait: 0 });
    await pass(7000);
    await useUpQuota(0);
    await expectPause(100);
    await exchange(429, 1900);
    await expectPause(500);
    await exchange(429, 280_000);
    await expectPause(60_000);
  });

  it('is followed by another at the next 429, and by one request at a time', async () => {
    const { exchange, expectPause, begin, requests } = await paced({ maxWait: 0 });
    await exchange(429, 0, LONG_REFUSAL);
    await expectPause(10_000);
    await exchange(429, 0, { 'Retry-After': '1' });
    await expectPause(1000);
    expect([(await begin()).state, (await begin()).state, requests.length]).toEqual(['pending', 'rate-limited', 3]);
  });

  it('is neither ended nor made longer by the answers to earlier requests', async () => {
    const { beginMany, requests, expectPause, pace } = await paced({ maxWait: 0 });
    await beginMany(3);
    await requests[0]!.answer(429, LONG_REFUSAL);
    await pass(1000);
    await requests[1]!.answer(429, LONG_REFUSAL);
    await requests[2]!.answer();
    await expectPause(9000);
    expect(pace().limit).toBe(0);
  });

  it('holds for its own origin alone, and is not forgotten while it lasts', async () => {
    const { client, requests, last, pace, exchange } = await paced();
    follow(client.at('http://a.test', { timeout: 10 }));
    await pass();
    await last().answer(429, { 'Retry-After': '3600' });
    expect(await exchange()).toBe('ok');
    await pass(1_800_000);
    follow(client.at('http://a.test'));
    await pass();
    expect([requests.length, pace().waiting]).toEqual([2, 1]);
  });

  it.each([
    ['forgotten once it is idle', true, 10],
    ['kept while a request is in flight', false, 1],
  ])("an origin's quota is %s", async (_, isAnswered, sent) => {
    const { client, requests } = await paced();
    times(2, () => follow(client.at('http://a.test')));
    await pass();
    await requests[0]!.answer(200, quota(2, 80_000));
    if (isAnswered) await requests[1]!.answer();
    await pass(1_800_000);
    times(12, () => follow(client.at('http://a.test')));
    await pass();
    expect(requests).toHaveLength(2 + sent);
  });
});

describe('a measured quota', () => {
  /** 20 requests are accepted in 200 ms, and a pause of 100 ms follows: one request for each 15 ms. */
  async function measured(maxWait = 0) {
    const held = await paced({ maxWait });
    await held.useUpQuota(20);
    await pass(100);
    await held.exchange();
    return held;
  }

  it('is the accepted requests over the time until the pause has ended', async () => {
    expect((await measured()).pace()).toMatchObject({ limit: 67, available: 1 });
  });

  it('leaves out the time in which nobody called', async () => {
    const { exchange, useUpQuota, pace, beginMany, requests } = await paced({ maxWait: 0 });
    await pass(3000);
    await exchange(200, 10);
    await pass(5000);
    await beginMany(1);
    await pass(10);
    await beginMany(1);
    await requests[1]!.answer();
    await requests[2]!.answer();
    await useUpQuota(17);
    await pass(110);
    await exchange();
    expect(pace().limit).toBe(67);
  });

  it.each([
    [10_000, 134],
    [20_000, 334],
  ])('grows, in %i ms without a pause, to %i', async (milliseconds, limit) => {
    const { pace } = await measured();
    await pass(milliseconds);
    expect(pace().limit).toBe(limit);
  });

  it('takes ten times as long to double as the pause has lasted', async () => {
    const { useUpQuota, exchange, pace } = await paced({ maxWait: 0 });
    await useUpQuota(20);
    await pass(2000);
    await exchange();
    expect(pace().limit).toBe(10);
    await pass(20_000);
    expect(pace().limit).toBe(19);
  });

  it('spaces the requests, and takes the next 429 for a stray', async () => {
    const { exchange, expectPause } = await measured();
    await pass(1);
    await exchange(429);
    await expectPause(14);
  });

  it('is measured anew from one pause to the next', async () => {
    const { exchange, useUpQuota, pace } = await paced({ maxWait: 0 });
    await pass(3000);
    await useUpQuota(20);
    await pass(100);
    await exchange();
    for (let count = 0; count < 9; count++) await exchange(200, 20);
    for (let count = 0; count < 3; count++) await exchange(429, 20);
    await pass(100);
    await exchange();
    // Ten requests in 340 ms.
    expect(pace().limit).toBe(30);
  });
});

describe('a request that gets a 429 under limit: auto', () => {
  it('is sent again after delays that double, or after Retry-After if that is longer', async () => {
    const { begin, last, requests } = await paced();
    const call = await begin();
    for (const headers of [{}, {}, { 'Retry-After': '3' }] as Headers[]) {
      await last().answer(429, headers);
      await pass(5000);
    }
    await last().answer();
    expect([call.state, ...requests.map(({ sentAt }) => sentAt)]).toEqual(['ok', 0, 100, 5200, 13_000]);
  });

  it.each<[ClientSettings['rateLimit'], ClientSettings, unknown]>([
    [{ maxWait: 2000 }, {}, 429],
    [{ maxWait: 2001 }, {}, 'pending'],
    [{}, { timeout: 2000 }, 429],
    [{}, { timeout: 2001 }, 'pending'],
  ])('with a Retry-After of 2 s, %j and %j is then %s', async (rateLimit, settings, state) => {
    const { exchange } = await paced(rateLimit, { ...settings, retry: { maxAttempts: 3 } });
    expect(await exchange(429, 0, { 'Retry-After': '2' })).toBe(state);
  });

  it('ends with that 429 once its delay and its wait come to maxWait', async () => {
    const { begin, last } = await paced({ maxWait: 1000 });
    const call = await begin();
    await last().answer(429, quota(0, 60));
    await pass(999);
    expect(call.state).toBe('pending');
    await pass(1);
    expect(call.state).toBe(429);
  });

  it('is not sent again if its caller aborts meanwhile', async () => {
    const { begin, last, requests } = await paced();
    const controller = new AbortController();
    const call = await begin({ signal: controller.signal });
    await last().answer(429);
    controller.abort(new RangeError());
    await pass(1000);
    expect([call.state, requests.length]).toEqual(['RangeError', 1]);
  });

  it('goes before the calls that have not been sent yet', async () => {
    const { client, last, requests } = await paced();
    follow(client.find('first'));
    await pass();
    await last().answer(429, quota(0, 1));
    follow(client.find('second'));
    await pass(1000);
    expect(requests.map(({ request }) => request.path)).toEqual(['/items/first', '/items/first']);
  });

  it.each([
    [75, 6],
    [76, 5],
    [200, 5],
    [50, 8],
  ])('with a Retry-After of %i s each time is given up after %i requests', async (seconds, sent) => {
    const { begin, last, requests } = await paced();
    const first = await begin();
    const headers = { 'Retry-After': String(seconds) };
    await last().answer(429, headers);
    for (let count = 1; first.state === 'pending' && count < 20; count++) {
      await pass(seconds * 1000);
      await last().answer(429, headers);
    }
    expect([first.state, requests.length]).toEqual([429, sent]);
  });
});
