import { EventEmitter } from 'node:events';
import { writeFileSync } from 'node:fs';
import { describe, expect, it, jest } from '@jest/globals';
import { Body, Get, Post, Put } from '@nestjs/common';
import { type ClientSettings, Feign, type FeignRequest, FullResponse, MethodSettings, Returns } from 'nestjs-feign';
import { CallOptions, type RawResponse, remote, Stream, Url, withIncomingHeaders } from 'nestjs-feign';
import { z } from 'zod';
import { follow, type Headers, Held, heldTransport, pass, startHeld } from '../resilience/held-service.js';
import { Api } from '../support/api.js';
import { later, numbered, OpenStore, outcomes } from '../support/caching.js';
import { build, connect, failure, Lines, startupError, times, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { declared } from '../support/declare.js';
import { type Handler, inTurn, json, reply, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const ON = { cache: { enabled: true } };
const TTL = { cache: { ttl: '1m' } };
const SHARED = { identity: 'shared' } as const;
const MINUTE = { 'Cache-Control': 'max-age=60' };
const JSON_TYPE = { 'Content-Type': 'application/json' };
const NOON = 'Wed, 01 Jan 2020 12:00:00 GMT';
const statusOf = (call: Promise<unknown>) => call.catch(({ status }: { status: number }) => status);

/** Time stands still, and nothing is retried. */
function cached(settings: ClientSettings, handler: Handler, type = Api) {
  stopClock();
  later(0);
  return connect(type, { retry: { maxAttempts: 1 }, ...settings }, handler);
}

describe('freshness', () => {
  it.each<[Headers, number, number]>([
    [{ 'Cache-Control': 'min-fresh=10' }, 49_999, 1],
    [{ 'Cache-Control': 'min-fresh=10' }, 50_000, 2],
    [{ 'Cache-Control': 'min-fresh' }, 59_999, 1],
    [{ 'Cache-Control': 'max-stale=10' }, 69_999, 1],
    [{ 'Cache-Control': 'max-stale=10' }, 70_000, 2],
    [{ 'Cache-Control': 'max-age=10' }, 9999, 1],
    [{ 'Cache-Control': 'max-age=10' }, 10_000, 2],
    [{}, 59_999, 1],
    [{}, 60_000, 2],
  ])('of a minute gives a caller with %j, after %i ms, reply %i', async (headers, delay, expected) => {
    const { client } = await cached(ON, numbered(MINUTE));
    await client.get();
    later(delay);
    expect(await client.get({ headers })).toBe(expected);
  });

  it('counts Expires from the arrival of a reply without a Date', async () => {
    const { client } = await cached(ON, (response, request, count) => {
      response.sendDate = false;
      numbered({ Expires: new Date(Date.now() + 60_000).toUTCString() })(response, request, count);
    });
    await client.get();
    later(58_000);
    expect(await client.get()).toBe(1);
    later(2000);
    expect(await client.get()).toBe(2);
  });

  it.each([
    [69_999, 1],
    [70_000, 503],
  ])('with staleIfError of 10 s answers an outage after %i ms with %i', async (delay, expected) => {
    const settings = { cache: { staleIfError: '10s' } };
    const { client } = await cached(settings, inTurn(numbered(MINUTE), json({}, 503)));
    await client.get();
    later(delay);
    expect(await statusOf(client.get())).toBe(expected);
  });

  it('keeps no 503 that an interceptor has made a success, whatever its lifetime', async () => {
    const responseInterceptors = [() => ({ status: 200 })];
    const { client, server } = await cached({ ...ON, responseInterceptors }, json({}, 503, MINUTE));
    await client.get();
    await client.get();
    expect(server.requests).toHaveLength(2);
  });

  it.each([
    ['the service', { 'Cache-Control': 'no-store' }, {}],
    ['the caller', MINUTE, { 'Cache-Control': 'no-store' }],
  ])(
    'keeps no reply for which %s has said no-store, although an interceptor drops its headers',
    async (_, given, headers) => {
      const responseInterceptors = [({ status, body }: RawResponse) => ({ status, body, headers: JSON_TYPE })];
      const { client } = await cached({ ...TTL, responseInterceptors }, numbered(given));
      expect([await client.get({ headers }), await client.get()]).toEqual([1, 2]);
    },
  );

  it.each<[string, ClientSettings, number, Headers]>([
    ['without a ttl', ON, 200, { 'Cache-Control': 'no-store' }],
    ['of an error', TTL, 404, { 'Cache-Control': 'no-store' }],
    ['that is not there', TTL, 200, {}],
  ])('gives no warning for a no-store %s', async (_, settings, status, headers) => {
    const logger = new Lines();
    const { client } = await cached({ ...settings, logger }, json({}, status, headers));
    await statusOf(client.get());
    expect(logger.warnings).toEqual([]);
  });

  it('goes by the first of two equal directives', async () => {
    const { client } = await cached(ON, numbered({ 'Cache-Control': 'max-age=60, max-age=0' }));
    expect([await client.get(), await client.get()]).toEqual([1, 1]);
  });

  it('keeps no 404 that has only a validator', async () => {
    const { client, server } = await cached(ON, json({}, 404, { ETag: '"a"' }));
    await failure(client.get());
    await failure(client.get());
    expect(server.last.headers['if-none-match']).toBeUndefined();
  });

  it('lets a stored 404 answer an outage', async () => {
    const gone = json({}, 404, { 'Cache-Control': 'max-age=1, stale-if-error=60' });
    const { client } = await cached(ON, inTurn(gone, json({}, 503)));
    await failure(client.get());
    later(2000);
    expect(await statusOf(client.get())).toBe(404);
  });

  it('does not let a stored reply answer a 403', async () => {
    const { client } = await cached({ cache: { staleIfError: '1h' } }, inTurn(numbered(MINUTE), json({}, 403)));
    await client.get();
    later(61_000);
    expect(await statusOf(client.get())).toBe(403);
  });

  it.each([
    [1000, 1],
    [1001, 2],
  ])('with a maxSize of 1000 and a body of %i bytes makes two calls cost %i', async (size, requests) => {
    const cache = { ttl: '1m', maxSize: 1000, store: new OpenStore() };
    const { client, server } = await cached({ cache }, reply(200, 'x'.repeat(size)));
    await client.get();
    await client.get();
    expect(server.requests).toHaveLength(requests);
  });

  it('shows no negative Age if the clock has gone back', async () => {
    const { client } = await cached(ON, numbered(MINUTE));
    await client.anyStatus();
    later(-5000);
    expect((await client.anyStatus()).headers.get('age')).toBe('0');
  });

  it('reports a miss for only-if-cached, and stale for an outage', async () => {
    const { client } = await cached({ cache: { staleIfError: '1h' } }, inTurn(numbered(MINUTE), json({}, 503)));
    const seen = outcomes();
    await failure(client.get({ headers: { 'Cache-Control': 'only-if-cached' } }));
    await client.get();
    later(61_000);
    await client.get();
    expect(seen).toEqual(['miss', 'miss', 'stale']);
  });
});

describe("a caller's precondition", () => {
  const TAGGED = { ...MINUTE, ETag: '"a"', 'Last-Modified': NOON };

  it.each<[Headers, Headers, number]>([
    [TAGGED, { 'If-Modified-Since': NOON }, 1],
    [TAGGED, { 'If-Modified-Since': NOON.replace('12:', '11:') }, 2],
    [TAGGED, { 'If-Modified-Since': 'noon' }, 2],
    [MINUTE, { 'If-Modified-Since': NOON }, 2],
    [TAGGED, { 'If-None-Match': '*' }, 2],
    [TAGGED, { 'If-None-Match': '"a"', 'If-Match': '"a"' }, 2],
    [{ ...TAGGED, 'Cache-Control': 'stale-while-revalidate=60' }, { 'If-None-Match': '"a"' }, 2],
  ])('about a reply with %j, as %j, makes two calls cost %i', async (stored, headers, requests) => {
    const { client, server } = await cached(ON, numbered(stored));
    await client.get();
    const answer = await statusOf(client.get({ headers }));
    expect([answer === 2, server.requests.length]).toEqual([requests === 2, requests]);
  });

  it('about a stored 404 is left to the service', async () => {
    const { client } = await cached(ON, inTurn(json({}, 404, TAGGED), json('new')));
    await failure(client.get());
    expect(await client.get({ headers: { 'If-None-Match': '"a"' } })).toBe('new');
  });

  it('of a POST is left to the service', async () => {
    const Search = declared([Post(), MethodSettings({ ...TTL, idempotent: true })], CallOptions());
    const { client } = await connect(Search, {}, numbered(TAGGED));
    await client.call();
    expect(await client.call({ headers: { 'If-None-Match': '"a"' } })).toBe(2);
  });
});

describe('a reply that cannot be decoded', () => {
  const Numeric = declared([Get(), Returns(z.number())]);

  it('is not stored', async () => {
    const store = new OpenStore();
    const { client } = await connect(Numeric, { cache: { ttl: '1m', store } }, json('text'));
    await failure(client.call());
    expect([...store.entries.keys()].filter((key) => key.includes('reply'))).toEqual([]);
  });

  it('any more is decoded once, and does not answer an outage', async () => {
    let decoded = 0;
    const decoder = { decode: () => (++decoded === 1 ? 'first' : Promise.reject(new Error('unfit'))) };
    const settings = { cache: { ttl: '1m', staleIfError: '1h' }, decoder };
    const { client } = await cached(settings, inTurn(json(1), json({}, 503)));
    await client.get();
    expect([await statusOf(client.get()), decoded]).toEqual([503, 2]);
  });

  it("in time leaves the caller the service's timeout", async () => {
    let isSlow = false;
    const intercept = (response: RawResponse) => (isSlow ? new Promise<never>(() => 0) : response);
    const cache = { staleIfError: '1h' };
    const { exchange, begin } = await startHeld({ ...SHARED, cache, timeout: 1000, responseInterceptors: [intercept] });
    await exchange(404, 0, MINUTE);
    later(61_000);
    isSlow = true;
    const call = await begin();
    await pass(1099);
    expect(call.state).toBe('pending');
    await pass(1);
    expect(call.message).toContain('took more than 1000 ms');
  });
});

describe('a renewal in the background', () => {
  async function renewing() {
    const held = await startHeld({ ...ON, ...SHARED });
    later(0);
    await held.exchange(200, 0, { 'Cache-Control': 'max-age=1, stale-while-revalidate=10' });
    return held;
  }

  it.each([
    [10_999, 'ok'],
    [11_000, 'pending'],
  ])('after %i of 11,000 ms leaves its caller %s', async (delay, state) => {
    const { begin } = await renewing();
    later(delay);
    expect((await begin()).state).toBe(state);
  });

  it('ends when its client closes', async () => {
    const { begin, last, client } = await renewing();
    later(2000);
    await begin();
    expect(last().signal.aborted).toBe(false);
    await Feign.close(client);
    expect(last().signal.aborted).toBe(true);
  });

  it('runs once for all callers, even without coalescing', async () => {
    const { exchange, beginMany, requests } = await startHeld({ ...SHARED, ...ON, coalesce: false });
    await exchange(200, 0, { 'Cache-Control': 'stale-while-revalidate=1000' });
    await beginMany(3);
    expect(requests).toHaveLength(2);
  });
});

describe('a method', () => {
  const COALESCE = { coalesce: true };

  it.each([
    ['a GET that is coalesced itself', [Get(), MethodSettings(COALESCE)], {}, 1],
    [
      'a GET with a ttl of its client, but coalesced itself',
      [Get(), MethodSettings(COALESCE)],
      { cache: { ttl: 1, enabled: false } },
      1,
    ],
    ['a GET that is marked idempotent', [Get(), MethodSettings({ idempotent: true })], COALESCE, 1],
    ['a GET that is marked as not idempotent', [Get(), MethodSettings({ idempotent: false })], COALESCE, 2],
    ["a PUT under its client's coalesce", [Put()], COALESCE, 2],
  ])('such as %s makes two calls at once cost as it should', async (_, decorators, settings, requests) => {
    const { client, server } = await connect(declared(decorators), settings);
    await Promise.all([client.call(), client.call()]);
    expect(server.requests).toHaveLength(requests);
  });

  it.each([
    ['a stream', [Get(), Stream()], {}, 'its reply is streamed or discarded'],
    ["a POST under its client's ttl", [Post()], TTL, 'a POST may be a write'],
    ['a PUT without a ttl', [Put()], {}, 'a PUT may be a write'],
  ])('such as %s cannot be coalesced', (_, decorators, settings, reason) => {
    const type = declared([...decorators, MethodSettings(COALESCE)]);
    expect(startupError(type, settings)).toContain(`it cannot have coalesce, as ${reason}`);
  });
});

describe('a link', () => {
  abstract class Linked extends Api {
    @Get('own')
    @FullResponse()
    follow(@Url() url: string): Promise<{ body: unknown }> {
      return remote(url);
    }
  }

  it('is cached by its own URL, and evicted by a write to that', async () => {
    const { client } = await connect(Linked, TTL, numbered());
    const read = async (link: string) => (await client.follow(link)).body;
    expect([await read('/items'), await read('/other'), await read('/items')]).toEqual([1, 2, 1]);
    await client.put('a');
    expect([await read('/items'), await read('/other')]).toEqual([4, 2]);
  });

  it("does not show the method's own URL to the interceptors of a hit", async () => {
    const urls: string[] = [];
    const note = (response: RawResponse, request: FeignRequest) => (urls.push(request.url), response);
    const { client, server } = await connect(Linked, { ...TTL, responseInterceptors: [note] });
    for (let turn = 0; turn < 2; turn++) await client.get();
    for (let turn = 0; turn < 2; turn++) await client.follow('/other');
    expect(urls.slice(0, 3)).toEqual(['/items', '/items', '/other'].map((path) => server.url + path));
    expect(urls[3]).not.toBe(`${server.url}/own`);
  });
});

describe('a write', () => {
  it.each([
    [304, 3],
    [400, 1],
    [499, 1],
    [500, 3],
  ])('that fails with %i is followed by reply %i', async (status, expected) => {
    const { client } = await cached(TTL, inTurn(numbered(), reply(status), numbered()));
    await client.get();
    await failure(client.put('a'));
    expect(await client.get()).toBe(expected);
  });

  it('whose Location is no URL still evicts its own', async () => {
    const { client } = await cached(TTL, inTurn(numbered(), reply(201, '', { Location: 'http://' }), numbered()));
    await client.get();
    await client.post('a');
    expect(await client.get()).toBe(3);
  });

  it.each([
    ["beside the instance's base path", '/base', [reply(201, '', { Location: '/items/1' })]],
    ['after a redirect', '', [reply(307, '', { Location: '/items/1' }), reply(204)]],
  ])('at an instance evicts a URL %s', async (_, base, answers) => {
    const server = await serve(inTurn(json('old'), ...answers, json('new')));
    const client = build(Api, { ...TTL, loadBalancer: { servers: [server.url + base] } });
    await client.find(1);
    await client.post('a');
    expect(await client.find(1)).toBe('new');
  });

  it('keeps its own result if its time runs out while the store evicts', async () => {
    const store = new OpenStore();
    const { client, last } = await startHeld({ ...SHARED, cache: { ttl: '1m', store }, timeout: 100 });
    store.before = () => new Promise(() => 0);
    const call = follow(client.put('a'));
    await pass();
    await last().answer();
    expect(call.state).toBe('pending');
    await pass(100);
    expect(call.state).toBe('ok');
    store.before = () => undefined;
  });

  it('that is aborted before it is sent evicts nothing', async () => {
    const { client, exchange, begin } = await startHeld({
      ...SHARED,
      ...TTL,
      bulkhead: { maxConcurrent: 1, maxQueue: 1 },
    });
    await exchange();
    follow(client.find(1));
    await pass();
    follow(client.post('a', { timeout: 10 }));
    await pass(20);
    expect((await begin()).state).toBe('ok');
  });

  it('that has ended evicts once', async () => {
    const store = new OpenStore();
    const { client } = await connect(Api, { cache: { ttl: '1m', store } });
    const commands: string[] = [];
    store.before = (command) => commands.push(command);
    await client.put('a');
    await Feign.close(client);
    expect(commands).toEqual(['set']);
  });

  it('leaves calls of other URLs joined', async () => {
    const { client, begin, last, requests } = await startHeld({ ...SHARED, coalesce: true });
    follow(client.find(1));
    await pass();
    follow(client.put('a'));
    await pass();
    await last().answer();
    follow(client.find(1));
    await begin();
    expect(requests.map(({ request }) => request.path)).toEqual(['/items/1', '/items', '/items']);
  });
});

describe('Vary', () => {
  const shared = { ...TTL, ...SHARED };

  it.each([
    ['Access-Control-Request-Method, Origin', 1],
    ['Accept-Encoding', 1],
    ['X-Tenant', 2],
  ])("on %s, behind a user's transport, makes two calls cost %i", async (vary, count) => {
    const { exchange, requests } = await startHeld(shared);
    for (let turn = 0; turn < 2; turn++) await exchange(200, 0, { Vary: vary });
    expect(requests).toHaveLength(count);
  });

  it.each<[string, ClientSettings]>([
    ['Cookie', { auth: { apiKey: { name: 'k', value: 'v', in: 'cookie' } } }],
    ['Cookie', { cookieJar: { getCookieString: () => 'a=1', setCookie: () => undefined } }],
    ['X-Key', { auth: { apiKey: { name: 'X-Key', value: 'v' } } }],
    ['Authorization', { auth: { bearer: 't' } }],
  ])("on the %s of the client's own %j does not keep it from its reply", async (vary, settings) => {
    const requestInterceptors = [() => undefined];
    const { client } = await cached({ ...shared, ...settings, requestInterceptors }, numbered({ Vary: vary }));
    expect([await client.get(), await client.get()]).toEqual([1, 1]);
  });

  it('gives no stored reply to a call whose interceptor fails', async () => {
    let calls = 0;
    const requestInterceptors = [() => (++calls > 1 ? Promise.reject(new RangeError()) : undefined)];
    const { client } = await cached({ ...shared, requestInterceptors }, numbered({ Vary: 'X-Tenant' }));
    await client.get();
    await expect(client.get()).rejects.toThrow(RangeError);
  });

  it('sends nothing for a caller who aborts while its interceptors are tried', async () => {
    const controller = new AbortController();
    let calls = 0;
    const requestInterceptors = [() => void (++calls === 2 && controller.abort(new RangeError()))];
    const { client, server } = await cached({ ...shared, requestInterceptors }, numbered({ Vary: 'X-Tenant' }));
    await client.get();
    await expect(client.get({ signal: controller.signal })).rejects.toThrow(RangeError);
    await pass();
    expect([calls, server.requests.length]).toEqual([2, 1]);
  });

  it('that is absent spares a hit the request interceptors', async () => {
    let calls = 0;
    const { client } = await cached({ ...shared, requestInterceptors: [() => void calls++] }, numbered());
    expect([await client.get(), await client.get(), calls]).toEqual([1, 1, 1]);
  });
});

describe('many callers of one large reply', () => {
  async function decodingOf(size: number, callers: number) {
    const turns: number[] = [];
    let turn = 0;
    let isCounting = true;
    const count = (): unknown => isCounting && (turn++, setImmediate(count));
    const decoder = { decode: () => turns.push(turn) };
    const { client } = await connect(Api, { ...TTL, decoder }, reply(200, Buffer.alloc(size)));
    await client.get();
    turns.length = 0;
    count();
    await Promise.all(times(callers, () => client.get()));
    isCounting = false;
    return turns.map((at) => at - turns[0]!);
  }

  it('decode it a megabyte at a time', async () => {
    expect(await decodingOf(2 ** 19, 7)).toEqual([0, 0, 1, 1, 2, 2, 3]);
  });

  it('are not overtaken by one who comes later', async () => {
    let decoded = 0;
    const decoder = { decode: () => ++decoded };
    const { client } = await connect(Api, { ...TTL, decoder }, reply(200, Buffer.alloc(2 ** 20)));
    await client.get();
    const [first, second] = [client.get(), client.get()];
    await first;
    expect(await Promise.all([second, client.get()])).toEqual([3, 4]);
  });

  it('leave out one that has aborted while it waited', async () => {
    let decoded = 0;
    const decoder = { decode: () => ++decoded };
    const { client } = await connect(Api, { ...TTL, decoder }, reply(200, Buffer.alloc(2 ** 20)));
    await client.get();
    const controller = new AbortController();
    const [first, second] = [client.get(), failure(client.get({ signal: controller.signal }))];
    await first;
    controller.abort(new RangeError());
    expect(await second).toBeInstanceOf(RangeError);
    expect(await client.get()).toBe(3);
  });
});

describe('a store', () => {
  const keysOf = (store: OpenStore, kind: string) => [...store.entries.keys()].filter((key) => key.includes(kind));

  async function storing<Store extends OpenStore>(store: Store, cache: ClientSettings['cache'] = { ttl: '1m' }) {
    const held = await startHeld({ ...SHARED, cache: { ...cache, store } });
    later(0);
    return { store, ...held };
  }

  /** As Keyv does, it emits an event for a command that fails, and resolves. */
  class Emitting extends OpenStore {
    readonly events = new EventEmitter();
    isFailing = { set: false, delete: false };
    on = (event: string, listener: () => void) => this.events.on(event, listener);
    off = (event: string, listener: () => void) => this.events.off(event, listener);

    override async set(key: string, value: string, ttl: number): Promise<void> {
      if (this.isFailing.set) this.events.emit('error', new Error('full'));
      else await super.set(key, value, ttl);
    }

    delete(key: string): boolean {
      if (!this.isFailing.delete) return this.entries.delete(key);
      this.events.emit('error', new Error('down'));
      return false;
    }
  }

  it.each([
    ['a status that is no number', /"status":200/, '"status":"200"'],
    ['a header that is no text', /"headers":\{/, '"headers":{"a":1,'],
  ])('whose entry has %s does not get it served', async (_, part, damaged) => {
    const { store, exchange, requests, logger } = await storing(new OpenStore());
    await exchange(200, 0, JSON_TYPE);
    const entry = store.entries.get(keysOf(store, 'reply')[0]!)!;
    entry.value = entry.value.replace(part, damaged);
    await exchange();
    expect([requests.length, logger.warnings]).toEqual([2, [expect.stringContaining('an entry is skipped')]]);
  });

  it('loses an entry that the service no longer lets it keep', async () => {
    const { store, exchange } = await storing(new Emitting(), { enabled: true });
    await exchange(200, 0, { ETag: '"a"' });
    expect(keysOf(store, 'reply')).toHaveLength(1);
    await exchange(200, 0, { 'Cache-Control': 'no-store' });
    expect(keysOf(store, 'reply')).toEqual([]);
  });

  it("keeps a URL's version for twice the time of its replies, and is asked to extend it", async () => {
    const extended: unknown[] = [];
    const extend = (key: string, ttl: number) => (extended.push(key, ttl), Promise.reject(new Error('down')));
    const { store, exchange, client, last } = await storing(Object.assign(new OpenStore(), { extend }), {
      ttl: 10_000,
      staleIfError: 5000,
    });
    const ttls = () => keysOf(store, 'version').map((key) => store.entries.get(key)!.ttl);
    await pass(9000);
    expect(await exchange(200, 700)).toBe('ok');
    expect(extended).toEqual([keysOf(store, 'version')[0], 15_000]);
    follow(client.at('http://other.test'));
    await pass();
    await last().answer();
    const days = 24 * 86_400_000;
    expect(ttls()).toEqual([31_000, days, days, 32_400, days]);
  });

  it("keeps a URL's version for a day while no lifetime is known", async () => {
    const { store, exchange } = await storing(new OpenStore(), { enabled: true });
    await exchange();
    expect(store.entries.get(keysOf(store, 'version')[0]!)!.ttl).toBe(86_400_000);
  });

  it.each<[ClientSettings['cache'], Headers, number]>([
    [{ ttl: 86_400_000, staleIfError: 3_600_000 }, { 'Cache-Control': 'stale-if-error=9999999' }, 180_000],
    [{ ttl: 36_000_000 }, { ETag: '"a"' }, 86_400],
    [{ enabled: true }, { 'Last-Modified': NOON }, 86_400],
    [{ enabled: true }, { 'Cache-Control': 'max-age=5, must-revalidate, stale-if-error=60' }, 5],
  ])('with %j keeps a reply with %j for %i s', async (cache, headers, seconds) => {
    const { store, exchange } = await storing(new OpenStore(), cache);
    await exchange(200, 0, headers);
    expect(store.entries.get(keysOf(store, 'reply')[0]!)!.ttl).toBe(seconds * 1000);
  });

  it('that reports a failed write by an event is named in a warning, and is left without a listener', async () => {
    const { store, exchange, logger, app } = await storing(new Emitting());
    store.isFailing.set = true;
    await exchange();
    expect(logger.warnings).toEqual([expect.stringContaining('a reply is not cached, as its store fails: full')]);
    await app.close();
    expect(store.events.listenerCount('error')).toBe(0);
  });

  it('that cannot remove a listener is given none', async () => {
    const on = jest.fn();
    await storing(Object.assign(new OpenStore(), { on }));
    expect(on).not.toHaveBeenCalled();
  });

  it.each([
    [{ set: true, delete: false }, 0],
    [{ set: false, delete: true }, 0],
    [{ set: true, delete: true }, 1],
  ])('that fails as %j has missed %i evictions at the end', async (isFailing, missed) => {
    const [store, logger] = [new Emitting(), new Lines()];
    const { client } = await connect(Api, { cache: { store }, logger });
    store.isFailing = isFailing;
    await client.put('a');
    await Feign.close(client);
    expect(logger.warnings.filter((line) => line.includes('has missed 1 of'))).toHaveLength(missed);
  });

  it('that throws at a write and at a deletion has missed that eviction', async () => {
    const down = () => Promise.reject(new Error('down'));
    const logger = new Lines();
    const { client } = await connect(Api, { cache: { store: { get: down, set: down, del: down } as never }, logger });
    await client.put('a');
    await Feign.close(client);
    expect(logger.warnings.at(-1)).toContain('has missed 1 of');
  });

  describe('that misses an eviction', () => {
    async function missing() {
      const held = await storing(new OpenStore());
      const evictions: number[] = [];
      const state = { isDown: true };
      held.store.before = (_, __, value) => {
        if (value !== '') return undefined;
        evictions.push(performance.now());
        return state.isDown && Promise.reject(new Error('down'));
      };
      async function write(headers: Headers = {}): Promise<void> {
        follow(held.client.put('a'));
        await pass();
        await held.last().answer(200, headers);
      }
      return { ...held, evictions, state, write };
    }

    it('is asked for one each second, and for the rest once that succeeds', async () => {
      const { write, evictions, state } = await missing();
      await write({ Location: '/other' });
      await write({ Location: '/third' });
      await pass(2000);
      state.isDown = false;
      await pass(5000);
      expect(evictions).toEqual([0, 0, 1000, 2000, 3000, 3000, 3000]);
      expect(jest.getTimerCount()).toBe(0);
    });

    it('still serves the other URLs once its pause is over', async () => {
      const { write, client, last, requests } = await missing();
      follow(client.find(1));
      await pass();
      await last().answer();
      await write();
      await pass(5000);
      const call = follow(client.find(1));
      await pass();
      expect([call.state, requests.length]).toEqual(['ok', 2]);
    });

    it('is asked for the last time when the application closes', async () => {
      const { write, evictions, app } = await missing();
      await write();
      await app.close();
      await pass(5000);
      expect(evictions).toEqual([0, 0]);
    });

    it('is not asked again if it fails only after the application has closed', async () => {
      const { write, store, app } = await missing();
      let commands = 0;
      store.before = () => (++commands === 1 ? new Promise(() => 0) : Promise.reject(new Error('down')));
      await write();
      await app.close();
      await pass(300);
      await pass(5000);
      expect(commands).toBe(2);
    });

    it('is not asked again if it answers late', async () => {
      const { write, store } = await missing();
      const answers: (() => void)[] = [];
      store.before = () => new Promise<void>((resolve) => answers.push(resolve));
      await write();
      await pass(300);
      await pass(10);
      answers[0]!();
      await pass(5000);
      expect(answers).toHaveLength(1);
    });
  });

  it('that is slow leaves the service uncalled for a caller who aborts meanwhile', async () => {
    const { store, begin, requests } = await storing(new OpenStore());
    store.before = () => new Promise(() => 0);
    const seen = outcomes();
    const controller = new AbortController();
    const call = await begin({ signal: controller.signal });
    controller.abort(new RangeError());
    await pass(1000);
    expect([call.state, requests, seen]).toEqual(['RangeError', [], []]);
  });
});

it('a body of bytes is not taken for the text of its base64, and a Blob is never shared', async () => {
  const Search = declared([Post(), MethodSettings({ ...TTL, idempotent: true })], Body());
  const headers = { 'Content-Type': 'text/plain' };
  const { client } = await connect(Search, { defaultRequestHeaders: headers }, numbered());
  const bodies = [Buffer.from('a'), 'YQ==', Buffer.from('a'), new Blob(['a']), new Blob(['b'])];
  const replies: unknown[] = [];
  for (const body of bodies) replies.push(await client.call(body));
  expect(replies).toEqual([1, 2, 1, 3, 4]);
});

describe('calls that share a request', () => {
  const sharing = (settings: ClientSettings = {}) => startHeld({ ...SHARED, coalesce: true, ...settings });

  it('store its reply once', async () => {
    const store = new OpenStore();
    const written: string[] = [];
    store.before = (command, key) => command === 'set' && key.includes('reply') && written.push(key);
    const { beginMany, last } = await sharing({ cache: { ttl: '1m', store } });
    await beginMany(3);
    await last().answer();
    expect(written).toHaveLength(1);
  });

  it('decode its reply once each', async () => {
    let decoded = 0;
    const { beginMany, last } = await sharing({ decoder: { decode: () => ++decoded } });
    const calls = await beginMany(3);
    await last().answer(200, {}, 'a');
    expect(calls.map(({ value }) => value)).toEqual([1, 2, 3]);
  });

  it.each([
    [1111, 1],
    [1112, 2],
  ])('under a deadline of 1000 ms and of %i ms cost %i', async (timeout, count) => {
    const { begin, requests } = await sharing({ deadlineHeader: 'x-left' });
    await pass(5000);
    await begin({ timeout: 1000 });
    await begin({ timeout });
    expect(requests).toHaveLength(count);
  });

  it('include one of whose time exactly nine tenths are covered', async () => {
    const { begin, requests } = await sharing({ deadlineHeader: 'x-left' });
    await begin({ timeout: 900 });
    await begin({ timeout: 1000 });
    expect(requests).toHaveLength(1);
  });

  it('join the latest request, whatever becomes of an earlier one', async () => {
    const { begin, requests } = await sharing({ deadlineHeader: 'x-left' });
    await begin({ timeout: 100 });
    await begin({ timeout: 1000 });
    await requests[0]!.answer();
    await begin({ timeout: 1000 });
    expect(requests).toHaveLength(2);
  });

  it.each([
    ['another stays', 2, 1],
    ['nobody stays', 1, 2],
  ])('are joined after one has aborted only if another stays: %s', async (_, callers, count) => {
    const { begin, beginMany, requests } = await sharing();
    const controller = new AbortController();
    await begin({ signal: controller.signal });
    await beginMany(callers - 1);
    controller.abort();
    await pass();
    await begin();
    expect(requests).toHaveLength(count);
  });

  it('are joined still after one has left at a short incoming deadline', async () => {
    const { begin, requests } = await sharing({ deadlineHeader: 'x-left', timeout: 1000 });
    await begin();
    await withIncomingHeaders({ 'x-left': '10' }, () => begin());
    await pass(10);
    await begin();
    expect(requests).toHaveLength(1);
  });

  it('get a retry for as long as the most patient of them waits', async () => {
    const { begin, last } = await sharing({ retry: { maxAttempts: 2 } });
    await begin({ timeout: 100 });
    const patient = await begin({ timeout: 5000 });
    await last().answer(503, { 'Retry-After': '1' });
    await pass(1000);
    await last().answer();
    expect(patient.state).toBe('ok');
  });

  it('do not join one from before a reload', async () => {
    const { transport, requests } = heldTransport();
    const file = (timeout: string) =>
      `feign.client.config.users: { coalesce: true, identity: shared, read-timeout: ${timeout} }`;
    const { app, context } = await startWith(
      { 'application.yml': file('50s') },
      { defaultConfiguration: { transport } },
    );
    follow(app.get(Users).get());
    await until(() => requests.length === 1);
    writeFileSync('application.yml', file('40s'));
    await context.refresh();
    follow(app.get(Users).get());
    await until(() => requests.length > 1);
    expect(requests).toHaveLength(2);
  });
});

it('a store that has missed nothing is not warned of when its client closes', async () => {
  const logger = new Lines();
  const { client } = await connect(Api, { cache: { store: new OpenStore() }, logger });
  await client.put('a');
  await Feign.close(client);
  expect(logger.warnings).toEqual([]);
});

it("a closed client's store gets no eviction from the writes of another client of the service", async () => {
  const store = new OpenStore();
  const { context, client, last } = await startHeld({});
  await Feign.close(await context.create(Held, { url: 'http://service.test', cache: { store } }));
  follow(client.put('a'));
  await pass();
  await last().answer();
  expect(store.entries.size).toBe(0);
});

it('a silent store gets a quarter of the time of a call', async () => {
  const store = new OpenStore();
  store.before = () => new Promise(() => 0);
  const { begin, requests } = await startHeld({ ...SHARED, cache: { store } });
  await begin({ timeout: 400 });
  await pass(99);
  expect(requests).toHaveLength(0);
  await pass(1);
  await pass();
  expect(requests).toHaveLength(1);
});
