import { describe, expect, it } from '@jest/globals';
import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Patch, Put } from '@nestjs/common';
import Keyv from 'keyv';
import { type CacheStore, type ClientSettings, Feign, FeignClient, remote } from 'nestjs-feign';
import { GraphqlQuery } from 'nestjs-feign/graphql';
import { RequestLine } from 'nestjs-feign/openfeign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { numbered, OpenStore } from '../support/caching.js';
import { build, connect, failure, Lines, sleep, startupError, times, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { declared } from '../support/declare.js';
import { hang, inTurn, json, reply, reset, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const cache = { ttl: '1m' };

class Lamp {
  @GraphqlQuery('mutation ($on: Boolean!) { set(on: $on) }')
  call(variables: unknown): Promise<unknown> {
    return remote(variables);
  }
}

class Items extends Api {
  @Patch('items')
  patch(): Promise<unknown> {
    return remote();
  }
}

describe('a write', () => {
  const own = (settings: ClientSettings): ClientSettings => ({ methods: { call: settings } });
  const [post, put] = ['POST', 'PUT'].map((verb) => declared(RequestLine(`${verb} /lamp`), []));

  it.each<[string, typeof post, ClientSettings, string?]>([
    ['a mutation', Lamp, { idempotent: true }],
    ['a mutation that is idempotent itself', Lamp, own({ idempotent: true })],
    ['a mutation with its own cache', Lamp, own({ idempotent: true, cache }), 'a mutation is never cached'],
    ['an idempotent POST', post, own({ idempotent: true })],
    ['a POST with a key', post, own({ idempotencyKey: true })],
    ['a POST that asks to be coalesced', post, own({ idempotent: true, coalesce: true }), 'it is not coalesced'],
    ['a PUT', put, { coalesce: true }],
    ['a PUT with its own store', put, own({ cache: { store: new Keyv() } })],
    ['a PUT with evicts', put, own({ cache: { evicts: ['call'] } })],
    [
      'a GET that is not idempotent',
      declared(RequestLine('GET /lamp'), []),
      own({ idempotent: false, allowGetBody: true }),
    ],
  ])("is never skipped for a client's ttl: %s", async (...[, type, settings, warning]) => {
    const logger = new Lines();
    const { client, server } = await connect(type!, { logger, cache, ...settings }, json({ data: {} }));
    for (const on of [true, false, true]) await client.call({ on });
    await Promise.all(times(2, () => client.call({ on: true })));
    expect(server.requests.map(({ text }) => text.includes('true'))).toEqual([true, false, true, true, true]);
    expect(logger.warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
  });

  it.each([
    [500, 3],
    [502, 3],
    [504, 3],
    [400, 1],
    [409, 1],
  ])('that is answered with %i is followed by reply %i', async (status, expected) => {
    const { client } = await connect(Items, { cache }, inTurn(json(1), json({}, status), json(3)));
    await client.get();
    await failure(client.patch());
    expect(await client.get()).toBe(expected);
  });

  it('evicts if a retry is answered with a 4xx, since the first attempt may have written', async () => {
    const { client } = await connect(Api, { cache }, inTurn(json('old'), reset, json({}, 409), json('new')));
    await client.get();
    await expect(client.put('a')).rejects.toMatchObject({ status: 409, attempts: 2 });
    expect(await client.get()).toBe('new');
  });

  it('evicts its own URL and the one that it redirects to, even if that fails', async () => {
    const moved = reply(303, '', { Location: '/items/1' });
    const { client } = await connect(Api, { cache }, inTurn(json(1), json(2), moved, json({}, 404), numbered()));
    await client.get();
    await client.find(1);
    await failure(client.post('a'));
    expect([await client.get(), await client.find(1)]).toEqual([5, 6]);
  });

  it('evicts when its client closes before the answer', async () => {
    const server = await serve(inTurn(json(1), hang, json(3)));
    const settings = { url: server.url, cache: { ...cache, store: new Keyv() } };
    const [writer, reader] = times(2, () => build(Api, settings));
    await reader!.get();
    const writing = failure(writer!.put('a'));
    await until(() => server.requests.length === 2);
    await Promise.all([Feign.close(writer!), writing]);
    expect(await reader!.get()).toBe(3);
  });
});

describe('cache.evicts', () => {
  it('evicts the methods that it names, and no other', async () => {
    const { url } = await serve(numbered());
    const { app, values } = await startWith({
      'application.yml': `feign.client.config.users: { url: '${url}', cache.ttl: 1m, methods.put.cache.evicts: find }`,
    });
    const users = app.get(Users);
    const read = async () => [await users.find(1), await users.find(2)];
    expect([await read(), await users.post('a'), await read(), await users.put('a'), await read()]).toEqual([
      [1, 2],
      3,
      [1, 2],
      4,
      [5, 6],
    ]);
    expect(values()['methods.put.cache.evicts']).toEqual(['find']);
  });

  it('on a client holds for each write, and does not turn the cache on', async () => {
    const { client } = await connect(Api, { cache: { evicts: ['find'] }, methods: { find: { cache } } }, numbered());
    const results = [await client.find(1), await client.get(), await client.get(), await client.find(1)];
    expect([...results, await client.post('a'), await client.find(1)]).toEqual([1, 2, 3, 1, 4, 5]);
  });

  it('keeps later calls from joining one in flight', async () => {
    const settings = { coalesce: true, cache: { evicts: ['find'] } };
    const { client, server } = await connect(Api, settings, inTurn(hang, numbered()));
    void client.find(1).catch(() => undefined);
    await until(() => server.requests.length === 1);
    expect([await client.put('a'), await client.find(1)]).toEqual([2, 3]);
  });

  it.each<[ClientSettings, string]>([
    [{ methods: { put: { cache: { evicts: ['fnd'] } } } }, "has no remote method 'fnd'. Did you mean 'find'?"],
    [{ methods: { get: { cache: { evicts: ['find'] } } } }, 'Api#get: it cannot have cache.evicts'],
    [{ methods: { put: { cache: { ...cache, evicts: ['find'] } } } }, 'Api#put: it cannot have cache.evicts'],
  ])('refuses %j', (settings, message) => expect(startupError(Api, settings)).toContain(message));
});

describe('a write in one replica', () => {
  @FeignClient('users')
  class Writer {
    @Put('items')
    put(): Promise<unknown> {
      return remote();
    }
  }

  async function replicas(ofWriter: CacheStore, ofReader = ofWriter) {
    const [{ url }, logger] = [await serve(numbered()), new Lines()];
    const writer = build(Api, { url, logger, cache: { ...cache, store: ofWriter } });
    return { writer, logger, reader: build(Api, { url, cache: { ...cache, store: ofReader } }) };
  }

  it('evicts for the others though its client has no read, and so does evict()', async () => {
    const [store, { url }] = [new Keyv(), await serve(numbered())];
    const web = build(Users, { url, cache: { ...cache, store } });
    const { app, context } = await startFeign({ clients: [Writer], defaultConfiguration: { url, cache: { store } } });
    expect([await web.get(), await app.get(Writer).put(), await web.get(), await web.get()]).toEqual([1, 2, 3, 3]);
    await context.evict('users');
    expect(await web.get()).toBe(4);
  });

  it('reaches the others through a cache with a layer in memory', async () => {
    const shared = new Keyv();
    async function layered(): Promise<CacheStore> {
      const imports = [CacheModule.register({ stores: [new Keyv(), shared] })];
      return (await startFeign({ clients: [] }, { imports })).app.get(CACHE_MANAGER);
    }
    const { writer, reader, logger } = await replicas(await layered(), await layered());
    expect([await reader.get(), await reader.get(), await writer.put('a'), await reader.get()]).toEqual([1, 1, 2, 3]);
    expect(logger.warnings).toEqual([expect.stringContaining('Use a RedisStore')]);
  });

  it('evicts that one URL before shutdown ends, though the store has been slow', async () => {
    const store = new OpenStore();
    const { writer, reader } = await replicas(store);
    await reader.get();
    await reader.find(1);
    store.before = () => sleep(400);
    await writer.find(2);
    await writer.put('a');
    await writer.post('a');
    await Feign.close(writer);
    store.before = () => undefined;
    expect([await reader.get(), await reader.find(1)]).toEqual([6, 2]);
  });

  it('is not followed by the old reply there while the store has yet to confirm the eviction', async () => {
    // A store that ran out of time would be skipped anyway.
    stopClock();
    const store = new OpenStore();
    const { writer } = await replicas(store);
    expect([await writer.get(), await writer.get()]).toEqual([1, 1]);
    let confirm: (() => void) | undefined;
    store.before = (command) => {
      if (command === 'get' || confirm) return undefined;
      return new Promise<void>((resolve) => (confirm = resolve));
    };
    const writing = writer.put('a');
    await until(() => confirm);
    const meanwhile = await writer.get();
    confirm!();
    expect([await writing, meanwhile]).toEqual([2, 3]);
  });

  it('is repeated until the store takes it, and meanwhile that URL is not served', async () => {
    const store = new OpenStore();
    const { writer, reader } = await replicas(store);
    await reader.get();
    await reader.find(1);
    store.before = (command) => command === 'set' && Promise.reject(new Error('READONLY'));
    expect([await writer.put('a'), await writer.get(), await reader.get()]).toEqual([3, 4, 1]);
    store.before = () => undefined;
    await until(async () => (await reader.get()) !== 1);
    expect(await reader.find(1)).toBe(2);
  });

  it('is told of at shutdown if the store never takes it', async () => {
    const store = new OpenStore();
    const { writer, logger } = await replicas(store);
    store.before = () => Promise.reject(new Error('refused'));
    await writer.put('a');
    await Feign.close(writer);
    expect(logger.warnings.at(-1)).toContain('its store has missed 1 of its evictions');
  });
});
