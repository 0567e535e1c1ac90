import { describe, expect, it } from '@jest/globals';
import { Body, Get, Param, Post, Query } from '@nestjs/common';
import { type ClientSettings, Format, Paged } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { type Class, collect, connect } from '../support/clients.js';
import { type Declared, declared } from '../support/declare.js';
import { inTurn, json, reply, reset, serve } from '../support/server.js';

const DAY = new Date('2026-01-31T15:04:05Z');

async function sent(type: Class<Declared>, args: unknown[], settings: ClientSettings = {}) {
  const { client, server } = await connect(type, settings);
  await client.call(...args);
  return server.last;
}

describe('a request', () => {
  it('keeps nulls, repeated names and the kind of a body beside a format', async () => {
    const format = Format({ d: 'date' });
    const post = declared(Post('a'), [Body(), format]);
    expect((await sent(post, [{ d: DAY, clear: null }])).text).toBe('{"d":"2026-01-31","clear":null}');
    const pairs = new URLSearchParams(`a=1&a=2&d=${DAY.toISOString()}`);
    expect((await sent(post, [pairs])).text).toBe('a=1&a=2&d=2026-01-31');
    expect((await sent(declared(Get('a'), [Query(), format]), [pairs])).url).toBe('/a?a=1&a=2&d=2026-01-31');
  });

  it.each([
    ['svc/:a(ids=[1,2])', '/svc/x%2Fy(ids=[1,2])'],
    ['files/:a(*)', '/files/x/y'],
    ['u/{/:a}', '/u/x%2Fy'],
  ])('follows the path %s', async (path, url) => {
    expect((await sent(declared(Get(path), Param('a')), ['x/y'], { decodeSlash: false })).url).toBe(url);
  });

  it('writes a value whose toJSON gives a date', async () => {
    const { url } = await sent(declared(Get('a'), Query('q')), [{ toJSON: () => DAY }]);
    expect(url).toBe('/a?q=2026-01-31T15%3A04%3A05.000Z');
  });

  it('sends a cookie key as the server issued it', async () => {
    const auth = { apiKey: { name: 'sid', value: 's%3Aabc.def', in: 'cookie' } } as const;
    expect((await sent(declared(Get('a')), [], { auth })).headers.cookie).toBe('sid=s%3Aabc.def');
  });

  it('has no query key once a redirect has left the origin', async () => {
    const other = await serve((response) => response.writeHead(302, { Location: `${server.url}/admin` }).end());
    const auth = { apiKey: { name: 'key', value: 'k', in: 'query' } } as const;
    const { client, server } = await connect(Api, { auth }, inTurn(reply(302, '', { Location: other.url }), json(1)));
    await client.get();
    expect(server.requests.map(({ url }) => url)).toEqual(['/items?key=k', '/admin']);
  });

  it('for a later page has the formats of the first, whatever the responseType', async () => {
    const next = ({ body }: { body: unknown }) => ((body as number[])[0] === 1 ? { ids: [3, 4] } : undefined);
    const type = declared([Get('a'), Paged({ next })], [Query('ids'), Format('csv')]);
    const { client, server } = await connect(type, { responseType: 'none' }, inTurn(json([1]), json([2])));
    expect(await collect(client.call([1, 2]) as unknown as AsyncIterable<number>)).toEqual([1, 2]);
    expect(server.requests.map(({ url }) => url)).toEqual(['/a?ids=1,2', '/a?ids=3,4']);
  });

  it('with many backslashes in its body still gets its error', async () => {
    const { client } = await connect(Api, {}, reset);
    await expect(client.post({ note: `"a":"${'\\'.repeat(500)}x` })).rejects.toMatchObject({ code: 'ECONNRESET' });
  });

  it('whose reply has a wide charset that is not known fails', async () => {
    const { client } = await connect(Api, {}, reply(200, 'a\0\0\0', { 'Content-Type': 'text/plain; charset=utf-32' }));
    await expect(client.get()).rejects.toThrow('the charset utf-32 is unknown');
  });
});
