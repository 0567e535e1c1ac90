// `project/shop.client.feign.ts` is the command's output for the client beside it, which command.slow.ts checks.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import {
  type ClientSettings,
  type ClientTypes,
  decoderByMediaType,
  FeignClient,
  FeignDecodeError,
  FullResponse,
  Stream,
  Typed,
} from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { firstValueFrom } from 'rxjs';
import { startFeign } from '../support/apps.js';
import { build, collect, connect, failure, Lines, startupError } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, json, reply, serve } from '../support/server.js';
import { Price, Wallet } from './project/dtos.js';
import { ShopClient } from './project/shop.client.js';

const JSON_TYPE = 'application/json';
const HTML = 'text/html';
const ISO = '2026-03-01T10:00:00.000Z';
const AT = new Date(ISO);
const SENT_USER = { name: 'Ada', joinedAt: ISO };
const USER = { name: 'Ada', joinedAt: AT };

type Method = keyof ShopClient;
const labelled = (type: string, body: string | Buffer): Handler => reply(200, body, { 'Content-Type': type });

/** Calls a method that is answered by this handler, or with this text as JSON. */
async function call(method: Method, response: Handler | string, settings: ClientSettings = {}) {
  const logger = new Lines();
  const handler = typeof response === 'string' ? labelled(JSON_TYPE, response) : response;
  const { client } = await connect(ShopClient, { logger, ...settings }, handler);
  const result = (client[method] as () => Promise<unknown> | AsyncIterable<unknown>)();
  const value = Symbol.asyncIterator in result ? await collect(result) : await result;
  return { value, warnings: logger.warnings };
}

async function expectResult(method: Method, response: Handler | string, expected: unknown, settings?: ClientSettings) {
  expect(await call(method, response, settings)).toEqual({ value: expected, warnings: [] });
}

async function refusal(method: Method, response: Handler | string, settings?: ClientSettings): Promise<string> {
  const error = await failure(call(method, response, settings));
  expect(error).toBeInstanceOf(FeignDecodeError);
  return error.message;
}

describe('a single value', () => {
  it.each<[Method, string, string, unknown]>([
    ['flag', HTML, 'false', false],
    ['flag', JSON_TYPE, 'true', true],
    ['count', HTML, '42', 42],
    ['count', 'application/octet-stream', '-1.5\n', -1.5],
    ['count', JSON_TYPE, '"7"', 7],
    ['text', JSON_TYPE, 'not quoted', 'not quoted'],
    ['text', JSON_TYPE, '"quoted"', 'quoted'],
    ['text', JSON_TYPE, '12.50', '12.50'],
    ['text', JSON_TYPE, 'null', 'null'],
    ['text', JSON_TYPE, '{"a": 1}', '{"a": 1}'],
    ['text', HTML, '"as sent"', '"as sent"'],
    ['text', HTML, '[not JSON', '[not JSON'],
    ['text', HTML, '', ''],
    ['maybeText', HTML, '', null],
    ['maybeText', JSON_TYPE, 'null', null],
    ['textOrNumber', JSON_TYPE, '5', 5],
    ['textOrNumber', JSON_TYPE, '"5"', '5'],
    ['textOrUser', HTML, JSON.stringify(SENT_USER), USER],
    ['status', HTML, 'active', 'active'],
    ['status', JSON_TYPE, '"closed"', 'closed'],
    ['priority', JSON_TYPE, '"2"', 2],
    ['id', HTML, '9007199254740993', 9007199254740993n],
    ['instant', JSON_TYPE, `"${ISO}"`, AT],
    ['instant', HTML, ISO, AT],
    ['user', 'text/plain', JSON.stringify(SENT_USER), USER],
  ])('for %s, labelled %s, is read from %j', (method, type, body, expected) =>
    expectResult(method, labelled(type, body), expected),
  );
});

describe('the type takes the place of a decorator for', () => {
  it('a Buffer', () => expectResult('bytes', '{"a":1}', Buffer.from('{"a":1}')));
  it('void', () => expectResult('nothing', 'OK, which is no JSON', undefined));
  it('a FeignResponse', () =>
    expectResult('full', json(SENT_USER, 201), expect.objectContaining({ status: 201, body: USER })));
  it('a FeignStream', () => expectResult('stream', json([SENT_USER, SENT_USER]), [USER, USER]));

  it('a Readable', async () => {
    const { client } = await connect(ShopClient, {}, json('file'));
    const body = await client.download();
    expect([body instanceof Readable, await text(body)]).toEqual([true, '"file"']);
  });

  it('an Observable, although it is imported as a type', async () => {
    const { client } = await connect(ShopClient, {}, json(SENT_USER));
    expect(await firstValueFrom(client.observable())).toEqual(USER);
  });
});

describe('the type is checked in', () => {
  const events = (body: string): Handler => labelled('text/event-stream', body);

  it('server-sent events', async () => {
    await expectResult('numbers', events('data: 1\n\ndata:\n\ndata: 2.5\n\ndata: [DONE]\n\ndata: x\n\n'), [1, 2.5]);
    await expectResult('events', events(`id: 7\ndata: ${JSON.stringify(SENT_USER)}\n\n`), [{ id: '7', data: USER }]);
    expect(await refusal('stream', events('data: {"name":true}\n\n'))).toContain("at 'name', expected a string");
  });

  it('pages and JSON Lines, with exact digits', async () => {
    const accounts = [{ id: 1n }, { id: 9007199254740993n, balance: '1.10' }];
    await expectResult('pages', '{"rows":[{"id":1},{"id":9007199254740993,"balance":1.10}]}', accounts);
    await expectResult(
      'accounts',
      labelled('application/x-ndjson', '{"id":1}\n{"id":9007199254740993,"balance":1.10}\n'),
      accounts,
    );
  });

  it('bare numbers of a stream or a page, with exact digits', async () => {
    await expectResult('amounts', '[12.50, "{\\"a\\":1}", 0.12345678901234567891]', [
      '12.50',
      '{"a":1}',
      '0.12345678901234567891',
    ]);
    await expectResult('ids', '[1, 9007199254740993]', [1n, 9007199254740993n]);
  });

  it("GraphQL's data, with exact digits", () =>
    expectResult('queryAccount', '{"data":{"account":{"id":9007199254740993,"balance":12.50}}}', {
      id: 9007199254740993n,
      balance: '12.50',
    }));

  it('SOAP, where a list of one looks like its item', () => {
    const result =
      '<s:FindResponse xmlns:s="urn:shop"><lines><size>2</size></lines><isOpen>1</isOpen><at/></s:FindResponse>';
    const envelope = `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>${result}</e:Body></e:Envelope>`;
    return expectResult('soap', labelled('text/xml', envelope), {
      lines: [{ size: 2 }],
      tags: [],
      isOpen: true,
      at: null,
    });
  });

  it('what a custom decoder leaves to the built-in decoding', async () => {
    const decoder = decoderByMediaType({ 'text/csv': { decode: () => 'csv' } });
    await expectResult('user', json(SENT_USER), USER, { decoder });
    await expectResult('flag', labelled(HTML, 'false'), false, { decoder });
    await expectResult('user', labelled('text/csv', 'a'), 'csv', { decoder });
  });

  it("GraphQL's data", () => expectResult('query', json({ data: { me: SENT_USER } }), USER));
  it('an inherited method', () => expectResult('inherited', json(SENT_USER), USER));

  it('a cache hit, which shares no value with another caller', async () => {
    const { client, server } = await connect(
      ShopClient,
      { methods: { user: { cache: { ttl: '1m' } } } },
      json(SENT_USER),
    );
    const [first, joined] = await Promise.all([client.user(), client.user()]);
    first.joinedAt.setTime(0);
    expect([joined, await client.user(), server.requests.length]).toEqual([USER, USER, 1]);
  });

  it('the test kit, also for a client with an override', async () => {
    const overrides = [{ client: ShopClient, path: 'v2' }];
    const { app } = await startFeign({ clients: [], overrides, configFiles: false }, { imports: [FeignTestingModule] });
    const mock = app.get(FeignMock);
    const shop = app.get(ShopClient);
    const collections = { byYear: new Map([[2026, AT]]), days: new Set([AT]), photo: Buffer.from('hi') };

    mock.on(ShopClient, 'user').reply(USER);
    mock.on(ShopClient, 'id').reply(9007199254740993n);
    mock.on(ShopClient, 'collections').reply(collections);
    mock.on(ShopClient, 'stream').reply([USER]);
    expect([
      await shop.user(),
      String(await shop.id()),
      await shop.collections(),
      await collect(shop.stream()),
    ]).toEqual([USER, '9007199254740993', collections, [USER]]);

    mock.on(ShopClient, 'user').status(200, { name: [] });
    await expect(shop.user()).rejects.toThrow("at 'name', expected a string, received a list");
  });
});

describe('a Date', () => {
  it.each([
    ['2026-03-01T11:00:00+01:00', 'Asia/Tokyo', ISO],
    ['2026-03-01T11:00+0100', 'UTC', ISO],
    ['2026-03-01T11:00:00.000000123+01:00[Europe/Oslo]', 'UTC', ISO],
    ['2026-03-01T10:00:00', 'UTC', ISO],
    ['2026-03-01T19:00:00', 'Asia/Tokyo', ISO],
    ['2026-03-01', 'Asia/Tokyo', '2026-02-28T15:00:00.000Z'],
    ['2026-03-29T02:30:00', 'Europe/Oslo', '2026-03-29T01:30:00.000Z'],
    ['2026-03-29T12:00:00', 'Europe/Oslo', '2026-03-29T10:00:00.000Z'],
    ['2026-10-25T02:30:00', 'Europe/Oslo', '2026-10-25T00:30:00.000Z'],
  ])('is read from %s in %s', (sent, timeZone, instant) =>
    expectResult('dto', json({ at: sent }), { at: new Date(instant) }, { timeZone }),
  );

  it.each([
    1772359200000,
    '1772359200',
    '2026-02-30T10:00:00.000Z',
    '2026-13-01T10:00:00.000Z',
    '2026-03-01T25:00',
    'March 1, 2026',
    '',
  ])('is not read from %j', async (at) =>
    expect(await refusal('dto', json({ at }))).toContain("at 'at', expected a date"),
  );
});

describe('a number', () => {
  it.each<ClientSettings>([{}, { preset: 'spring' }, { bigIntegers: 'bigint' }])(
    'keeps its digits as a bigint or a string, with %j',
    async (settings) => {
      for (const balance of ['12.50', '100.0', '7', '1e-8', '0.12345678901234567890123', '-9007199254740993']) {
        await expectResult(
          'account',
          `{"id":9007199254740993,"balance":${balance}}`,
          { id: 9007199254740993n, balance },
          settings,
        );
      }
    },
  );

  it('is read from text that is exactly a number', () =>
    expectResult('account', json({ id: '12', size: '-1.5e3' }), { id: 12n, size: -1500 }));

  it.each(['', ' 1', '0x10', '1px', '007', '1e999', '9007199254740993'])('is not read from %j', async (size) => {
    expect(await refusal('account', json({ id: 1, size }))).toContain("at 'size'");
  });

  it('is no bigint if it has a fraction, and no boolean', async () => {
    expect(await refusal('account', json({ id: 1.5 }))).toContain("at 'id', expected a whole number");
    expect(await refusal('account', json({ id: 1, isOpen: 1 }))).toContain("at 'isOpen', expected true or false");
  });

  it.each<ClientSettings>([{}, { preset: 'spring' }, { bigIntegers: 'bigint' }])(
    'gets a warning if it is declared as a number and is rounded, with %j',
    async (settings) => {
      const { warnings } = await call('account', '{"id":1,"size":9007199254740993}', {
        ...settings,
        replyTypes: 'strict',
      });
      expect(warnings).toEqual([expect.stringContaining("at 'size', the number may have been rounded")]);
    },
  );
});

describe('a missing value becomes the one that is declared:', () => {
  it('in a field', async () => {
    const { value } = await call('user', json({ ...SENT_USER, nick: null, manager: {} }), { replyTypes: 'strict' });
    expect(value).toMatchObject({ nick: undefined, manager: { since: null } });
  });

  it('for an empty body', () => expectResult('maybeUser', reply(200), null));
  it.each([204, 404])('for bytes and the status %i', (status) =>
    expectResult('maybeBytes', reply(status), null, { decode404: true }),
  );
  it('for null', () => expectResult('optionalUser', 'null', undefined));
  it('for a 404 with decode404', () => expectResult('maybeUser', reply(404), null, { decode404: true }));
});

describe('a class', () => {
  it('with methods or getters gives an instance', async () => {
    const { value } = await call(
      'wallet',
      json({ owner: 'ada', prices: [{ cents: 250, since: ISO, euros: 1 }], more: 1 }),
    );
    const wallet = value as Wallet;
    expect([wallet instanceof Wallet, wallet.prices[0] instanceof Price, wallet.prices[0]!.since]).toEqual([
      true,
      true,
      AT,
    ]);
    expect([wallet.total(), wallet.owner, Reflect.get(wallet, 'more')]).toEqual(['2.5 EUR', 'ADA', 1]);
  });

  it('keeps the value of a getter that the response cannot set, and needs none in a mapped type', async () => {
    const { value } = await call('person', json({ whole: { name: 'Ada' }, part: { cents: 1 } }), {
      replyTypes: 'strict',
    });
    expect(value).toMatchObject({ whole: { name: 'Ada' }, part: { cents: 1 } });
  });

  it('without any is only a shape', async () => {
    expect((await call('dto', json({ at: ISO }))).value!.constructor.name).toBe('Object');
  });
});

describe('a union', () => {
  it.each<[Method, unknown, unknown]>([
    ['shape', { kind: 'circle', drawnAt: ISO }, { kind: 'circle', drawnAt: AT }],
    ['shape', { kind: 'box', drawnAt: ISO, side: '2' }, { kind: 'box', drawnAt: ISO, side: 2 }],
    ['entry', { at: ISO, size: 1 }, { at: AT, size: 1 }],
    ['entry', { at: ISO, label: 'a' }, { at: ISO, label: 'a' }],
    ['entry', { at: ISO, size: 1, label: 'a' }, { at: AT, size: 1, label: 'a' }],
    ['summary', { id: 1, at: ISO }, { id: 1, at: AT }],
    ['boxed', { value: 5 }, { value: 5 }],
    ['boxed', { value: '5' }, { value: '5' }],
    ['textOrDate', { at: ISO }, { at: ISO }],
  ])('in %s reads %j', (method, sent, expected) => expectResult(method, json(sent), expected));

  it('names the field in the member whose tag matches', async () => {
    expect(await refusal('shape', json({ kind: 'square', drawnAt: ISO, side: [] }))).toContain(
      "at 'side', expected a number",
    );
  });

  it('converts nothing if no member fits', async () => {
    const sent = { at: ISO, size: [], label: [] };
    expect(await call('entry', json(sent), { replyTypes: 'warn' })).toEqual({
      value: sent,
      warnings: [expect.stringContaining("at 'size'")],
    });
  });
});

describe('what the checker makes of a type:', () => {
  it.each<[Method, unknown, unknown]>([
    ['page', { items: [SENT_USER], total: 1 }, { items: [USER], total: 1 }],
    ['tree', { at: ISO, children: [{ at: ISO, children: [] }] }, { at: AT, children: [{ at: AT, children: [] }] }],
    ['json', { a: [1, '2', null, { b: true }] }, { a: [1, '2', null, { b: true }] }],
    ['byName', { ada: SENT_USER }, { ada: USER }],
    ['byId', { ada: ISO }, { ada: AT }],
    ['collections', { photo: new Uint8Array([104, 105]) }, { photo: Buffer.from('hi') }],
    ['tuple', [ISO, '1'], [AT, 1]],
    ['row', ['a', ISO, ISO], ['a', AT, AT]],
    ['partial', { joinedAt: ISO }, { joinedAt: AT }],
    ['invoice', { due: ISO }, { due: AT }],
    ['branded', { id: 7 }, { id: '7' }],
    ['oddNames', { '#text': ISO, "it's | a[]": ISO }, { '#text': AT, "it's | a[]": AT }],
    [
      'collections',
      { byYear: { 2026: ISO }, days: [ISO], photo: 'aGk=' },
      { byYear: new Map([[2026, AT]]), days: new Set([AT]), photo: Buffer.from('hi') },
    ],
    ['collections', { photo: Buffer.from('hi') }, { photo: Buffer.from('hi') }],
    ['open', { extra: ISO, link: 'a', at: ISO }, { extra: ISO, link: 'a', at: AT }],
    ['generic', SENT_USER, SENT_USER],
  ])('%s reads %j', (method, sent, expected) => expectResult(method, json(sent), expected, { replyTypes: 'strict' }));
});

describe('replyTypes', () => {
  const SURPRISES: [Method, unknown, string][] = [
    ['users', [{ joinedAt: ISO }, { joinedAt: ISO }], "name', expected a string, but it is missing"],
    ['user', { ...SENT_USER, name: null }, "at 'name', expected a string, received null"],
    ['user', { ...SENT_USER, status: 'new' }, "at 'status', the value is none of those"],
    ['shape', { kind: 'star' }, "its 'kind' is none of those"],
    ['user', undefined, 'expected an object, but it is missing'],
  ];

  it.each(SURPRISES)('lenient warns once, and strict fails, for %s with %j', async (method, sent, problem) => {
    const logger = new Lines();
    const { client } = await connect(ShopClient, { logger }, json(sent));
    await client[method]();
    await client[method]();
    expect(logger.warnings).toEqual([expect.stringContaining(problem)]);
    expect(await refusal(method, json(sent), { replyTypes: 'strict' })).toContain(problem);
  });

  it('lenient fails for a wrong kind, and names the path but no value or key of the response', async () => {
    expect(await refusal('user', labelled(HTML, '<form>Log in</form>'))).toContain(
      'expected an object, received a string',
    );
    const message = await refusal('page', json({ items: [SENT_USER, { name: 'Bo', joinedAt: 'hush' }], total: 2 }));
    expect(message).toContain("at 'items[1].joinedAt', expected a date in ISO 8601, received a string");
    expect(message + (await refusal('byName', json({ hush: 1 })))).not.toContain('hush');
  });

  it('warn gives broken JSON as text', async () => {
    expect(await call('user', '{"a', { replyTypes: 'warn' })).toEqual({
      value: '{"a',
      warnings: [expect.stringContaining('expected an object')],
    });
  });

  it('warn never fails, and converts the rest', async () => {
    const outcome = await call('user', json({ name: [], joinedAt: ISO, more: 1 }), { replyTypes: 'warn' });
    expect(outcome).toEqual({
      value: { name: [], joinedAt: AT, more: 1 },
      warnings: [expect.stringContaining("at 'name'")],
    });
  });
});

describe('the type yields to', () => {
  it('@Returns', () => expectResult('withSchema', json({ at: ISO, dropped: 1 }), { at: ISO }));
  it('a custom decoder', () =>
    expectResult('user', json(SENT_USER), 'decoded', { decoder: { decode: () => 'decoded' } }));

  it.each<Method>(['user', 'bytes', 'nothing'])('responseType, in %s', (method) =>
    expectResult(method, '{}', '{}', { responseType: 'text' }),
  );

  it('a fallback', async () => {
    const { url } = await serve(reply(500));
    expect(await build(ShopClient, { url }, () => ({ user: () => 'unchecked' })).user()).toBe('unchecked');
  });
});

describe('a hostile response', () => {
  const nested = (open: string, inner: string, close: string, depth: number): string =>
    open.repeat(depth) + inner + close.repeat(depth);

  it.each<[Method, string]>([
    ['json', nested('[', '', ']', 100_000)],
    ['tree', nested(`{"at":"${ISO}","children":[`, '', ']}', 20_000)],
    ['chain', nested('{"next":', '{"x":1}', ',"x":1}', 20_000)],
  ])('cannot overflow the stack in %s', async (method, body) => {
    expect(await refusal(method, body)).toContain('nested more than 500 deep');
    expect((await call(method, body, { replyTypes: 'warn' })).warnings).toEqual([
      expect.stringContaining('nested more'),
    ]);
  });

  it('cannot make a union try its members without end', async () => {
    const { value } = await call('chain', nested('{"next":', `{"y":"${ISO}"}`, `,"y":"${ISO}"}`, 400));
    expect((value as { y: unknown }).y).toEqual(AT);
  });

  it.each<[Method, string]>([
    ['wallet', '{"__proto__":{"polluted":1},"constructor":1,"total":1,"prices":[]}'],
    ['byName', `{"__proto__":{"name":"a","joinedAt":"${ISO}","polluted":1}}`],
    ['oddNames', `{"__proto__":"${ISO}","constructor":"${ISO}"}`],
    ['json', '{"__proto__":{"polluted":1}}'],
  ])('changes no prototype in %s', async (method, body) => {
    const value = (await call(method, body)).value as object;
    const prototype = Object.getPrototypeOf(value) as object;
    expect(prototype.constructor.name).toBe(method === 'wallet' ? 'Wallet' : 'Object');
    expect([Object.hasOwn(value, '__proto__'), 'polluted' in value, Object.hasOwn(value, 'total')]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it('causes only so many warnings', async () => {
    const { warnings } = await call('tree', nested('{"children":[', '', ']}', 200));
    expect(warnings.length).toBeLessThanOrEqual(100);
  });
});

describe('start-up', () => {
  function typed(types: Partial<ClientTypes> | undefined, ...decorators: MethodDecorator[]) {
    const type = declared([Get(), ...decorators]);
    Typed((types && (() => ({ version: 1, methods: {}, ...types })))!)(type);
    return type;
  }

  it.each<[Partial<ClientTypes> | undefined, MethodDecorator[], string]>([
    [{}, [], 'Client#call: its class is @Typed, but the types have no entry for it'],
    [{ version: 2 }, [], 'the format 2'],
    [undefined, [], '@Typed takes the function ClientTypes'],
    [{ methods: { call: { promise: 'User' } } }, [], "do not define 'User'"],
    [{ methods: { call: { promise: 'string' } } }, [Stream()], 'its decorators contradict'],
    [{ methods: { call: { promise: 'string' } } }, [FullResponse()], 'its decorators contradict'],
  ])('stops for %j, and names the command', (types, decorators, problem) => {
    const message = startupError(typed(types, ...decorators));
    expect([message.includes(problem), message.includes('nestjs-feign types')]).toEqual([true, true]);
  });

  it('leaves a subclass unchanged, with a warning', async () => {
    const Parent = typed({ methods: { call: { promise: 'boolean' } } });
    @FeignClient('child')
    class Child extends Parent {}
    const logger = new Lines();
    const { client } = await connect(Child, { logger }, labelled(HTML, 'false'));
    expect([await client.call(), logger.warnings]).toEqual([
      'false',
      [expect.stringContaining('@Typed is not inherited')],
    ]);
  });
});
