import { writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { Get } from '@nestjs/common';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  BaseUrl,
  type ClientSettings,
  FeignRejectedError,
  type FeignRequest,
  FeignTimeoutError,
  onFeignEvent,
  remote,
  type Transport,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, startupError, times, TRANSPORTS } from '../support/clients.js';
import { inTurn, json, reply, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';
import { onVirtualClock, VIRTUAL_START } from '../support/virtual-clock.js';
import { pause } from '../support/virtual-time.js';

type HeaderValues = Record<string, string>;

interface Reply {
  readonly status: number;
  readonly headers?: HeaderValues;
  /** The milliseconds until the response. */
  readonly duration?: number;
}

const OK: Reply = { status: 200 };
const TOO_MANY: Reply = { status: 429 };
const AUTO: ClientSettings = { rateLimit: { limit: 'auto' } };
const MINUTE_MS = 60_000;

const retryAfter = (seconds: number): Reply => ({ status: 429, headers: { 'Retry-After': String(seconds) } });

abstract class Service extends Api {
  @Get('items')
  getFrom(@BaseUrl() url: string): Promise<unknown> {
    return remote(url);
  }
}

/** A client of a service without sockets. Each reply answers one request, and the last answers all that follow. */
function clientOf(settings: ClientSettings, ...replies: Reply[]) {
  const sentAt: number[] = [];
  const transport: Transport = {
    async execute() {
      sentAt.push(performance.now());
      const { status, headers, duration } = replies[sentAt.length - 1] ?? replies.at(-1)!;
      if (duration) await pause(duration);
      return { status, headers };
    },
  };
  return { client: build(Service, { url: 'http://service.test', transport, ...settings }), sentAt };
}

function itOnVirtualClock(title: string, test: () => Promise<void>): void {
  it(title, () => onVirtualClock(test));
}

function mostInOneSecond(sentAt: number[]): number {
  const counts = sentAt.map((start) => sentAt.filter((time) => time >= start && time < start + 1000).length);
  return Math.max(...counts);
}

describe('a rate limit with a number', () => {
  itOnVirtualClock('counts retries', async () => {
    const { client, sentAt } = clientOf({ rateLimit: { limit: 10, maxWait: '1m' }, retry: { period: 100 } }, TOO_MANY);
    await Promise.allSettled(times(30, () => client.get()));
    expect(sentAt).toHaveLength(90);
    expect(mostInOneSecond(sentAt)).toBe(10);
  });

  itOnVirtualClock("holds for calls that leave a bulkhead's queue together", async () => {
    const { client, sentAt } = clientOf(
      { rateLimit: { limit: 5, maxWait: '1m' }, bulkhead: { maxConcurrent: 1, maxQueue: 20 } },
      { status: 200, duration: 4000 },
      OK,
    );
    await Promise.all(times(20, () => client.get()));
    expect(mostInOneSecond(sentAt)).toBe(5);
  });

  itOnVirtualClock('holds for calls that have waited for a slow token', async () => {
    const tokenSource = { token: () => pause(4000).then(() => ({ token: 'slow' })) };
    const { client, sentAt } = clientOf({ rateLimit: { limit: 5, maxWait: '1m' }, auth: { tokenSource } }, OK);
    await Promise.all(times(20, () => client.get()));
    expect(mostInOneSecond(sentAt)).toBe(5);
  });

  itOnVirtualClock('lets an open circuit refuse at once, without spending a permit', async () => {
    const { client, sentAt } = clientOf(
      {
        rateLimit: { limit: 2, period: '3s', maxWait: '1m' },
        circuitBreaker: { consecutiveFailures: 1, resetTimeout: '1s' },
      },
      { status: 500 },
      OK,
    );
    await failure(client.get());
    const errors = await Promise.all(times(10, () => failure(client.get())));
    expect(errors).toMatchObject(times(10, () => ({ reason: 'circuit-open' })));
    expect(performance.now()).toBe(0);

    await pause(1500);
    await client.get();
    expect(sentAt).toEqual([0, 1500]);
  });

  itOnVirtualClock('ends a call with its last error if its retry gets no permit', async () => {
    const { client, sentAt } = clientOf({ rateLimit: { limit: 2, period: '1m' } }, { status: 502 }, { status: 503 });
    await expect(client.get()).rejects.toMatchObject({ status: 503 });
    expect(sentAt).toHaveLength(2);
  });

  itOnVirtualClock('lets a retry wait for a permit as long as for its back-off', async () => {
    const { client, sentAt } = clientOf(
      { rateLimit: { limit: 1 }, retryer: { nextDelay: () => 600 } },
      { status: 503 },
      OK,
    );
    await client.get();
    expect(sentAt).toEqual([0, 1000]);
  });

  it.each([
    { limit: 1, expected: [0] },
    { limit: 2, expected: [0, 50] },
  ])('starts a hedge only if a permit is free, with a limit of $limit', ({ limit, expected }) =>
    onVirtualClock(async () => {
      const { client, sentAt } = clientOf(
        { rateLimit: { limit, maxWait: '1m' }, hedge: { delay: 50 } },
        { status: 200, duration: 900 },
      );
      await client.get();
      await pause(MINUTE_MS);
      expect(sentAt).toEqual(expected);
    }),
  );

  it('keeps its window when a reload changes the limit', async () => {
    const server = await serve();
    const fileWith = (limit: number) =>
      `feign.client.config.users: { url: ${server.url}, rate-limit: { limit: ${limit}, period: 1h } }`;
    const { app, context } = await startWith({ 'application.yml': fileWith(2) });
    const users = app.get(Users);
    await Promise.all([users.get(), users.get()]);

    writeFileSync('application.yml', fileWith(3));
    await context.refresh();
    expect(await users.get()).toBe('ok');
    await expect(users.get()).rejects.toMatchObject({ reason: 'rate-limited' });
  });
});

describe.each(TRANSPORTS)('a POST under limit: auto, on %s', (transport) => {
  it('is sent again after a 429, with the changes of its interceptors made once', async () => {
    function addTrace(request: FeignRequest): void {
      request.headers.set('X-Trace', `${request.headers.get('X-Trace') ?? ''}a`);
      request.path += '/traced';
    }
    const { client, server } = await connect(
      Api,
      { ...AUTO, transport, requestInterceptors: [addTrace] },
      inTurn(reply(429), json('created')),
    );
    expect(await client.post({ name: 'pen' })).toBe('created');
    expect(server.requests).toMatchObject(
      times(2, () => ({ method: 'POST', url: '/items/traced', headers: { 'x-trace': 'a' }, text: '{"name":"pen"}' })),
    );
  });

  it.each([303, 307])('is not sent again after a redirect with %i', async (status) => {
    const redirect = reply(status, undefined, { Location: '/receipt' });
    const { client, server } = await connect(Api, { ...AUTO, transport }, inTurn(redirect, reply(429), json('ok')));
    await expect(client.post({})).rejects.toMatchObject({ status: 429 });
    expect(server.requests.map(({ url }) => url)).toEqual(['/items', '/receipt']);
  });

  it('is not sent again if its body is a stream', async () => {
    const { client, server } = await connect(Api, { ...AUTO, transport }, inTurn(reply(429), json('ok')));
    await expect(client.post(Readable.from(['pen']))).rejects.toMatchObject({ status: 429 });
    expect(server.requests).toHaveLength(1);
  });
});

describe('limit: auto', () => {
  itOnVirtualClock('holds all calls back for the Retry-After of a 429, even beyond maxRetryAfter', async () => {
    const { client, sentAt } = clientOf(AUTO, retryAfter(60), OK);
    const first = client.get();
    await pause(1);
    await Promise.all([first, ...times(40, () => client.get())]);
    expect(sentAt).toHaveLength(42);
    expect(sentAt[1]).toBe(MINUTE_MS);
  });

  itOnVirtualClock('holds all calls back when none remain', async () => {
    const headers = { 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': '60' };
    const { client, sentAt } = clientOf(AUTO, { status: 200, headers }, OK);
    await client.get();
    await Promise.all(times(40, () => client.get()));
    expect(sentAt.slice(1)).toEqual(times(40, () => MINUTE_MS));
  });

  itOnVirtualClock('lets a lone 429 delay only its own call', async () => {
    const { client, sentAt } = clientOf(AUTO, retryAfter(2), OK);
    const first = client.get();
    await pause(1);
    await Promise.all([first, client.get()]);
    expect(sentAt).toEqual([0, 1, 2000]);
  });

  itOnVirtualClock('uses no attempt for a 429', async () => {
    const retries: unknown[] = [];
    afterTest(onFeignEvent('retry', (event) => retries.push(event)));
    const { client, sentAt } = clientOf({ ...AUTO, retry: { maxAttempts: 1 } }, ...times(5, () => TOO_MANY), OK);
    await client.post({});
    expect(sentAt).toHaveLength(6);
    expect(retries).toEqual([]);
  });

  itOnVirtualClock('uses none of the retry budget for a 429', async () => {
    // This budget allows 100 retries. Only every fourth reply is a 429, so that the client does not pause.
    const strays = times(120, () => [TOO_MANY, OK, OK, OK]).flat();
    const { client, sentAt } = clientOf({ ...AUTO, retry: { budget: 0 } }, ...strays, { status: 503 }, OK);
    await Promise.all(times(360, () => client.post({})));
    await client.get();
    expect(sentAt).toHaveLength(482);
    expect(performance.now()).toBeLessThan(10_000);
  });

  itOnVirtualClock('starts no hedge while the quota is used up', async () => {
    const headers = { 'X-RateLimit-Remaining': '1', 'X-RateLimit-Reset': '60' };
    const { client, sentAt } = clientOf(
      { ...AUTO, hedge: { delay: 50 } },
      { status: 200, headers },
      { status: 200, duration: 900 },
    );
    await client.get();
    await client.get();
    await pause(2 * MINUTE_MS);
    expect(sentAt).toEqual([0, 0]);
  });

  itOnVirtualClock('keeps a pace for each origin of @BaseUrl', async () => {
    const { client, sentAt } = clientOf(AUTO, retryAfter(60), OK);
    const refused = client.getFrom('http://busy.test/a');
    await pause(1);
    await client.getFrom('http://idle.test');
    await client.get();
    await client.getFrom('http://busy.test/b');
    await refused;
    expect(sentAt.slice(0, 4)).toEqual([0, 1, 1, MINUTE_MS]);
  });

  it.each([0, 5000])('refuses a call that has waited for a maxWait of %i ms', (maxWait) =>
    onVirtualClock(async () => {
      const { client, sentAt } = clientOf({ rateLimit: { limit: 'auto', maxWait } }, retryAfter(60), OK);
      await expect(client.post({})).rejects.toMatchObject({ status: 429 });
      expect(performance.now()).toBe(0);

      const error = await failure(client.get());
      expect(error).toBeInstanceOf(FeignRejectedError);
      expect(error).toMatchObject({ reason: 'rate-limited', message: expect.stringContaining('rateLimit.maxWait') });
      expect(performance.now()).toBe(maxWait);
      expect(sentAt).toHaveLength(1);
    }),
  );

  itOnVirtualClock('says that a call has timed out while it waited', async () => {
    const { client, sentAt } = clientOf({ ...AUTO, timeout: '5s' }, retryAfter(60), OK);
    await expect(client.get()).rejects.toMatchObject({ status: 429 });

    const error = await failure(client.get());
    expect(error).toBeInstanceOf(FeignTimeoutError);
    expect(error.message).toContain('as it waited for the rate limit');
    expect(sentAt).toHaveLength(1);
  });

  it.each([
    ['nothing else', TOO_MANY],
    ['Retry-After', retryAfter(60)],
    ['a quota', { status: 429, headers: { 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': '60' } }],
  ])('ends all calls without a timeout if the service sends 429 with %s for ever', (_, refusal) =>
    onVirtualClock(async () => {
      const { client, sentAt } = clientOf(AUTO, refusal);
      const errors = await Promise.all(times(50, () => failure(client.get())));
      expect(errors[0]).toMatchObject({ status: 429 });
      expect(errors.at(-1)!.message).toContain('has answered every request with 429 for more than 5 minutes');
      expect(performance.now()).toBeLessThan(10 * MINUTE_MS);
      expect(sentAt.length).toBeLessThan(100);
    }),
  );

  it('cannot be combined with a store', () => {
    const store = { reserve: () => Promise.resolve(0) };
    expect(startupError(Api, { rateLimit: { limit: 'auto', store } })).toContain(
      'rateLimit.store needs a number as limit, not auto',
    );
  });
});

describe('the headers of a quota', () => {
  const spentUntil = (reset: string | number): HeaderValues => ({
    'X-RateLimit-Remaining': '0',
    'X-RateLimit-Reset': String(reset),
  });
  /** The clock of this service is an hour behind ours. */
  const serviceTime = VIRTUAL_START - 60 * MINUTE_MS;
  const serviceDate = { Date: new Date(serviceTime).toUTCString() };

  it.each<[string, HeaderValues, number]>([
    ["the IETF's field", { RateLimit: '"default";r=0;t=30' }, 30_000],
    ["the tightest item of the IETF's field", { RateLimit: '"day";r=90;t=900, "minute";r=0;t=30' }, 30_000],
    ['the later reset of two spent quotas', { RateLimit: '"second";r=0;t=1,"minute";r=0;t=30' }, 30_000],
    ["the older form of the IETF's field", { RateLimit: 'limit=9, remaining=0, reset=30' }, 30_000],
    ['RateLimit-Remaining', { 'RateLimit-Remaining': '0', 'RateLimit-Reset': '30' }, 30_000],
    ['Rate-Limit-Remaining', { 'Rate-Limit-Remaining': '0', 'Rate-Limit-Reset': '30' }, 30_000],
    ['X-Rate-Limit-Remaining', { 'X-Rate-Limit-Remaining': '0', 'X-Rate-Limit-Reset': '30' }, 30_000],
    ['a reset in seconds', spentUntil(30), 30_000],
    ['a remainder with a fraction', { ...spentUntil(30), 'X-RateLimit-Remaining': '0.5' }, 30_000],
    ['an epoch in seconds', { ...spentUntil(serviceTime / 1000 + 30), ...serviceDate }, 30_000],
    ['an epoch in milliseconds', { ...spentUntil(serviceTime + 30_000), ...serviceDate }, 30_000],
    ['an epoch without a Date header', spentUntil(VIRTUAL_START / 1000 + 30), 30_000],
    ['an epoch in the past', spentUntil(VIRTUAL_START / 1000 - 30), 0],
    ['an ISO date', { ...spentUntil(new Date(serviceTime + 30_000).toISOString()), ...serviceDate }, 30_000],
    ['an HTTP date', { ...spentUntil(new Date(serviceTime + 30_000).toUTCString()), ...serviceDate }, 30_000],
    ["Discord's Reset-After", { ...spentUntil(30), 'X-RateLimit-Reset-After': '2.5' }, 2500],
    ["OpenAI's requests", { 'x-ratelimit-remaining-requests': '0', 'x-ratelimit-reset-requests': '6m0s' }, 360_000],
    ["OpenAI's tokens", { 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '6m0s' }, 0],
    ['a duration with every unit', spentUntil('1h1m1.5s20ms'), 3_661_520],
    ["Shopify's full bucket", { 'X-Shopify-Shop-Api-Call-Limit': '40/40' }, 1000],
    ["Shopify's bucket with room", { 'X-Shopify-Shop-Api-Call-Limit': '39/40' }, 0],
    ['a missing reset', { 'X-RateLimit-Remaining': '0' }, 1000],
    ['an unreadable reset', spentUntil('soon'), 1000],
    ['a reset in a day', spentUntil(86_400), 86_400_000],
    ['a reset in thirty years', spentUntil(999_999_999), 1000],
    ['an unreadable remainder', { ...spentUntil(30), 'X-RateLimit-Remaining': '-1' }, 0],
  ])('set the time of the next request: %s', (_, headers, expectedWait) =>
    onVirtualClock(async () => {
      const { client, sentAt } = clientOf(AUTO, { status: 200, headers }, OK);
      await client.get();
      await client.get();
      expect(sentAt).toEqual([0, expectedWait]);
    }),
  );

  itOnVirtualClock('allow as many requests as remain', async () => {
    const headers = { RateLimit: '"default";r=3;t=30' };
    const { client, sentAt } = clientOf(AUTO, { status: 200, headers }, OK);
    await client.get();
    await Promise.all(times(4, () => client.get()));
    expect(sentAt).toEqual([0, 0, 0, 0, 30_000]);
  });

  it('never fail or hang a call, whatever junk they hold', async () => {
    const number = fc.oneof(
      fc.constantFrom('0', '-1', '1e9', 'NaN', 'Infinity', '1.2.3', '9'.repeat(400)),
      fc.maxSafeNat().map(String),
      fc.nat().map(String),
      fc.double().map(String),
    );
    const value = fc.oneof(
      number,
      fc.string(),
      fc.date().map((date) => date.toUTCString()),
      fc.tuple(number, fc.constantFrom('ms', 's', 'm', 'h', '/0', ', 5')).map((parts) => parts.join('')),
      number.map((reset) => `"a";r=0;t=${reset}`),
    );
    const junk = fc.record(
      {
        RateLimit: value,
        'X-RateLimit-Remaining': fc.oneof(fc.constant('0'), value),
        'X-RateLimit-Reset': value,
        'X-RateLimit-Reset-After': value,
        'X-Shopify-Shop-Api-Call-Limit': value,
        'Retry-After': value,
        Date: value,
      },
      { requiredKeys: [] },
    );
    const property = fc.asyncProperty(fc.constantFrom(200, 429), junk, (status, headers) =>
      onVirtualClock(async () => {
        const { client } = clientOf(AUTO, { status, headers }, OK);
        await client.post({});
        await Promise.all([client.get(), client.get()]);
      }),
    );
    await fc.assert(property, { seed: 7, numRuns: 200 });
  });
});

itOnVirtualClock('limit: auto does not take the time in which the client was idle for a low quota', async () => {
  const acceptedAt: number[] = [];
  const transport: Transport = {
    async execute() {
      await pause(5);
      const now = performance.now();
      if (acceptedAt.filter((time) => time > now - 1000).length >= 20) return retryAfter(1);
      acceptedAt.push(now);
      return OK;
    },
  };
  const client = build(Service, { url: 'http://service.test', transport, ...AUTO });
  await client.get();
  await pause(MINUTE_MS);

  await Promise.all(times(50, () => client.get()));
  expect(performance.now() - MINUTE_MS).toBeLessThan(4000);
});
