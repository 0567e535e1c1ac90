import { writeFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import Keyv from 'keyv';
import { FeignTimeoutError, Returns } from 'nestjs-feign';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { later, numbered, OpenStore, outcomes } from '../support/caching.js';
import { build, connect, Lines, sleep, until } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, inTurn, json, reply, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const cache = { ttl: '1m' };

describe('the cache', () => {
  describe('after @Returns has changed', () => {
    async function upgrade(handler: Handler, staleIfError?: string) {
      const server = await serve(inTurn(json({ old: 1 }, 200, { ETag: '"a"' }), handler));
      const settings = { url: server.url, cache: { ...cache, staleIfError, store: new Keyv() } };
      await build(declared(Get('items')), settings).call();
      return { server, client: build(declared([Get('items'), Returns(z.object({ id: z.number() }))]), settings) };
    }
    const confirming: Handler = (...args) => (args[1].headers['if-none-match'] ? reply(304) : json({ id: 2 }))(...args);

    it.each([
      ['fresh', 0, 2],
      ['stale', 61_000, 3],
    ])('replaces an entry that is %s and does not fit', async (_, age, requests) => {
      const { client, server } = await upgrade(confirming);
      later(age);
      expect([await client.call(), await client.call()]).toEqual([{ id: 2 }, { id: 2 }]);
      expect(server.requests).toHaveLength(requests);
    });

    it("gives the service's error, and not that of an entry that does not fit", async () => {
      const { client } = await upgrade(json({}, 500), '1h');
      later(61_000);
      await expect(client.call()).rejects.toMatchObject({ status: 500 });
    });
  });

  it('gives the identity, the call and the decoding one timeout together', async () => {
    const identity = { of: () => sleep(400, 'ann') };
    const slow: Handler = (...args) => sleep(400).then(() => json(1)(...args));
    const asking = await connect(Api, { cache, identity, timeout: 600 }, slow);
    await expect(asking.client.get()).rejects.toBeInstanceOf(FeignTimeoutError);
    const { client } = await connect(Api, { cache, identity, decoder: { decode: () => sleep(400, 1) } });
    await client.get();
    await expect(client.get({ timeout: 600 })).rejects.toBeInstanceOf(FeignTimeoutError);
  });

  it("adds the time that a reply took to the reply's Age", async () => {
    const aged = numbered({ 'Cache-Control': 'max-age=2', Age: '1' });
    const handler = inTurn((...args) => sleep(1100).then(() => aged(...args)), aged);
    const { client } = await connect(Api, { cache: { enabled: true } }, handler);
    expect([await client.get(), await client.get()]).toEqual([1, 2]);
  });

  it.each([
    ['"b"', 3],
    ['"a"', 1],
    ['W/"a"', 1],
  ])('after a 304 with the ETag %s gives reply %i', async (tag, expected) => {
    const handler = inTurn(numbered({ ETag: '"a"' }), reply(304, '', { ETag: tag }), numbered());
    const { client, server } = await connect(Api, { cache: { enabled: true } }, handler);
    expect([await client.get(), await client.get()]).toEqual([1, expected]);
    expect([server.last.url, server.last.headers['if-none-match']]).toEqual([
      '/items',
      expected === 1 ? '"a"' : undefined,
    ]);
  });

  it('answers only-if-cached without a request', async () => {
    const { client, server } = await connect(Api, { cache }, numbered());
    const read = () => client.get({ headers: { 'Cache-Control': 'only-if-cached' } });
    await expect(read()).rejects.toMatchObject({ status: 504 });
    expect([await client.get(), await read()]).toEqual([1, 1]);
    later(61_000);
    await expect(read()).rejects.toMatchObject({ status: 504 });
    expect(server.requests).toHaveLength(1);
  });
});

describe('a reload', () => {
  it.each(['memory' as const, new Keyv()])('applies its ttl to old entries %#', async (store) => {
    const { url } = await serve(numbered());
    const file = (ttl: string): string => `feign.client.config.users: { url: '${url}', cache.ttl: ${ttl} }`;
    const { app, context } = await startWith(
      { 'application.yml': file('1h') },
      { defaultConfiguration: { cache: { store } } },
    );
    async function readWith(ttl: string): Promise<unknown> {
      writeFileSync('application.yml', file(ttl));
      await context.refresh();
      return app.get(Users).get();
    }
    await app.get(Users).get();
    later(20);
    expect([await readWith('30m'), await readWith('10ms')]).toEqual([1, 2]);
  });
});

describe('a store', () => {
  it.each([
    ['ttl', { ttl: '1s' }, {}, 0],
    ['ttl and an ETag', { ttl: '1s' }, { ETag: '"a"' }, 0],
    ['max-age', {}, { 'Cache-Control': 'max-age=1' }, 1],
    ['no-store', {}, { 'Cache-Control': 'no-store' }, 1],
  ])('keeps no key for each URL long after its entry, with %s', async (_, options, headers, unknown) => {
    const store = new OpenStore();
    const { client } = await connect(Api, { cache: { ...options, store } }, numbered(headers));
    for (let id = 0; id < 50; id++) await client.find(id);
    // One is for the method and one for the client. The first URL's is made before any lifetime is known.
    expect([...store.entries.values()].filter(({ ttl }) => ttl > 60_000)).toHaveLength(2 + unknown);
  });

  it.each(['get', 'set'])('that is slow to %s one large reply still serves small ones', async (slow) => {
    const [store, logger] = [new OpenStore(), new Lines()];
    const sized: Handler = (...args) => json(args[1].url.endsWith('large') ? 'x'.repeat(100_000) : args[2])(...args);
    const { client } = await connect(Api, { logger, cache: { ...cache, store } }, sized);
    store.before = (command, key, value = store.entries.get(key)?.value ?? '') =>
      command === slow && value.length > 100_000 && sleep(300);
    await client.find('small');
    for (let turn = 0; turn < 2; turn++) await client.find('large');
    expect([await client.find('small'), logger.warnings]).toEqual([1, []]);
  });

  it('that has been slow once is used again as soon as it answers', async () => {
    const [store, seen] = [new OpenStore(), outcomes()];
    const { client } = await connect(Api, { cache: { ...cache, store } }, numbered());
    await client.get();
    let answer!: (value: unknown) => void;
    const held = new Promise((resolve) => (answer = resolve));
    store.before = () => held;
    await client.get();
    answer(undefined);
    await sleep(0);
    expect([await client.get(), seen]).toEqual([1, ['miss', 'miss', 'hit']]);
  });

  it('that is silent leaves a call most of its timeout', async () => {
    const store = new OpenStore();
    const { client, server } = await connect(Api, { cache: { ...cache, store } });
    await client.find(1);
    store.before = () => new Promise(() => undefined);
    void client.get({ timeout: 190 }).catch(() => undefined);
    await until(() => server.requests.length === 2);
    expect(server.last.url).toBe('/items');
  });
});
