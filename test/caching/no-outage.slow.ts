import { expect, it } from '@jest/globals';
import { inChild } from '../support/child.js';
import { times } from '../support/clients.js';
import { json, serve } from '../support/server.js';

const cache = { ttl: '1m' };

it.each([
  [{ coalesce: true }, 2],
  [{ cache }, 1],
])(
  'the cache serves 600 callers of one 200 KB reply in a 256 MB heap, with %j',
  async (sharing, requests) => {
    const server = await serve(json(times(7000, (id) => ({ id, tags: ['a'], of: {} }))));
    const outcome = await inChild({ settings: { url: server.url, ...sharing }, callers: 600 });
    expect([outcome, server.requests.length]).toEqual([{ result: '[7000]' }, requests]);
  },
  120_000,
);
