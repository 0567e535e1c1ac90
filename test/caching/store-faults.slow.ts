import { expect, it } from '@jest/globals';
import { Feign } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { numbered, OpenStore } from '../support/caching.js';
import { build, connect, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { reply } from '../support/server.js';

it('a store that has missed more than 10,000 evictions loses all replies of the client in their place', async () => {
  stopClock();
  const store = new OpenStore();
  const cache = { ttl: '1h', store };
  const { client: reader, server } = await connect(Api, { cache }, numbered());
  const writer = build(Api, { url: server.url, cache });
  expect([await reader.find(1), await reader.find(1)]).toEqual([1, 1]);

  store.before = () => Promise.reject(new Error('down'));
  server.handler = (response, request, count) =>
    reply(204, '', { Location: `/a/${count}`, 'Content-Location': `/b/${count}` })(response, request, count);
  for (let batch = 0; batch < 51; batch++) await Promise.all(times(100, () => writer.put('a')));
  store.before = () => undefined;
  await Feign.close(writer);

  server.handler = numbered();
  expect(await reader.find(1)).not.toBe(1);
}, 300_000);
