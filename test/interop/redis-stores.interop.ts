import { describe, expect, it } from '@jest/globals';
import KeyvRedis from '@keyv/redis';
import { createCache } from 'cache-manager';
import { Cluster, Redis } from 'ioredis';
import { Redis as Redis5 } from 'ioredis-5';
import Keyv from 'keyv';
import { type CacheStore, type ClientSettings, Feign } from 'nestjs-feign';
import { RedisStore } from 'nestjs-feign/redis';
import { createClient, createClientPool, createCluster, createSentinel, RESP_TYPES } from 'redis';
import { createClient as createClient4 } from 'redis-4';
import { Api } from '../support/api.js';
import { numbered } from '../support/caching.js';
import { afterTest } from '../support/cleanup.js';
import { build, Lines, sleep, times, until } from '../support/clients.js';
import { type Handler, json, serve } from '../support/server.js';
import { type RedisServer, startCluster, startRedis, startSentinel } from './redis-servers.js';

type Client = ConstructorParameters<typeof RedisStore>[0];
type Connect = (server: { host: string; port: number }, keyPrefix?: string) => Promise<Client>;

interface Closable {
  on(event: 'error', listener: () => void): unknown;
  connect(): Promise<unknown>;
  destroy?(): unknown;
  disconnect?(): unknown;
}

async function open<T extends Closable>(client: T): Promise<T> {
  client.on('error', () => undefined);
  await client.connect();
  afterTest(() => (client.destroy ? client.destroy() : client.disconnect!()));
  return client;
}

const lazyConnect = true;
const nodeRedis = (socket: object, keyPrefix?: string) => open(createClient({ socket, keyPrefix }));
const SINGLE: Record<string, Connect> = {
  'node-redis': nodeRedis,
  'node-redis with Buffers': async (...args) =>
    (await nodeRedis(...args)).withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String }),
  'a pool of node-redis': (socket, keyPrefix) => open(createClientPool({ socket, keyPrefix })),
  ioredis: (server, keyPrefix) => open(new Redis({ ...server, keyPrefix, lazyConnect })),
  'ioredis 5.8': (server, keyPrefix) => open(new Redis5({ ...server, keyPrefix, lazyConnect })),
};
/** These have no prefix of their own. */
const PLAIN: Record<string, Connect> = {
  'node-redis 4': (socket) => open(createClient4({ socket })),
  'node-redis 4 in legacyMode': (socket) => open(createClient4({ socket, legacyMode: true })),
  "node-redis's legacy()": async (socket) => (await nodeRedis(socket)).legacy(),
};
const CLUSTER: Record<string, Connect> = {
  'node-redis': (socket, keyPrefix) => open(createCluster({ rootNodes: [{ socket }], keyPrefix })),
  ioredis: (server, keyPrefix) => open(new Cluster([server], { keyPrefix, lazyConnect })),
  'ioredis with scaleReads': (server, keyPrefix) =>
    open(new Cluster([server], { keyPrefix, lazyConnect, scaleReads: 'all' })),
};
const SENTINEL: Record<string, Connect> = {
  'node-redis': (server, keyPrefix) =>
    open(createSentinel({ name: 'main', sentinelRootNodes: [server], keyPrefix, replicaPoolSize: 1 })),
  ioredis: (server, keyPrefix) =>
    open(new Redis({ name: 'main', sentinels: [server], keyPrefix, lazyConnect, failoverDetector: true })),
};

const addressOf = ({ host, port }: RedisServer) => ({ host, port });
const keysOf = async ({ cli }: RedisServer): Promise<string[]> => (await cli('keys', '*')).split('\n').filter(Boolean);

/** Two replicas of one application. */
async function replicas(stores: CacheStore[], settings: ClientSettings = {}, handler = numbered()) {
  const [server, logger] = [await serve(handler), new Lines()];
  const [writer, reader] = stores.map((store) =>
    build(Api, { url: server.url, logger, cache: { ttl: '1m', ...settings.cache, store } }),
  );
  return { writer: writer!, reader: reader!, logger, server };
}

/** Two replicas of production share a cache and a limit, and one of staging shares neither. */
async function expectSharing(connect: (prefix: string) => Promise<RedisStore>): Promise<void> {
  const [{ url }, logger] = [await serve(numbered()), new Lines()];
  const [first, second, staging] = (await Promise.all(['prod:', 'prod:', 'staging:'].map(connect))).map((store) =>
    build(Api, {
      ...{ url, logger, cache: { ttl: '1m', store } },
      methods: { post: { rateLimit: { limit: 1, period: '1h', store } } },
    }),
  );
  expect([await staging!.get(), await first!.get(), await second!.get()]).toEqual([1, 2, 2]);
  expect([await second!.post('a'), await first!.get(), await staging!.get()]).toEqual([3, 4, 1]);
  await expect(first!.post('a')).rejects.toMatchObject({ reason: 'rate-limited' });
  expect([await staging!.post('a'), logger.warnings]).toEqual([5, []]);
}

describe('RedisStore', () => {
  it.each(Object.entries(SINGLE))('works with %s and its keyPrefix', async (_, connect) => {
    const redis = await startRedis();
    await expectSharing(async (prefix) => new RedisStore(await connect(addressOf(redis), prefix), { prefix: 'app:' }));
    expect((await keysOf(redis)).filter((key) => !/^(prod|staging):app:feign:/.test(key))).toEqual([]);
  });

  it.each(Object.entries(PLAIN))('works with %s and a prefix', async (_, connect) => {
    const redis = await startRedis();
    await expectSharing(async (prefix) => new RedisStore(await connect(addressOf(redis)), { prefix }));
  });

  it.each(Object.entries(CLUSTER))('works on a Cluster with %s', async (_, connect) => {
    const nodes = await startCluster();
    await expectSharing(async (prefix) => new RedisStore(await connect(addressOf(nodes[0]!), prefix)));
    expect((await Promise.all(nodes.map(keysOf))).filter((keys) => keys.length > 0).length).toBeGreaterThan(1);
  });

  it.each(Object.entries(SENTINEL))(
    'works through Sentinel with %s, also after a failover',
    async (_, connect) => {
      const { master, replica, sentinel } = await startSentinel();
      const store = async (prefix?: string) => new RedisStore(await connect(addressOf(sentinel), prefix));
      await expectSharing(store);
      const { writer, reader } = await replicas([await store(), await store()]);
      await sentinel.cli('sentinel', 'failover', 'main');
      await until(async () => (await replica.cli('role')).startsWith('master'));
      await master.stop();
      await until(async () => (await writer.get()) === (await reader.get()));
      const written = (await writer.put('a')) as number;
      expect(await reader.get()).toBe(written + 1);
    },
    60_000,
  );

  it('refuses an option that it does not know', () =>
    expect(() => new RedisStore(createClient(), { keyPrefix: 'a' } as never)).toThrow('one option, prefix'));
});

const overKeyv = (server: RedisServer): Keyv => {
  const keyv = new Keyv({ store: new KeyvRedis(`redis://${server.host}:${server.port}`) });
  afterTest(() => keyv.disconnect());
  return keyv;
};
const STORES: Record<string, (server: RedisServer) => CacheStore | Promise<CacheStore>> = {
  'node-redis': async (server) => new RedisStore(await nodeRedis(addressOf(server))),
  ioredis: async (server) => new RedisStore(await SINGLE.ioredis!(addressOf(server))),
  Keyv: overKeyv,
  'cache-manager, in layers': (server) => createCache({ stores: [new Keyv(), overKeyv(server)] }),
};

describe.each(Object.entries(STORES))('through %s, a Redis', (_, create) => {
  async function start(settings?: ClientSettings, handler?: Handler) {
    const redis = await startRedis();
    const stores = [await create(redis), await create(redis)];
    // Keyv connects on first use.
    for (const store of stores) await store.get('any');
    return { redis, ...(await replicas(stores, settings, handler)) };
  }

  it('that is full still evicts, and serves what it has', async () => {
    const { redis, writer, reader, logger } = await start();
    expect([await reader.get(), await reader.find(1), await writer.get()]).toEqual([1, 2, 1]);
    await redis.cli('config', 'set', 'maxmemory', '1');
    expect([await writer.put('a'), await reader.get(), await reader.find(1)]).toEqual([3, 4, 2]);
    expect(logger.warnings.at(-1)).toContain('OOM');
  });

  it('that is paused stalls no call, and takes the one eviction before the writer has closed', async () => {
    const { redis, writer, reader, logger } = await start();
    await reader.get();
    await reader.find(1);
    await redis.cli('client', 'pause', '2000');
    expect([await writer.find(2), await writer.put('a')]).toEqual([3, 4]);
    expect(logger.warnings.at(-1)).toContain('no answer within 200 ms');
    await Feign.close(writer);
    expect([await reader.get(), await reader.find(1)]).toEqual([5, 2]);
  });

  it('drops the keys of 5,000 paths soon after their entries', async () => {
    const { redis, reader } = await start({ cache: { ttl: '1s' } });
    await Promise.all(
      times(10, async (lane) => {
        for (let id = lane; id < 5000; id += 10) await reader.find(id);
      }),
    );
    expect((await keysOf(redis)).length).toBeGreaterThan(100);
    await until(async () => (await keysOf(redis)).length === 2);
  }, 120_000);

  it('that is slow to take 10 MB still serves small replies', async () => {
    const sized: Handler = (...args) => json(args[1].url.endsWith('large') ? 'x'.repeat(10e6) : args[2])(...args);
    const { redis, reader, server } = await start({}, sized);
    await reader.find('small');
    server.handler = (...args) => redis.cli('client', 'pause', '400').then(() => sized(...args));
    await reader.find('large');
    server.handler = sized;
    await until(async () => (await keysOf(redis)).filter((key) => key.includes('reply')).length === 2);
    expect(await reader.find('small')).toBe(1);
  });
});

it("RedisStore keeps an entry for its whole ttl, however old its URL's version is", async () => {
  const redis = await startRedis();
  const store = new RedisStore(await nodeRedis(addressOf(redis)));
  const { writer, reader } = await replicas([store, store]);
  await reader.find(1, { page: 1 });
  for (const key of await keysOf(redis))
    if (Number(await redis.cli('ttl', key)) < 1000) await redis.cli('pexpire', key, '1500');
  await reader.find(1, { page: 2 });
  await sleep(1600);
  expect(await writer.find(1, { page: 2 })).toBe(2);
});
