import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { later, numbered, OpenStore } from '../support/caching.js';
import { connect, Lines } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';

async function storedIn<Store extends OpenStore>(store: Store, headers: Record<string, string> = {}) {
  stopClock();
  later(0);
  const logger = new Lines();
  return { store, logger, ...(await connect(Api, { logger, cache: { ttl: '1m', store } }, numbered(headers))) };
}

const replyIn = ({ entries }: OpenStore) => [...entries].find(([key]) => key.startsWith('feign:reply:'))![1];

describe('a store', () => {
  it('that has failed is left alone for five seconds', async () => {
    const { client, store } = await storedIn(new OpenStore());
    await client.get();
    store.before = () => Promise.reject(new Error('down'));
    await client.get();
    store.before = () => undefined;
    advance(4999);
    expect(await client.get()).toBe(3);
    advance(1);
    expect(await client.get()).toBe(1);
  });

  it('that has cut an entry short does not get it served', async () => {
    const { client, store, logger } = await storedIn(new OpenStore());
    await client.get();
    const entry = replyIn(store);
    entry.value = entry.value.slice(0, -4);
    expect(await client.get()).toBe(2);
    expect(logger.warnings).toEqual([expect.stringContaining('an entry is skipped')]);
  });

  it('that answers a write with false is named in a warning', async () => {
    const [logger, store] = [new Lines(), { get: () => undefined, set: () => false }];
    const { client } = await connect(Api, { logger, cache: { ttl: '1m', store } });
    expect(await client.get()).toBe('ok');
    expect(logger.warnings).toEqual([expect.stringContaining('it has refused a value')]);
  });

  it('that is full still evicts, if it can delete', async () => {
    class Deleting extends OpenStore {
      delete = (key: string): boolean => this.entries.delete(key);
    }
    const { client, store } = await storedIn(new Deleting());
    await client.get();
    const keys = store.entries.size;
    store.before = (command) => command === 'set' && Promise.reject(new Error('full'));
    await client.put('a');
    expect(store.entries.size).toBe(keys - 1);
  });

  it.each<[Record<string, string>, number]>([
    [{}, 60],
    [{ ETag: '"a"' }, 600],
    [{ 'Cache-Control': 'stale-if-error=120' }, 180],
    [{ 'Cache-Control': 'stale-if-error=9999999' }, 86_400],
  ])('keeps a reply with a ttl of a minute and %j for %i s', async (headers, seconds) => {
    const { client, store } = await storedIn(new OpenStore(), headers);
    await client.get();
    expect(replyIn(store).ttl / 1000).toBe(seconds);
  });
});
