import { describe, expect, it } from '@jest/globals';
import { collect, connect, failure, TRANSPORTS } from '../support/clients.js';
import { command } from '../support/command.js';
import { type Handler, inTurn, json, reply } from '../support/server.js';
import { SHOP_CALLS } from './shop-calls.js';
import { ProblemError, ShopClient } from './shop/index.js';

it('the generated client of these tests is fresh', async () => {
  expect(
    await command(
      'generate',
      'test/openapi/shop.yaml',
      '--out',
      'test/openapi/shop',
      '--zod',
      '--int64',
      'bigint',
      '--check',
    ),
  ).toMatchObject({ code: 0, errors: '' });
});

describe.each(TRANSPORTS)('a generated client on %s', (transport) => {
  const auth = { apiKey: { name: 'X-Key', value: 'k' } };
  const shop = (handler: Handler) => connect(ShopClient, { transport, auth }, handler);
  async function sent(name: keyof typeof SHOP_CALLS) {
    const { client, server } = await shop(reply(204));
    await SHOP_CALLS[name](client);
    return server.last;
  }

  it.each([
    ['simple', '/simple/5/1,2/r,3,g,4/r=3,g=4'],
    ['label', '/label/.1,2/.1.2'],
    ['matrix', '/matrix/;list=1,2/;items=1;items=2/;r=3;g=4'],
    ['query', '/query?each=1&each=2&commas=1,2&pipes=1|2&joined=r,3,g,4&deep[r]=3&deep[g]=4&json={"r":3,"g":4}'],
  ] as const)('writes the styles of %s', async (name, url) => {
    expect(decodeURIComponent((await sent(name)).url)).toBe(url);
  });

  it('writes headers, cookies, forms and parts', async () => {
    expect((await sent('query')).headers).toMatchObject({
      'x-list': '1,2',
      'x-pairs': 'r=3,g=4',
      cookie: 'cart=c1',
      'x-key': 'k',
    });
    expect([...new URLSearchParams((await sent('rename')).text)]).toEqual([['name', 'a b']]);
    expect((await sent('upload')).text).toMatch(/name="file"; filename="a.png"[^]*png[^]*name="title"\r\n\r\nt\r\n/);
  });

  it('writes the rare styles', async () => {
    const { client, server } = await shop(reply(204));
    await client.rare({ r: 1, g: 2 }, { ids: [5, 6] }, { spaces: [1, 2], flat: { r: 3, g: 4 } });
    expect([server.last.url, server.last.text]).toEqual(['/rare/.r=1.g=2?spaces=1%202&r=3&g=4', 'ids=5,6']);
  });

  it('checks a reply, keeping unknown fields and exact integers', async () => {
    const text = '{"id":9007199254740993,"kind":"dog","name":"Rex","barks":true,"extra":1}';
    const { client } = await shop(
      inTurn(reply(201, text, { 'Content-Type': 'application/json' }), json({ kind: 'dog' })),
    );
    expect(await SHOP_CALLS.addPet(client)).toMatchObject({ id: 9007199254740993n, extra: 1 });
    await expect(SHOP_CALLS.addPet(client)).rejects.toMatchObject({ name: 'FeignDecodeError' });
  });

  it('throws the class of an error reply', async () => {
    const error = await failure(SHOP_CALLS.addPet((await shop(json({ code: 'taken' }, 409))).client));
    expect(error instanceof ProblemError && error.body.code).toBe('taken');
  });

  it('reads bytes without credentials, and events', async () => {
    const events = reply(200, 'data: {"r":1,"g":2}\n\n', { 'Content-Type': 'text/event-stream' });
    const { client, server } = await shop(inTurn(reply(200, 'png'), events));
    expect([String(await client.download()), server.last.headers['x-key']]).toEqual(['png', undefined]);
    expect(await collect(client.events())).toEqual([{ r: 1, g: 2 }]);
  });
});
