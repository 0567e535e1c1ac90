// `typed/shop.client.feign.ts` is the command's output for the clients beside it, which typed/command.slow.ts checks.
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignDecodeError, onFeignEvent } from 'nestjs-feign';
import { build, type Class, collect, failure, Lines } from '../support/clients.js';
import { type Server, startShop } from './jvm.js';
import { type Order, type Payment, Size, type Trip } from './typed/dtos.js';
import { ArgumentsClient, BodiesClient, DescribedClient, ServiceClient } from './typed/shop.client.js';

let shop: Server;
beforeAll(async () => {
  // Without this property, the service lacks the routes under /described.
  shop = await startShop({ 'springdoc.api-docs.enabled': true });
});
afterAll(() => shop.kill());

const PRESETS = ['spring', 'none'] as const;
const ID = 9007199254740993n;
const AMOUNTS = ['12.50', '100', '1.000000000000000001'];
const BYTES = Buffer.from([0, 255, 128, 10]);
/** Spring sends a `String` without quotes, even as JSON. So most of these look like other values. */
const TEXTS = ['hello', 'Ås', '1.10', 'true', 'null', '{"a": 1}', '[broken', '"1.10'];
const TRIP: Trip = { address: { city: 'Ås & Øy' }, stops: [{ city: '007' }], params: new Map([['k', 'v']]) };

/** A `LocalDate` and a `LocalDateTime` have no offset. They are read in this zone, which is an hour ahead of UTC. */
const TIME_ZONE = 'Europe/Oslo';
const LOCAL = { day: '2026-01-31', time: '2026-01-31T10:15:30.123456789' };
const DATES = {
  day: new Date('2026-01-30T23:00:00.000Z'),
  time: new Date('2026-01-31T09:15:30.123Z'),
  instant: new Date('2026-01-31T22:15:30.120Z'),
};
const ORDER: Order = { id: ID, amount: '12.50', signature: BYTES, tags: new Set(['a']), note: null, ...DATES };
const SENT_ORDER = { ...ORDER, ...LOCAL, signature: BYTES.toString('base64') };

const jsonPart = (value: unknown): Blob => new Blob([JSON.stringify(value)], { type: 'application/json' });

// Where Spring cannot read a request without the preset, the test sets the one setting that it needs.
describe.each(PRESETS)('typed clients of the real Spring service, with preset: %s,', (preset) => {
  const called = new Set<string>();
  let unsubscribe: () => void;
  beforeAll(() => void (unsubscribe = onFeignEvent('call', ({ route }) => called.add(route.replace('{color}', '')))));
  afterAll(() => unsubscribe());

  const logger = new Lines();
  afterEach(() => expect(logger.warnings.splice(0)).toEqual([]));

  const client = <T extends object>(type: Class<T>, settings: ClientSettings = {}): T =>
    build(type, { url: shop.url, preset, replyTypes: 'strict', timeZone: TIME_ZONE, logger, ...settings });
  const service = (settings?: ClientSettings) =>
    client(ServiceClient, { apiVersion: { header: 'X-Version' }, ...settings });

  it('get lists and records of strings, whatever those look like', async () => {
    const get = client(ArgumentsClient);
    expect(await get.path('1.10')).toEqual(['1.10']);
    expect(await get.matrix('7', 'true')).toEqual(['7', 'true']);
    expect(await get.query('2026-01-31')).toEqual(['2026-01-31']);
    expect(await get.headers('null', '007')).toEqual(['null', '007']);
    expect(await get.names({ size: '1' })).toEqual({ size: '1' });
  });

  it('get null or undefined for a null, as the field declares', async () => {
    const get = client(ArgumentsClient);
    expect(await get.lists([1, 2], ['a'])).toEqual({ ids: [1, 2], tags: ['a'] });
    expect(await get.lists(null, null)).toEqual({ ids: null, tags: undefined });
  });

  it.each(AMOUNTS)('get a Long as a bigint, and the BigDecimal %s with its digits', async (amount) => {
    const numbers = await client(ArgumentsClient).numbers(ID, amount, 0.1 + 0.2, false);
    expect(numbers).toEqual({ id: ID, amount, ratio: 0.1 + 0.2, flag: false });

    const order = { id: -ID, price: amount, size: Size.Large };
    expect(await client(DescribedClient).save(order)).toEqual(order);
  });

  it('get a Date for a LocalDate, a LocalDateTime and an Instant', async () => {
    const dates = await client(ArgumentsClient).dates(DATES.day, LOCAL.time, DATES.instant, DATES.day);
    expect(dates).toEqual({ ...DATES, german: DATES.day });
  });

  it('get a bean with a Map', async () => {
    expect(await client(ArgumentsClient, { nestedKeys: 'dots' }).trip(TRIP)).toEqual(TRIP);
    expect(await client(BodiesClient, { nestedKeys: 'dots' }).form(TRIP)).toEqual(TRIP);
  });

  it('get the items of all pages', async () => {
    expect(await collect(client(ArgumentsClient).pages({ size: 2 }))).toEqual([1, 2, 3, 4, 5]);
  });

  it('get a FeignResponse for a ResponseEntity', async () => {
    const { status, headers, body } = await client(BodiesClient).order(SENT_ORDER);
    expect([status, headers.get('x-order'), body]).toEqual([201, String(ID), ORDER]);
  });

  it.each(TEXTS)('get the bare String %s unchanged', async (text) => {
    expect(await client(BodiesClient, { stringBody: 'raw' }).text(text)).toBe(text);
    expect(await client(DescribedClient).note(text)).toBe(text);
  });

  it('get a Buffer for a byte[], and nothing for void', async () => {
    expect(await client(BodiesClient).bytes(BYTES)).toEqual(BYTES);
    expect(await client(DescribedClient).photo()).toEqual(Buffer.from([255, 216]));
    expect(await client(BodiesClient).nothing()).toBeUndefined();
  });

  it('get what an upload returns', async () => {
    const post = client(BodiesClient);
    const file = new File([BYTES], 'a.png', { type: 'image/png' });
    const received = { name: 'a.png', type: 'image/png', content: BYTES };
    expect(await post.upload(file, SENT_ORDER)).toEqual({ ...received, order: ORDER });
    expect(await post.uploadAlone(file)).toEqual({ ...received, order: undefined });

    const photo = new File(['jpg'], 'a.jpg');
    const summary = await client(DescribedClient).upload(photo, jsonPart(2), jsonPart(Size.Large), jsonPart(['a']));
    expect(summary).toBe('jpg 2 LARGE [a]');
  });

  it('get records, an enum and the members of a sealed interface', async () => {
    const described = client(DescribedClient);
    expect(await described.find(ID)).toEqual({ id: ID, price: '0.12345678901234567891', size: Size.Small });
    expect(await described.search({ city: 'Oslo', limit: 2 })).toEqual({ city: 'Oslo', limit: 2 });
    expect(await described.resize(Size.Large)).toBe(Size.Large);

    const payments: Payment[] = [
      { type: 'card', number: '4' },
      { type: 'cash', coins: 3 },
    ];
    for (const payment of payments) expect(await described.pay(payment)).toEqual(payment);
  });

  it('get a bare int', async () => {
    expect(await client(DescribedClient).count([4, 5])).toBe(2);
    expect([await service().first(), await service().second(), await service().port()]).toEqual([1, 2, shop.port]);
  });

  it('get an error in place of the login page, and the list once they are logged in', async () => {
    const error = await failure(service({ logger: new Lines() }).account());
    expect(error).toBeInstanceOf(FeignDecodeError);
    expect(error.message).toContain('expected a list, received a string');

    expect(await service({ defaultRequestHeaders: { Cookie: await logIn() } }).account()).toEqual(['private']);
  });

  it('have called every route in the tests above', async () => {
    const routes = await service().routes();
    expect([...called].sort()).toEqual(routes);
  });
});

/** Returns the cookie of a session of the user in shop.properties. */
async function logIn(): Promise<string> {
  const body = new URLSearchParams({ username: 'ann', password: 'secret' });
  const response = await fetch(`${shop.url}/login`, { method: 'POST', body, redirect: 'manual' });
  return response.headers.getSetCookie()[0]!.split(';')[0]!;
}
