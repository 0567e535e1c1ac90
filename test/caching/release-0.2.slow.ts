import { describe, expect, it } from '@jest/globals';
import { FeignClient } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { numbered, OpenStore } from '../support/caching.js';
import { serve } from '../support/server.js';

@FeignClient('users')
class Users extends Api {}

/** What release 0.2.0 stored for `GET /items` by the method `get` of the balanced client `users`. */
const URL_VERSION = 'feign:version:7NoRBFxW6EXnRHuidC3oYwNUtTuXwuIvefVJRYrDHBk';
const METHOD_VERSION = 'feign:version:G9Jzz5aR75h1UUPK5hFQ_MRdOPHt5XtavU1298k4jLY';
const LEFT = {
  [URL_VERSION]: 'f9f0c9f9-0468-4ba6-819a-b78d7edb32aa',
  [METHOD_VERSION]: '2a464db2-6dd8-465e-baa2-5ea422ea4e0a',
  'feign:reply:SJDy1-8_Lo_zBkT2VahMM5RVyKi-X2bbEnL1s9AL9Es':
    '[1,"SJDy1-8_Lo_zBkT2VahMM5RVyKi-X2bbEnL1s9AL9Esf9f0c9f9-0468-4ba6-819a-b78d7edb32aa2a464db2-6dd8-465e-baa2-5ea422ea4e0a",1,{"status":200,"headers":{"content-type":"application/json","date":"Sun, 20 Dec 2026 04:34:30 GMT","content-length":"1"},"lifetime":3600000,"isStrict":false,"born":1797741270045,"whileRevalidating":0,"ifError":0,"varied":""}]\nMQ==',
};

describe('beside replicas of release 0.2', () => {
  async function start() {
    const [store, server] = [new OpenStore(), await serve(numbered())];
    for (const [key, value] of Object.entries(LEFT)) await store.set(key, value, 1);
    const defaultConfiguration = { loadBalancer: { servers: [server.url] }, cache: { ttl: '1h', store } };
    const started = await startFeign({ clients: [Users], defaultConfiguration });
    return { ...started, store, server, users: started.app.get(Users) };
  }

  it('their entries are neither served nor disturbed', async () => {
    const { users, store, server, log } = await start();
    await users.get();
    for (const [key, value] of Object.entries(LEFT)) expect(await store.get(key)).toBe(value);
    for (const key of store.entries.keys())
      if (key.startsWith('feign:reply')) await store.set(key, Object.values(LEFT)[2]!, 1);
    expect([await users.get(), server.requests.length, log.warnings]).toEqual([2, 2, []]);
  });

  it.each([URL_VERSION, METHOD_VERSION])('their eviction of %s holds for us', async (key) => {
    const { users, store } = await start();
    expect([await users.get(), await users.get()]).toEqual([1, 1]);
    await store.set(key, '', 1);
    expect(await users.get()).toBe(2);
  });

  it('our write and our evict() hold for them', async () => {
    const { users, store, context } = await start();
    await users.put('a');
    expect([await store.get(URL_VERSION), await store.get(METHOD_VERSION)]).toEqual(['', LEFT[METHOD_VERSION]]);
    await context.evict('users');
    expect(await store.get(METHOD_VERSION)).toBe('');
  });
});
