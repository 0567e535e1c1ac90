import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignClient } from 'nestjs-feign';
import { Headers, Param, RequestLine } from 'nestjs-feign/openfeign';
import { GetMapping, PathVariable, PostMapping, RequestBody } from 'nestjs-feign/spring';
import { XmlEncoder } from 'nestjs-feign/xml';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { connect, Lines, startupError } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { recipe } from '../support/recipes.js';
import { type Handler, json, reply } from '../support/server.js';

describe('a ported declaration', () => {
  async function sent(type: ReturnType<typeof declared>, args: unknown[] = [], settings: ClientSettings = {}) {
    const { client, server } = await connect(type, settings);
    await client.call(...args);
    return server.last;
  }

  it("may have @RequestLine's attributes", async () => {
    const line = RequestLine({ value: 'GET /{a}?b={b}', decodeSlash: true, collectionFormat: 'CSV' });
    expect((await sent(declared(line, Param('a'), Param('b')), ['x/y', [1, 2]])).url).toBe('/x/y?b=1,2');
  });

  it.each([
    [String.raw`\p{Alnum}+`, 'a1', 'a-'],
    [String.raw`[\p{Lower}\-]+`, 'a-b', 'A'],
    [String.raw`\P{Digit}`, 'a', '1'],
    [String.raw`\p{IsLatin}\-\pL`, 'é-ж', 'ж-ж'],
    [String.raw`(?i)\Aa\Q.+\E\z`, 'A.+', 'Abb'],
  ])("may have Java's pattern %s", async (pattern, good, bad) => {
    const type = declared(GetMapping(`/{id:${pattern}}`), PathVariable('id'));
    expect(decodeURIComponent((await sent(type, [good])).url)).toBe(`/${good}`);
    await expect(sent(type, [bad])).rejects.toThrow('does not match');
  });

  it('sends the header that stands beside produces or consumes, in either order', async () => {
    const decorators = [
      PostMapping({ produces: 'a/a', consumes: 'text/a' }),
      Headers('Accept: b/b', 'Content-Type: text/b'),
    ];
    for (const order of [decorators, decorators.toReversed()])
      expect((await sent(declared(order, RequestBody()), ['x'])).headers).toMatchObject({
        accept: 'b/b',
        'content-type': 'text/b',
      });
  });

  it('sends files as parts, but bytes with a boundary as they are', async () => {
    const upload = (consumes: string, body: unknown) =>
      sent(declared(PostMapping({ consumes }), RequestBody()), [body]);
    const files = ['a.txt', 'b.txt'].map((name) => new File(['x'], name));
    expect((await upload('multipart/form-data', files)).text.match(/name="file"; filename="\w.txt"/g)).toHaveLength(2);
    expect((await upload('multipart/form-data; boundary=b', Buffer.from('--b--'))).text).toBe('--b--');
  });

  it.each([
    [undefined, '<a><b/><c>1</c><c></c></a>'],
    ['omit', '<a><c>1</c></a>'],
    ['nil', '<a><b NIL></b><c>1</c><c NIL></c></a>'],
  ] as const)('writes null in XML as nulls: %s says', async (nulls, expected) => {
    const { text } = await sent(declared(PostMapping(), RequestBody()), [{ a: { b: null, c: [1, null] } }], {
      encoder: new XmlEncoder({ nulls }),
    });
    expect(text).toBe(
      expected.replaceAll('NIL', 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"'),
    );
  });

  const toLogin: Handler = (...args) =>
    (args[1].url === '/login'
      ? reply(200, '<form>', { 'Content-Type': 'text/html' })
      : reply(302, '', { Location: '/login' }))(...args);

  it('fails at a login page if it accepts only JSON, and else warns once', async () => {
    const strict = await connect(declared(GetMapping({ produces: 'application/json' })), {}, toLogin);
    await expect(strict.client.call()).rejects.toThrow('was redirected to a web page');
    for (const responseType of [undefined, 'text'] as const) {
      const logger = new Lines();
      const { client } = await connect(Api, { logger, responseType }, toLogin);
      expect([await client.get(), await client.get()]).toEqual(['<form>', '<form>']);
      expect(logger.warnings).toEqual(
        responseType ? [] : [expect.stringContaining('Api#get: a call was redirected to a web page')],
      );
    }
  });

  it('is warned once for each method that no-store defeats cache.ttl', async () => {
    const logger = new Lines();
    const { client } = await connect(
      Api,
      { logger, cache: { ttl: '1m' } },
      json(1, 200, { 'Cache-Control': 'no-cache, no-store' }),
    );
    for (const id of [1, 2]) await Promise.all([client.get(), client.find(id)]);
    expect(logger.warnings.sort()).toEqual(
      ['find', 'get'].map((name): unknown => expect.stringMatching(`^Api#${name}: .*no-store`)),
    );
  });

  it("resolves with the manual's envelope recipe, with and without a body", async () => {
    const { enveloped } = recipe<{ enveloped: ClientSettings }>('envelope.ts');
    const { client, server } = await connect(Api, enveloped, reply(200));
    expect(await client.put('a')).toBeUndefined();
    server.handler = json({ code: 0, data: 1 });
    expect(await client.get()).toBe(1);
  });
});

it.each([
  [GetMapping(['/a', '/b']), "several values of 'path'"],
  [GetMapping('/{id:a++}'), 'the pattern a++ has a form (nothing to repeat), which JavaScript lacks'],
  [GetMapping('/{id:[a-z&&[^b]]}'), 'has &&, which JavaScript lacks'],
  [RequestLine({ value: 'GET /{id}', encoded: true } as never), "unknown setting 'methods.call.encoded'"],
])('what cannot be ported is refused by name %#', (decorator, message) => {
  expect(startupError(declared(decorator, Param('id')))).toContain(message);
});

it.each([true, false])('each of qualifiers injects the client, with primary: %s', async (primary) => {
  @FeignClient({ name: `qualified-${primary}`, url: 'a', qualifiers: ['one', 'two'], primary })
  class Qualified extends Api {}
  const { app } = await startFeign({ clients: [Qualified] });
  expect(app.get('one')).toBeInstanceOf(Qualified);
  expect(app.get('two')).toBe(app.get('one'));
});
