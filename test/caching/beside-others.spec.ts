import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it, jest } from '@jest/globals';
import Keyv from 'keyv';
import { FeignTimeoutError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { numbered } from '../support/caching.js';
import { build, connect, failure, times, until } from '../support/clients.js';
import { inTurn, json, reset, serve } from '../support/server.js';

const cache = { ttl: '1m' };
const counting = numbered();
const never = (): Promise<never> => new Promise(() => undefined);

describe('the cache beside other features', () => {
  it("decodes a shared reply in each caller's own context", async () => {
    const user = new AsyncLocalStorage<string>();
    const { client, server } = await connect(Api, { cache, decoder: { decode: () => user.getStore() } });
    expect(await Promise.all(['ann', 'bob'].map((name) => user.run(name, () => client.get())))).toEqual(['ann', 'bob']);
    expect(server.requests).toHaveLength(1);
  });

  it('evicts after a write whose repetition is refused', async () => {
    const { client } = await connect(Api, { cache }, inTurn(json('old'), reset, json({}, 404), json('new')));
    await client.get();
    await failure(client.put('a'));
    expect(await client.get()).toBe('new');
  });

  it("reads a Location without the instance's base path", async () => {
    const server = await serve((...args) => json(args[2], 200, { Location: '/api/items/1' })(...args));
    const client = build(Api, { cache, loadBalancer: { servers: [`${server.url}/api`] } });
    expect([await client.find(1), await client.post('a'), await client.find(1)]).toEqual([1, 2, 3]);
  });

  it('makes up for a missed eviction, for other replicas too', async () => {
    const [store, { url }] = [new Keyv(), await serve(counting)];
    const [writer, reader] = times(2, () => build(Api, { url, cache: { ...cache, store } }));
    await reader!.get();
    jest.spyOn(store, 'set').mockResolvedValueOnce(false);
    await writer!.put('a');
    await until(async () => (await reader!.get()) !== 1);
    expect(await reader!.get()).toBe(3);
  });

  it('keeps to the timeout in an identity, on a hit, and before a wait', async () => {
    const waiting = await connect(Api, { cache, timeout: 20, identity: { of: never } });
    await expect(waiting.client.get()).rejects.toBeInstanceOf(FeignTimeoutError);
    const decode = jest.fn<() => unknown>(never).mockReturnValueOnce(1);
    const { client } = await connect(Api, { cache, decoder: { decode } });
    await client.get();
    await expect(client.get({ timeout: 20 })).rejects.toBeInstanceOf(FeignTimeoutError);
    const busy = await connect(Api, { cache, timeout: '5s' }, json({}, 429, { 'Retry-After': '10' }));
    await expect(busy.client.get()).rejects.toMatchObject({ status: 429 });
  });

  it("stores no answer to one caller's condition", async () => {
    const { client } = await connect(
      Api,
      { cache },
      inTurn(json({}, 412, { 'Cache-Control': 'max-age=60' }), json('ok')),
    );
    await failure(client.get({ headers: { 'If-Match': '"a"' } }));
    expect(await client.get()).toBe('ok');
  });
});
