import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { type ClientSettings, onFeignEvent } from 'nestjs-feign';
import { build, type Class, collect, Lines, TRANSPORTS } from '../support/clients.js';
import { type Server, startShop } from './jvm.js';
import { ArgumentsClient, BodiesClient, ServiceClient } from './shop.client.js';

let shop: Server;
beforeAll(async () => void (shop = await startShop()));
afterAll(() => shop.kill());

const BYTES = Buffer.from([0, 255, 128, 10]);
const ORDER = {
  id: '9007199254740993',
  amount: '1.000000000000000001',
  tags: [],
  day: '2026-01-31',
  time: '2026-01-31T10:15:30.123456789',
  instant: '2026-01-31T22:15:30.120Z',
  note: null,
};
const TRIP = { address: { city: 'Ås & Øy' }, stops: [{ city: 'a+b' }, { city: '50%' }] };

describe.each(TRANSPORTS)('the real Spring service, on %s', (transport) => {
  const called = new Set<string>();
  let unsubscribe: () => void;
  beforeAll(() => void (unsubscribe = onFeignEvent('call', ({ route }) => called.add(route.replace('{color}', '')))));
  afterAll(() => unsubscribe());

  const client = <T extends object>(type: Class<T>, settings: ClientSettings = {}): T =>
    build(type, {
      transport,
      url: shop.url,
      preset: 'spring',
      apiVersion: type === (ServiceClient as Class) ? { header: 'X-Version' } : {},
      ...settings,
    });

  it('gets any text unchanged, and returns it unchanged', async () => {
    const [get, post] = [client(ArgumentsClient), client(BodiesClient)];
    const property = fc.asyncProperty(
      fc.oneof(fc.string({ minLength: 1 }), fc.string({ minLength: 1, unit: 'grapheme' })),
      async (text) => {
        expect([await get.query(text), await post.text(text), await get.names({ [`k${text}`]: text })]).toEqual([
          [text],
          text,
          { [`k${text}`]: text },
        ]);
        // Tomcat refuses these in a path, and Spring Security a dot segment.
        if (!/[/\\]|^\.\.?$/.test(text)) expect(await get.path(text)).toEqual([text]);
      },
    );
    await fc.assert(property, {
      seed: 22,
      numRuns: 150,
      examples: [['1.10'], ['true'], ['"a"'], ['{"a":1}'], ['a%20b'], ['a;b=c'], ['ids[]']],
    });
  });

  it('binds lists, numbers, dates, beans, headers and cookies', async () => {
    const get = client(ArgumentsClient);
    expect(await get.matrix('a b', 'dark;red')).toEqual(['a b', 'dark;red']);
    expect(await get.lists([1, 2], ['a b', 'c'])).toEqual({ ids: [1, 2], tags: ['a b', 'c'] });
    expect([await get.lists([], []), await get.lists(null, null)]).toEqual([
      { ids: [], tags: [] },
      { ids: null, tags: null },
    ]);
    expect(await get.numbers(ORDER.id, ORDER.amount, 0.1 + 0.2, false)).toEqual({
      id: ORDER.id,
      amount: ORDER.amount,
      ratio: 0.1 + 0.2,
      flag: false,
    });
    const { day, time, instant } = ORDER;
    const dates = { day, time, instant, german: day };
    expect(await get.dates(day, time, instant, day)).toEqual(dates);
    expect(await get.dates(new Date(2026, 0, 31), time, new Date(instant), new Date(2026, 0, 31, 23))).toEqual(dates);
    expect(await get.trip({ ...TRIP, params: new Map([['a.b', 'c']]) })).toEqual({ ...TRIP, params: { 'a.b': 'c' } });
    expect(await get.headers('a b, "c"', 'a b;%20')).toEqual(['a b, "c"', 'a b;%20']);
    expect(await collect(get.pages({ size: 2 }))).toEqual([1, 2, 3, 4, 5]);
  });

  it('reads and returns bodies of each kind', async () => {
    const post = client(BodiesClient);
    const [order, returned] = [
      { ...ORDER, signature: BYTES },
      { ...ORDER, signature: BYTES.toString('base64') },
    ];
    const { status, headers, body } = await post.order(order);
    expect([status, headers.get('x-order'), body]).toEqual([201, ORDER.id, returned]);
    expect((await post.order(body)).body).toEqual(returned);
    expect([await post.bytes(BYTES), await post.nothing()]).toEqual([BYTES, undefined]);
    expect(await post.form({ ...TRIP, params: new Map([['k', 'v']]) })).toEqual({ ...TRIP, params: { k: 'v' } });
    const [file, received] = [
      new File([BYTES], 'é 1.png', { type: 'image/png' }),
      { name: 'é 1.png', type: 'image/png', content: returned.signature },
    ];
    expect([await post.upload(file, order), await post.uploadAlone(file)]).toEqual([
      { ...received, order: returned },
      { ...received, order: null },
    ]);
  });

  it.each([{ header: 'X-Version' }, { query: 'version' }, { mediaType: 'v' }])(
    'chooses the version by %j',
    async (apiVersion) => {
      const service = client(ServiceClient, { apiVersion });
      expect([await service.first(), await service.second()]).toEqual([1, 2]);
    },
  );

  it('has its login page and its no-store explained', async () => {
    const logger = new Lines();
    const service = client(ServiceClient, { logger, methods: { port: { cache: { ttl: '1m' } } } });
    await service.account();
    expect([await service.port(), logger.warnings]).toEqual([
      shop.port,
      [expect.stringContaining('redirected to a web page'), expect.stringContaining('no-store')],
    ]);
  });

  it('needs the preset for a String and a byte[], and the errors say so', async () => {
    const post = client(BodiesClient, { preset: 'none', stringBody: 'raw' });
    await expect(post.text('hello')).rejects.toThrow('set preset to spring');
    await expect(post.bytes(BYTES)).rejects.toThrow('set preset to spring');
  });

  it('takes a bracket without the preset, and no escaped slash with it', async () => {
    expect(await client(ArgumentsClient, { preset: 'none' }).lists(null, ['a'])).toEqual({ ids: null, tags: ['a'] });
    await expect(client(ArgumentsClient).path('a/b')).rejects.toMatchObject({ status: 400 });
  });

  it('has no route that the tests above have not called', async () => {
    const routes = await client(ServiceClient).routes();
    expect([...called].sort()).toEqual(routes);
  });
});
