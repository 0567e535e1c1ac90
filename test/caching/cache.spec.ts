import { describe, expect, it, jest } from '@jest/globals';
import { type ClientSettings, FeignError, type RawResponse } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { later, numbered, outcomes } from '../support/caching.js';
import { build, connect, Lines, startupError, times, until } from '../support/clients.js';
import { type Handler, hang, inTurn, json, reply, reset, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const counting = (cacheControl: string, headers: Record<string, string> = {}): Handler =>
  numbered({ 'Cache-Control': cacheControl, ...headers });

describe('the cache', () => {
  const cached = (handler: Handler, settings: ClientSettings = {}) =>
    connect(Api, { retry: { maxAttempts: 1 }, cache: { enabled: true }, ...settings }, handler);

  it('answers while a reply is fresh, and says so', async () => {
    const [seen, logger] = [outcomes(), new Lines()];
    const { client } = await cached(counting('max-age=60'), { logger, loggerLevel: 'basic' });
    expect([await client.get(), await client.get()]).toEqual([1, 1]);
    later(61_000);
    expect([await client.get(), seen]).toEqual([2, ['miss', 'hit', 'miss']]);
    expect(logger.lines).toContain('[Api#get] cache hit');
  });

  it.each<[string, Record<string, string>?]>([
    ['no-store, max-age=60'],
    ['No-Cache, max-age=60'],
    ['max-age=60', { Vary: '*' }],
    ['max-age=60', { Age: '60' }],
    ['max-age=60', { Age: '0, 7200' }],
    ['max-age=-60'],
    ['x="a, max-age=60"'],
    ['private', { Expires: '2999' }],
    ['private', { 'Last-Modified': 'Sat, 01 Jan 2000 00:00:00 GMT' }],
  ])('asks again after %s %j', async (...args) => {
    const { client } = await cached(counting(args[0], typeof args[1] === 'object' ? args[1] : {}));
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
  });

  it('revalidates, past interceptors and decoders', async () => {
    const seen = outcomes();
    const intercept = jest.fn((response: RawResponse) => response);
    const handler = inTurn(counting('no-cache', { ETag: '"a"' }), reply(304, '', { 'Cache-Control': 'max-age=60' }));
    const { client, server } = await cached(handler, { responseInterceptors: [{ intercept }] });
    expect([await client.get(), await client.get(), await client.get()]).toEqual([1, 1, 1]);
    expect([server.last.headers['if-none-match'], seen]).toEqual(['"a"', ['miss', 'revalidated', 'hit']]);
    expect(intercept.mock.calls.map(([{ status }]) => status)).toEqual([200, 200, 200]);
  });

  it.each<[Record<string, string>, string | undefined, number]>([
    [{ 'If-None-Match': '"b", W/"a"' }, undefined, 304],
    [{ 'If-Modified-Since': 'Sat Jan  1 00:00:00 2000' }, undefined, 304],
    [{ 'If-Modified-Since': 'Fri, 31 Dec 1999 23:59:59 GMT' }, undefined, 2],
    [{ 'If-None-Match': '"b"', 'If-Modified-Since': 'Sat, 01 Jan 2000 00:00:00 GMT' }, undefined, 2],
    [{ 'If-None-Match': '"a"', 'If-Match': '"a"' }, undefined, 2],
    [{ 'If-None-Match': '"a"' }, '1m', 2],
  ])("answers a caller's own %j, with the ttl %s, with %i", async (headers, ttl, expected) => {
    const validators = { ETag: '"a"', 'Last-Modified': 'Sat, 01 Jan 2000 00:00:00 GMT' };
    const { client } = await cached(counting('max-age=60', validators), { cache: { enabled: true, ttl } });
    await client.get();
    expect(await client.get({ headers }).catch(({ status }: { status: number }) => status)).toBe(expected);
  });

  it('renews behind a stale answer', async () => {
    const { client, server } = await cached(counting('max-age=10, stale-while-revalidate=60'));
    await client.get();
    later(11_000);
    expect(await Promise.all(times(3, () => client.get()))).toEqual([1, 1, 1]);
    await until(async () => (await client.get()) === 2);
    expect(server.requests).toHaveLength(2);
  });

  it.each([json({}, 503), reset, hang])(
    'answers an outage with a stale reply, for as long as it may %#',
    async (outage) => {
      const { client } = await cached(inTurn(json('old'), outage), { cache: { ttl: '1s', staleIfError: '1m' } });
      await client.get();
      later(2000);
      expect(await client.get({ timeout: 50 })).toBe('old');
      later(60_000);
      await expect(client.get({ timeout: 50 })).rejects.toBeInstanceOf(FeignError);
    },
  );

  describe.each(['no-cache', 'max-age=0, must-revalidate'])('never serves a stale reply with %s', (directives) => {
    const validated = (more = '') => counting(directives + more, { ETag: '"a"' });

    it('while it renews it', async () => {
      const { client } = await cached(validated(', stale-while-revalidate=600'));
      expect([await client.get(), await client.get()]).toEqual([1, 2]);
    });

    it('to a caller that would take one', async () => {
      const { client } = await cached(validated());
      await client.get();
      expect(await client.get({ headers: { 'Cache-Control': 'max-stale=600' } })).toBe(2);
    });

    it('in an outage', async () => {
      const { client } = await cached(inTurn(validated(', stale-if-error=600'), json({}, 503)));
      await client.get();
      await expect(client.get()).rejects.toMatchObject({ status: 503 });
    });
  });

  it('spends no permit on a hit, and stores no fallback', async () => {
    const server = await serve(inTurn(json({}, 500), json('real')));
    const settings = { url: server.url, cache: { ttl: '1m' }, rateLimit: { limit: 2, period: '1h' } };
    const client = build(Api, settings, () => ({ get: () => 'fallback' }));
    expect([await client.get(), await client.get(), await client.get()]).toEqual(['fallback', 'real', 'real']);
  });

  it('tells callers apart by their headers, but not by request ids or ignored ones', async () => {
    const { client } = await cached(counting('max-age=60', { Vary: 'X-Theme' }), {
      cache: { ignoreHeaders: ['X-Day', 'X-Theme'] },
    });
    const headers = [
      {},
      { traceparent: 'a', 'X-Request-Id': 'b', 'X-Day': '1' },
      { Cookie: 'a=1' },
      { 'X-Theme': 'dark' },
    ];
    const results = [];
    for (const each of headers) results.push(await client.get({ headers: each }));
    expect(results).toEqual([1, 1, 2, 3]);
  });

  it('gives each caller its own value, and no cookie of another', async () => {
    const { client } = await cached(json({ a: 1 }, 200, { 'Set-Cookie': 's=1' }), { cache: { ttl: '1m' } });
    const all = await Promise.all(times(2, () => client.anyStatus()));
    Object.assign(all[0]!.body as object, { a: 2 });
    all.push(await client.anyStatus());
    expect(all.map(({ body, headers }) => [body, headers.get('set-cookie')])).toEqual([
      [{ a: 2 }, 's=1'],
      ...times(2, () => [{ a: 1 }, undefined]),
    ]);
  });

  it('evicts what a write names, for all callers, and caches no write', async () => {
    const { client } = await cached(counting('max-age=60', { Location: '/items/1' }), { cache: { ttl: '1m' } });
    const read = async () => [
      await client.get({ headers: { Authorization: 'a' } }),
      await client.find(1),
      await client.find(2),
    ];
    expect([await read(), await client.put('a'), await client.put('a'), await read()]).toEqual([
      [1, 2, 3],
      4,
      5,
      [6, 7, 3],
    ]);
  });

  it('does not keep, or share, a reply that was asked for before a write', async () => {
    let answer: (() => unknown) | undefined;
    const { client } = await cached(
      inTurn((...args) => (answer = () => json('old')(...args)), json('new')),
      { cache: { ttl: '1m' } },
    );
    const early = client.get();
    await until(() => answer);
    await client.put('a');
    expect(await client.get()).toBe('new');
    answer!();
    expect([await early, await client.get()]).toEqual(['old', 'new']);
  });

  it('caches a POST that has cache itself by its body, and never a stream', async () => {
    const { client, server } = await cached(counting('private'), {
      cache: { ttl: '1m' },
      methods: { post: { idempotent: true, cache: { enabled: true } } },
    });
    expect([await client.post('a'), await client.post('b'), await client.post('a')]).toEqual([1, 2, 1]);
    for (let turn = 0; turn < 2; turn++) (await client.download()).destroy();
    expect(server.requests).toHaveLength(4);
  });

  it('drops the least recently used, and stores no reply beyond its size', async () => {
    const { client, server } = await cached(
      (...args) => json('x'.repeat(args[1].url.endsWith('huge') ? 20_000 : 2500))(...args),
      { cache: { ttl: '1m', maxSize: 10_000 } },
    );
    for (const id of ['a', 'b', 'a', 'c', 'huge', 'huge', 'a', 'b']) await client.find(id);
    expect(server.requests.map(({ url }) => url.slice('/items/'.length))).toEqual(['a', 'b', 'c', 'huge', 'huge', 'b']);
  });
});

describe('the settings of the cache', () => {
  it.each<[ClientSettings, string]>([
    [
      { methods: { post: { cache: { ttl: 1 } } } },
      'Api#post: it cannot have cache, as a POST needs cache.ttl, and must be idempotent',
    ],
    [{ methods: { stream: { cache: { ttl: 1 } } } }, 'Api#stream: it cannot have cache, as its reply is streamed'],
    [{ methods: { put: { coalesce: true } } }, 'Api#put: it cannot have coalesce'],
    [{ coalesce: true, requestInterceptors: [() => undefined] }, 'need identity, as its requestInterceptors'],
    [
      { cache: { ttl: 1 }, cookieJar: { getCookieString: () => '', setCookie: () => 0 } },
      'need identity, as its cookieJar',
    ],
    [{ cache: { store: { get: () => 0 } as never } }, 'has no method set()'],
  ])('refuse %j', (settings, message) => expect(startupError(Api, settings)).toContain(message));

  it('can be emptied through the context', async () => {
    const { url } = await serve(counting('max-age=60'));
    const { app, context } = await startWith({
      'application.yml': `feign.client.config.users: { url: '${url}', cache.enabled: true }`,
    });
    const read = async () => [await app.get(Users).get(), await app.get(Users).find(1)];
    expect([
      await read(),
      await context.evict('users', 'find').then(read),
      await context.evict('users').then(read),
    ]).toEqual([
      [1, 2],
      [1, 3],
      [4, 5],
    ]);
    await expect(context.evict('users', 'fnd')).rejects.toThrow("'find'");
  });
});
