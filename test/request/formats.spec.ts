import { describe, expect, it } from '@jest/globals';
import { Get, Headers, Param, Post, Query } from '@nestjs/common';
import { type ClientSettings, Cookie, FeignEncodeError, Field, Format, Part } from 'nestjs-feign';
import { GET, HeaderParam } from 'nestjs-feign/jaxrs';
import { Param as Variable, RequestLine } from 'nestjs-feign/openfeign';
import { DateTimeFormat, GetMapping, Pageable, RequestParam } from 'nestjs-feign/spring';
import { type Class, connect, failure, startupError, TRANSPORTS } from '../support/clients.js';
import { type Declared, declared } from '../support/declare.js';

const DAY = new Date('2026-01-31T15:04:05.060Z');
type Row = [Parameters<typeof Format>[0], unknown, string];

describe.each(TRANSPORTS)('formats on %s', (transport) => {
  async function sent(type: Class<Declared>, value: unknown, settings: ClientSettings = {}) {
    const { client, server } = await connect(type, { transport, ...settings });
    await client.call(value);
    return server.last;
  }

  it.each<Row>([
    ['csv', ['a,b', 'c'], 'q=a%2Cb,c'],
    ['csv', { r: 1, g: 2 }, 'q=r,1,g,2'],
    ['csv', [], ''],
    ['ssv', [1, 2], 'q=1%202'],
    ['pipes', new Set([1, 2]), 'q=1%7C2'],
    ['exploded', [1, 2], 'q=1&q=2'],
    ['brackets', [1, 2], 'q%5B%5D=1&q%5B%5D=2'],
    ['json', [{ a: 1n }], 'q=%5B%7B%22a%22%3A1%7D%5D'],
    ['flat', { a: 1, b: [2, 3] }, 'a=1&b=2%093'],
    ['date', DAY, 'q=2026-01-31'],
    ['date', ['2026-01-31T23:00:00-02:00', '2026-01-01'], 'q=2026-02-01%092026-01-01'],
    ['http-date', DAY, 'q=Sat%2C%2031%20Jan%202026%2015%3A04%3A05%20GMT'],
    ['epoch-seconds', DAY, 'q=1769871845'],
    ['epoch-millis', DAY, 'q=1769871845060'],
    [(value: boolean) => (value ? 'Y' : 'N'), true, 'q=Y'],
    ['date', undefined, ''],
  ])('writes a query value as %p', async (format, value, query) => {
    for (const type of [
      declared(Get('a'), [Query('q'), Format(format)]),
      declared(RequestLine('GET /a?q={q}'), [Format(format), Variable('q')]),
    ]) {
      expect((await sent(type, value, { collectionFormat: 'tsv' })).url).toBe(`/a${query && '?'}${query}`);
    }
  });

  it.each<Row>([
    ['date', 'yesterday', "'q' does not fit the format date: it is a string, not a Date"],
    ['date', '2026-02-30', 'not a Date'],
    ['epoch-seconds', new Date(NaN), 'an invalid Date'],
    ['flat', 'text', 'must be an object'],
    ['csv', [{ a: 1 }], 'is an object, which cannot be written as text'],
    ['json', NaN, 'JSON cannot carry'],
    [() => undefined as never, 1, 'its result is undefined'],
  ])('refuses what does not fit %p, with nothing sent', async (format, value, message) => {
    const { client, server } = await connect(declared(Get(), [Query('q'), Format(format)]), { transport });
    const error = await failure(client.call(value));
    expect([error.name, error.message, server.requests]).toEqual([
      'FeignEncodeError',
      expect.stringContaining(message),
      [],
    ]);
  });

  it('writes paths, headers, cookies, fields and parts', async () => {
    expect((await sent(declared(Get(':p'), [Param('p'), Format('pipes')]), ['a/', 'b'])).url).toBe('/a%2F%7Cb');
    expect((await sent(declared(GET(), [HeaderParam('X-A'), Format('csv')]), [1, 2])).headers['x-a']).toBe('1,2');
    expect((await sent(declared(Get(), [Cookie('c'), Format('date')]), DAY)).headers.cookie).toBe('c=2026-01-31');
    expect((await sent(declared(Post(), [Field('f'), Format('csv')]), [1, 2])).text).toBe('f=1,2');
    expect((await sent(declared(Post(), [Part('p'), Format('json')]), [1, 2])).text).toContain(
      'application/json\r\n\r\n[1,2]\r\n',
    );
    expect((await sent(declared(Post(), Format({ on: 'date' })), { on: DAY, tags: [1] })).text).toBe(
      '{"on":"2026-01-31","tags":[1]}',
    );
  });

  it('takes a format for each name of an object', async () => {
    const format = Format({ labels: 'csv', filter: 'flat', since: 'epoch-seconds' });
    const value = { labels: ['a', 'b'], ids: [1, 2], filter: { x: 1 }, since: DAY };
    expect((await sent(declared(Get('a'), [Query(), format]), value)).url).toBe(
      '/a?labels=a,b&ids=1&ids=2&x=1&since=1769871845',
    );
    expect((await sent(declared(Get(), [Headers(), format]), { labels: ['a', 'b'] })).headers.labels).toBe('a,b');
  });

  it.each<[Parameters<typeof DateTimeFormat>[0], string]>([
    [{ iso: DateTimeFormat.ISO.DATE }, '2026-01-31'],
    [{ iso: 'TIME' }, '15:04:05.060Z'],
    [{ iso: 'DATE_TIME' }, '2026-01-31T15:04:05.060Z'],
    [{ pattern: "EEE, d MMM yy h:mm a 'o''clock' Z" }, "Sat, 31 Jan 26 3:04 PM o'clock +0000"],
    [{ pattern: 'yyyyMMdd HHmmss.SSSSSS xxx' }, '20260131 150405.060000 +00:00'],
  ])('writes @DateTimeFormat(%j)', async (format, text) => {
    const { url } = await sent(declared(GetMapping('/a'), [RequestParam('q'), DateTimeFormat(format)]), DAY);
    expect(decodeURIComponent(url)).toBe(`/a?q=${text}`);
  });

  it('writes a @Pageable as Spring Data reads it, whatever the collection format', async () => {
    const value: Pageable = {
      page: 0,
      size: 20,
      sort: ['name,desc', { property: 'age', direction: 'ASC' }, { property: 'id' }],
    };
    const type = declared(GetMapping('/a'), Pageable());
    expect((await sent(type, value, { collectionFormat: 'csv' })).url).toBe(
      '/a?page=0&size=20&sort=name,desc&sort=age,asc&sort=id',
    );
    await expect(sent(type, { sort: [{ property: 'a', direction: 'up' }] })).rejects.toBeInstanceOf(FeignEncodeError);
  });
});

it.each([
  [[Format('cvs' as never)], "@Format has no format 'cvs'. Did you mean 'csv'?"],
  [[DateTimeFormat({ pattern: 'YYYY-ww' })], 'has YYYY, which cannot be written'],
  [[DateTimeFormat({})], 'needs a pattern'],
  [[Format('date'), Format('json')], 'two formats'],
])('stops start-up for a format that cannot work %#', (decorators, message) => {
  expect(startupError(declared(Get(), [Query('q'), ...decorators]))).toContain(message);
});
