import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import type { ClientSettings, RawResponse } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { later, numbered, outcomes } from '../support/caching.js';
import { connect, failure, Lines, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { type Handler, inTurn, json, reply } from '../support/server.js';

type Headers = Record<string, string>;

const MINUTE = { 'Cache-Control': 'max-age=60' };
const NOON = 'Sat, 01 Jan 2000 12:00:00 GMT';

/** Both clocks stand still, so a reply is exactly as old as `later` makes it. */
function cached(handler: Handler, settings: ClientSettings = {}) {
  stopClock();
  later(0);
  return connect(Api, { retry: { maxAttempts: 1 }, cache: { enabled: true }, ...settings }, handler);
}

describe('the lifetime of a reply', () => {
  it.each<Headers>([
    { Date: NOON, Expires: 'Sat, 01 Jan 2000 12:01:00 GMT' },
    { 'Cache-Control': 'max-age=60', Expires: NOON, Pragma: 'no-cache' },
    { 'Cache-Control': 'max-age=60, max-age=600' },
    { 'Cache-Control': 'MAX-AGE="60"' },
    { 'Cache-Control': 'max-age=100', Age: '40' },
  ])('is one minute with %j', async (headers) => {
    const { client } = await cached(numbered(headers));
    await client.get();
    later(59_999);
    expect(await client.get()).toBe(1);
    later(1);
    expect(await client.get()).toBe(2);
  });

  it('is none with Pragma: no-cache, whatever Expires says', async () => {
    const { client } = await cached(numbered({ Pragma: 'no-cache', Expires: 'Tue, 01 Jan 2999 00:00:00 GMT' }));
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
  });

  it('counts from its arrival with a ttl, whatever its Age', async () => {
    const { client } = await cached(numbered({ Age: '600' }), { cache: { ttl: '1m' } });
    expect([await client.get(), await client.get()]).toEqual([1, 1]);
  });

  it('shows in the Age of a hit', async () => {
    const { client } = await cached(numbered({ ...MINUTE, Age: '5' }));
    await client.anyStatus();
    later(10_900);
    expect((await client.anyStatus()).headers.get('age')).toBe('15');
  });

  it('ends for good after stale-while-revalidate', async () => {
    const { client } = await cached(
      numbered({ 'Cache-Control': 'max-age=10, stale-while-revalidate=20', ETag: '"a"' }),
    );
    await client.get();
    later(30_000);
    expect(await client.get()).toBe(2);
  });

  it.each<[number, Headers, string | undefined, number]>([
    [404, MINUTE, undefined, 1],
    [404, {}, '1m', 2],
    [206, MINUTE, undefined, 2],
    [416, MINUTE, undefined, 2],
    [500, MINUTE, undefined, 2],
    [429, MINUTE, undefined, 2],
  ])('with the status %i, %j and the ttl %s makes two calls cost %i', async (status, headers, ttl, requests) => {
    const { client, server } = await cached(json({}, status, headers), { cache: { enabled: true, ttl } });
    expect([await client.anyStatus(), await client.anyStatus()]).toMatchObject([{ status }, { status }]);
    expect(server.requests).toHaveLength(requests);
  });

  it.each([
    [undefined, 4],
    ['1m', 2],
  ])('after a redirect comes only from the ttl: %s', async (ttl, expected) => {
    const moved: Handler = (...args) =>
      (args[1].url === '/items' ? reply(302, '', { Location: '/moved' }) : numbered(MINUTE))(...args);
    const { client } = await cached(moved, { cache: { enabled: true, ttl } });
    expect([await client.get(), await client.get()]).toEqual([2, expected]);
  });

  it.each(['60.5', '6e1', '60s'])('is none with max-age=%s', async (seconds) => {
    const { client } = await cached(numbered({ 'Cache-Control': `max-age=${seconds}` }));
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
  });
});

describe("a caller's directives", () => {
  it.each<[Headers, number, number]>([
    [{ 'Cache-Control': 'no-cache' }, 0, 2],
    [{ 'Cache-Control': 'no-store' }, 0, 2],
    [{ Pragma: 'no-cache' }, 0, 2],
    [{ 'Cache-Control': 'max-age=0' }, 0, 2],
    [{ 'Cache-Control': 'max-age=10' }, 9, 1],
    [{ 'Cache-Control': 'max-age=10' }, 10, 2],
    [{ 'Cache-Control': 'min-fresh=20' }, 39, 1],
    [{ 'Cache-Control': 'min-fresh=20' }, 41, 2],
    [{ 'Cache-Control': 'max-stale=20' }, 79, 1],
    [{ 'Cache-Control': 'max-stale=20' }, 81, 2],
    [{ 'Cache-Control': 'max-stale' }, 6000, 1],
  ])('%j give, after %i of its 60 s, reply %i', async (headers, seconds, expected) => {
    const { client } = await cached(numbered({ ...MINUTE, ETag: '"a"' }));
    await client.get();
    later(seconds * 1000);
    expect(await client.get({ headers })).toBe(expected);
  });

  it.each([
    ['no-store', 2],
    ['no-cache', 1],
  ])('with %s leave the next caller reply %i', async (directive, expected) => {
    const { client } = await cached(numbered(MINUTE));
    await client.get({ headers: { 'Cache-Control': directive } });
    expect(await client.get()).toBe(expected);
  });
});

describe('a stored reply', () => {
  it('is young again after a 304, whatever Age it came with', async () => {
    const seen = outcomes();
    const { client } = await cached(inTurn(numbered({ ...MINUTE, Age: '60', ETag: '"a"' }), reply(304)));
    for (let turn = 0; turn < 3; turn++) await client.get();
    expect(seen).toEqual(['miss', 'revalidated', 'hit']);
  });

  it('is validated by its Last-Modified, and takes the headers of the 304 but those of the body', async () => {
    const handler = inTurn(
      numbered({ 'Last-Modified': NOON, 'X-Left': '9', 'Content-Length': '1' }),
      reply(304, '', { 'X-Left': '8', 'Content-Length': '0' }),
    );
    const { client, server } = await cached(handler);
    await client.anyStatus();
    const { body, headers } = await client.anyStatus();
    expect([body, headers.getAll('x-left'), headers.get('content-length')]).toEqual([1, ['8'], '1']);
    expect(server.last.headers['if-modified-since']).toBe(NOON);
  });

  it.each([json('secret', 200, { 'Cache-Control': 'no-store' }), json({}, 404)])(
    'is dropped when a newer one may not be stored, and so answers no outage %#',
    async (newer) => {
      const { client } = await cached(inTurn(json('old'), newer, json({}, 503)), {
        cache: { ttl: '1s', staleIfError: '1h' },
      });
      await client.get();
      later(2000);
      expect(await client.get().catch(() => 'failed')).not.toBe('old');
      await expect(client.get()).rejects.toMatchObject({ status: 503 });
    },
  );

  it('answers an outage for as long as its own stale-if-error says', async () => {
    const seen = outcomes();
    const { client } = await cached(
      inTurn(numbered({ 'Cache-Control': 'max-age=10, stale-if-error=20' }), json({}, 503)),
    );
    await client.get();
    later(29_000);
    expect(await client.get()).toBe(1);
    later(1000);
    await expect(client.get()).rejects.toMatchObject({ status: 503 });
    expect(seen).toEqual(['miss', 'stale', 'miss']);
  });

  it('has no header that was meant for one connection', async () => {
    const own = { Connection: 'X-Hop', 'X-Hop': '1', 'Proxy-Authenticate': 'Basic', 'X-Kept': '1' };
    const { client } = await cached(numbered({ ...MINUTE, ...own }));
    await client.anyStatus();
    const { headers } = await client.anyStatus();
    expect(Object.keys(own).filter((name) => headers.has(name))).toEqual(['X-Kept']);
  });

  it('serves calls that differ only in B3 headers or in the order of their headers', async () => {
    const { client } = await cached(numbered(MINUTE));
    await client.get({ headers: { 'X-B3-TraceId': 'a', A: '1', B: '2' } });
    expect(await client.get({ headers: { 'X-B3-TraceId': 'b', b: '2', a: '1' } })).toBe(1);
  });

  it('is not made of one with no-store despite a ttl, which is said once', async () => {
    const logger = new Lines();
    const { client } = await cached(numbered({ 'Cache-Control': 'no-store' }), { logger, cache: { ttl: '1m' } });
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
    expect(logger.warnings).toEqual([expect.stringContaining('is not cached despite cache.ttl')]);
  });

  it.each([
    ['Content-Location', '/items/1', 3],
    ['Location', '/items/1?view=full', 3],
    ['Location', 'http://127.0.0.1:1/items/1', 1],
  ])("after a write's %s: %s gives way to reply %i", async (name, link, expected) => {
    const { client } = await cached(numbered({ ...MINUTE, [name]: link }));
    await client.find(1);
    await client.post('a');
    expect(await client.find(1)).toBe(expected);
  });

  it('outlives a write that was never sent', async () => {
    const { client } = await cached(numbered(MINUTE), { rateLimit: { limit: 1, period: '1h' } });
    await client.get();
    expect(await failure(client.post('a'))).toMatchObject({ reason: 'rate-limited' });
    expect(await client.get()).toBe(1);
  });

  it('is served without a line in the log, unless loggerLevel asks for one', async () => {
    const logger = new Lines();
    const { client } = await cached(numbered(MINUTE), { logger });
    expect([await client.get(), await client.get(), logger.lines]).toEqual([1, 1, []]);
  });

  it('is not made of an error whose body was too large to read', async () => {
    const { client, server } = await cached(json('x'.repeat(2000), 404, MINUTE), { maxResponseSize: 1000 });
    for (let turn = 0; turn < 2; turn++) await expect(client.get()).rejects.toThrow('maxResponseSize');
    expect(server.requests).toHaveLength(2);
  });

  it.each([undefined, null, 7, {}])('is not shared by callers whose identity gives %p', async (name) => {
    const logger = new Lines();
    const { client } = await cached(numbered(MINUTE), { logger, identity: { of: () => name as never } });
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
    expect(logger.warnings).toEqual([expect.stringContaining('so that call shares no reply')]);
  });

  it.each([
    ['Blob', (text: string) => new Blob([text]), 3],
    ['stream', (text: string) => Readable.from([text]), 3],
    ['Buffer', (text: string) => Buffer.from(text), 1],
  ])('to one %s does not answer another', async (_, bodyOf, repeated) => {
    const methods = { post: { idempotent: true, cache: { ttl: '1m' } } };
    const { client } = await cached(numbered(), { methods });
    const results = [];
    for (const text of ['a', 'b', 'a']) results.push(await client.post(bodyOf(text)));
    expect(results).toEqual([1, 2, repeated]);
  });

  it('is not made of one to which an interceptor has added no-store', async () => {
    function intercept(response: RawResponse): RawResponse {
      response.headers.set('Cache-Control', 'no-store');
      return response;
    }
    const { client } = await cached(numbered(MINUTE), { responseInterceptors: [intercept] });
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
  });

  it('is renewed in the background each time that it expires, but not for only-if-cached', async () => {
    const { client, server } = await cached(numbered({ 'Cache-Control': 'max-age=10, stale-while-revalidate=60' }));
    await client.get();
    for (const number of [1, 2]) {
      later(11_000);
      expect(await client.get({ headers: { 'Cache-Control': 'only-if-cached' } })).toBe(number);
      expect(await client.get()).toBe(number);
      await until(async () => (await client.get()) === number + 1);
    }
    expect(server.requests).toHaveLength(3);
  });

  it('to a POST is not validated, which would make that conditional', async () => {
    const methods = { post: { idempotent: true, cache: { ttl: '1s' } } };
    const { client, server } = await cached(numbered({ ETag: '"a"' }), { methods });
    await client.post('a');
    later(2000);
    expect([await client.post('a'), server.last.headers['if-none-match']]).toEqual([2, undefined]);
  });
});
