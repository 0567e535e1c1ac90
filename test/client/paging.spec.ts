import { describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Param, Post, Query } from '@nestjs/common';
import {
  CallOptions,
  FeignClient,
  FeignResponseError,
  FeignStream,
  FeignTimeoutError,
  Format,
  Paged,
  remote,
  Returns,
  Serves,
  Throws,
  Url,
} from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { firstValueFrom, take, toArray } from 'rxjs';
import { z } from 'zod';
import { listen, startFeign } from '../support/apps.js';
import { build, collect, connect, failure, sleep } from '../support/clients.js';
import { type Handler, hang, inTurn, json, serve, type TestServer } from '../support/server.js';

interface Listing {
  data: { list: number[] };
  cursor?: string;
}
class NotFound extends FeignResponseError<{ code: string }> {}

@FeignClient('lists')
abstract class Lists {
  @Get('items')
  @Paged()
  @Returns(z.number())
  @Throws({ 404: NotFound })
  linked(@Query('q') q?: string, @CallOptions() options?: CallOptions): FeignStream<number> {
    return remote(q, options);
  }

  @Post('search')
  @Paged<Listing>({ items: 'data.list', next: ({ body }) => ({ cursor: body.cursor }) })
  search(@Body() filter: object, @Query('q') q?: string): FeignStream<number> {
    return remote(filter, q);
  }
}

const page = (items: unknown, next?: string): Handler =>
  json(items, 200, next ? { Link: `</first>; rel=first, <${next}>; title="a,b"; rel="next"` } : {});

describe('@Paged', () => {
  const urls = (server: TestServer): string[] => server.requests.map(({ url }) => url);

  it('follows links, past an empty page, with the default query and a retry for each page', async () => {
    const handler = inTurn(page([1, 2], '?page=2'), json({}, 503), page([], '/more?page=3'), page([3]));
    const { client, server } = await connect(Lists, { defaultQueryParameters: { key: 'k' } }, handler);
    expect(await collect(client.linked('a'))).toEqual([1, 2, 3]);
    expect(urls(server)).toEqual([
      '/items?q=a&key=k',
      '/items?page=2&key=k',
      '/items?page=2&key=k',
      '/more?page=3&key=k',
    ]);
  });

  it('sets the query values that next gives, and keeps the body and the arguments', async () => {
    const { client, server } = await connect(
      Lists,
      {},
      inTurn(json({ data: { list: [1] }, cursor: 'a&b' }), json({ data: { list: [2] } })),
    );
    expect(await collect(client.search({ x: 1 }, 'a'))).toEqual([1, 2]);
    expect(server.requests.map(({ url, text }) => [url, text])).toEqual([
      ['/search?q=a', '{"x":1}'],
      ['/search?q=a&cursor=a%26b', '{"x":1}'],
    ]);
  });

  it('fetches no page ahead of its reader, and none after it has left', async () => {
    const { client, server } = await connect(Lists, {}, (response, request, count) =>
      page([1, 2], `?page=${count}`)(response, request, count),
    );
    const reader = client.linked()[Symbol.asyncIterator]();
    await reader.next();
    await reader.next();
    await sleep(50);
    expect(server.requests).toHaveLength(1);
    await reader.next();
    await reader.return!();
    expect(await firstValueFrom(client.linked().pipe(take(2), toArray()))).toEqual([1, 2]);
    await sleep(50);
    expect(server.requests).toHaveLength(3);
  });

  it.each<[string, Handler, string]>([
    ['repeats a request', page([2], '/items'), 'repeats an earlier request'],
    ['leads to another origin', page([2], 'http://127.0.0.1:1/'), 'another origin'],
  ])('ends with an error at a page that %s', async (_, handler, message) => {
    const { client } = await connect(Lists, {}, inTurn(page([1], '?page=2'), handler));
    const elements: number[] = [];
    await expect(collect(client.linked(), elements)).rejects.toThrow(message);
    expect(elements).toEqual([1, 2]);
  });

  it('gives no element twice when a cursor stands still', async () => {
    const { client } = await connect(
      Lists,
      {},
      inTurn(json({ data: { list: [1] }, cursor: 'a' }), json({ data: { list: [2] }, cursor: 'a' })),
    );
    const elements: number[] = [];
    await expect(collect(client.search({}), elements)).rejects.toThrow('repeats an earlier request');
    expect(elements).toEqual([1, 2]);
  });

  it('checks each element, and refuses a page without its list', async () => {
    const { client } = await connect(Lists, {}, inTurn(page(['a']), json({ data: {} })));
    await expect(collect(client.linked())).rejects.toThrow('does not fit @Returns');
    await expect(collect(client.search({}))).rejects.toThrow("a page's 'data.list' is undefined, not a list");
  });

  it('gives each page the timeout, and lets only the first fall back or be missing', async () => {
    const server = await serve(inTurn(json({}, 500), page([1], '?page=2'), hang, page([1], '?page=2'), json({}, 404)));
    const client = build(Lists, { url: server.url, timeout: 300, decode404: true }, () => ({
      linked: () => [0],
    }));
    expect(await collect(client.linked())).toEqual([0]);
    await expect(collect(client.linked())).rejects.toBeInstanceOf(FeignTimeoutError);
    await expect(collect(client.linked())).rejects.toBeInstanceOf(NotFound);
    expect(await collect(client.linked())).toEqual([]);
  });

  it('ends within a page when its signal fires', async () => {
    const { client } = await connect(Lists, {}, page([1, 2]));
    const controller = new AbortController();
    const reader = client.linked(undefined, { signal: controller.signal })[Symbol.asyncIterator]();
    await reader.next();
    controller.abort('enough');
    await expect(reader.next()).rejects.toBe('enough');
  });
});

it('is stubbed by its pages, its elements, or a typed error', async () => {
  const { app } = await startFeign({ clients: [Lists] }, { imports: [FeignTestingModule] });
  const [mock, client] = [app.get(FeignMock), app.get(Lists)];
  mock.on(Lists, 'linked').pages([1, 2], [3]);
  mock.on(Lists, 'search').pages({ data: { list: [1] }, cursor: 'a' }, [2]);
  expect([await collect(client.linked()), await collect(client.linked()), await collect(client.search({}))]).toEqual([
    [1, 2, 3],
    [1, 2, 3],
    [1, 2],
  ]);
  mock.on(Lists, 'search').reply([7]);
  expect(await collect(client.search({}))).toEqual([7]);
  mock.on(Lists, 'linked').status(404, { code: 'gone' });
  const error = await failure(collect(client.linked()));
  expect(error instanceof NotFound && error.body.code).toBe('gone');
});

it('works for a method that a controller serves, with the other new decorators', async () => {
  abstract class Days {
    @Get('days{/:from}')
    @Paged()
    @Throws({ 404: NotFound })
    list(
      @Param('from') @Format('date') from?: Date,
      @Query('tags') @Format('csv') tags?: string[],
      @Url() link?: string,
    ): FeignStream<unknown> {
      return remote(from, tags, link);
    }
  }
  @Controller()
  @Serves(Days)
  class DaysController {
    list(from?: string, tags?: string): unknown[] {
      return [from, tags];
    }
  }
  const client = build(Days, { url: (await listen({ controllers: [DaysController] })).url });
  expect([await collect(client.list(new Date(0), ['a', 'b'])), await collect(client.list())]).toEqual([
    ['1970-01-01', 'a,b'],
    [null, null],
  ]);
});
