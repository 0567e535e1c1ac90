import { describe, expect, it, jest } from '@jest/globals';
import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import Keyv from 'keyv';
import type { CacheStore } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { numbered } from '../support/caching.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, Lines } from '../support/clients.js';
import { serve } from '../support/server.js';

const counting = numbered();

describe('a store of the cache', () => {
  async function fromNest(): Promise<CacheStore> {
    const { app } = await startFeign({ clients: [] }, { imports: [CacheModule.register()] });
    return app.get(CACHE_MANAGER);
  }

  it.each([() => new Keyv(), fromNest])('is shared by replicas, and shows no secret in its keys %#', async (create) => {
    const [store, { url }] = [await create(), await serve(counting)];
    const set = jest.spyOn(Keyv.prototype, 'set');
    afterTest(() => set.mockRestore());
    const replica = (bearer: string) => build(Api, { url, auth: { bearer }, cache: { ttl: '1m', store } });
    const [first, second, other] = [replica('secret'), replica('secret'), replica('other')];
    expect([await first.get(), await second.get(), await other.get()]).toEqual([1, 1, 2]);
    await other.put('a');
    expect(await first.get()).toBe(4);
    expect(JSON.stringify(set.mock.calls)).not.toMatch(/secret|items/);
  });

  const BROKEN = {
    down: () => Promise.reject(new Error('refused')),
    throwing: () => JSON.parse('{') as unknown,
    silent: () => new Promise(() => undefined),
    'full of nonsense': () => ({ body: 'x' }),
  };

  it.each(Object.entries(BROKEN))('that is %s fails no call, and warns once', async (_, answer) => {
    const logger = new Lines();
    const { client } = await connect(
      Api,
      { logger, cache: { ttl: '1m', store: { get: answer, set: answer } } },
      counting,
    );
    expect([await client.get(), await client.get(), await client.put('a')]).toEqual([1, 2, 3]);
    expect(logger.warnings).toEqual([expect.stringContaining('its store fails')]);
  });

  it.each(Object.entries(BROKEN))(
    'of the rate limit that is %s leaves the limit to the process',
    async (_, reserve) => {
      const logger = new Lines();
      const { client } = await connect(Api, {
        logger,
        rateLimit: { limit: 1, period: '1h', store: { reserve } as never },
      });
      await client.get();
      await expect(client.get()).rejects.toMatchObject({ reason: 'rate-limited' });
      expect(logger.warnings).toEqual([expect.stringContaining('kept locally')]);
    },
  );

  it('that has missed a write serves nothing from before it', async () => {
    const store = new Keyv();
    const { client } = await connect(Api, { cache: { ttl: '1m', store } }, counting);
    await client.get();
    jest.spyOn(store, 'set').mockResolvedValueOnce(false);
    await client.put('a');
    expect([await client.get(), await client.get()]).toEqual([3, 3]);
  });
});
