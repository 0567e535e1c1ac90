import { describe, expect, it } from '@jest/globals';
import { Body, Get, Headers, Post } from '@nestjs/common';
import {
  type ClientSettings,
  FeignDecodeError,
  FeignEncodeError,
  type FeignResponse,
  FeignStream,
  fullResponse,
  Paged,
  remote,
  Returns,
  Stream,
} from 'nestjs-feign';
import { GraphqlQuery, Variable } from 'nestjs-feign/graphql';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { build, collect, connect, failure, Lines, startupError, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { recipe } from '../support/recipes.js';
import { deadUrl, type Handler, inTurn, json, reply, type TestServer } from '../support/server.js';

const bodiesAt = ({ requests }: TestServer) =>
  requests.map(({ text }) => (text ? (JSON.parse(text) as unknown) : undefined));
const FRIENDS = 'query ($id: ID, $after: String) { friends(id: $id, after: $after) { nodes pageInfo { endCursor } } }';

describe.each(TRANSPORTS)('on %s', (transport) => {
  async function readAll(type: ReturnType<typeof declared>, handler: Handler, ...args: unknown[]) {
    const { client, server } = await connect(type, { transport, cache: { ttl: '1m' } }, handler);
    return { items: await collect(client.call(...args) as unknown as FeignStream<unknown>), server };
  }

  describe('pages', () => {
    const byToken = Paged({ in: 'header', next: ({ headers }) => ({ 'X-Token': headers.get('x-next') }) });

    it('follow a request header', async () => {
      const handler = inTurn(json([1], 200, { 'X-Next': 'b' }), json([2], 200, { 'X-Next': 'c' }), json([3]));
      const { items, server } = await readAll(declared([Get(), byToken], Headers('x-token')), handler, 'a');
      expect(items).toEqual([1, 2, 3]);
      expect(server.requests.map(({ url, headers }) => [url, headers['x-token']])).toEqual([
        ['/', 'a'],
        ['/', 'b'],
        ['/', 'c'],
      ]);
    });

    it('end with an error if the header repeats', async () => {
      const error = await failure(readAll(declared([Get(), byToken]), json([1], 200, { 'X-Next': 'b' })));
      expect(error.message).toContain('the pages would never end');
    });

    it('end at an empty cursor', async () => {
      const handler = inTurn(json([1], 200, { 'X-Next': 'b' }), json([2], 200, { 'X-Next': '' }), json([1]));
      expect((await readAll(declared([Get(), byToken]), handler)).items).toEqual([1, 2]);
    });

    it('follow an offset and a number that the response does not repeat', async () => {
      const paged = Paged<unknown[]>({
        next: ({ body, itemCount, pageCount }) => body.length > 0 && { offset: itemCount, page: pageCount + 1 },
      });
      const { items, server } = await readAll(declared([Get(), paged]), inTurn(json([1, 2]), json([3]), json([])));
      expect(items).toEqual([1, 2, 3]);
      expect(server.requests.map(({ url }) => url)).toEqual(['/', '/?offset=2&page=2', '/?offset=3&page=3']);
    });

    const byCursor = Paged<{ cursor?: string }>({
      items: 'rows',
      in: 'body',
      next: ({ body }) => ({ cursor: body.cursor }),
    });
    const twoPages = () => inTurn(json({ rows: [1], cursor: 'b' }), json({ rows: [2] }));

    it('follow a field of the body, and leave the argument as it is', async () => {
      const search = Object.freeze({ text: 'tea', owner: null, cursor: null });
      const { items, server } = await readAll(declared([Post(), byCursor], Body()), twoPages(), search);
      expect([items, bodiesAt(server), server.last.url]).toEqual([[1, 2], [search, { ...search, cursor: 'b' }], '/']);
    });

    it('keep a form a form, with its repeated fields', async () => {
      const form = new URLSearchParams('tag=a&tag=b&cursor=a');
      const { server } = await readAll(declared([Post(), byCursor], Body()), twoPages(), form);
      expect([server.last.text, form.get('cursor')]).toEqual(['tag=a&tag=b&cursor=b', 'a']);
    });

    it('make a body if the call has none', async () => {
      const { server } = await readAll(declared([Post(), byCursor]), twoPages());
      expect([bodiesAt(server), server.last.headers['content-type']]).toEqual([
        [undefined, { cursor: 'b' }],
        'application/json',
      ]);
    });

    it('fail for a body that has no fields', async () => {
      const error = await failure(readAll(declared([Post(), byCursor], Body()), twoPages(), ['tea']));
      expect(error.message).toContain("with @Paged's in: 'body', the body must be an object");
    });

    it('follow a GraphQL cursor, and check each item', async () => {
      const paged = Paged<{ pageInfo: { endCursor?: string } }>({
        items: 'nodes',
        in: 'body',
        next: ({ body }) => ({ after: body.pageInfo.endCursor }),
      });
      const page = (node: string, endCursor: unknown) =>
        json({ data: { friends: { nodes: [node], pageInfo: { endCursor } } } });
      const type = declared([GraphqlQuery(FRIENDS), paged, Returns(Number)], Variable('id'));
      const { items, server } = await readAll(type, inTurn(page('1', 'b'), page('2', null)), 7);
      expect([items, bodiesAt(server)]).toMatchObject([
        [1, 2],
        [{ variables: { id: 7 } }, { variables: { id: 7, after: 'b' } }],
      ]);
    });
  });

  it.each([
    ['parameter 1', AbortSignal.abort()],
    ["'signal' in the body", { signal: AbortSignal.abort() }],
  ])('an AbortSignal as %s is refused', async (place, argument) => {
    const { client, server } = await connect(declared(Post(), []), { transport });
    const error = await failure(client.call(argument));
    expect(error).toBeInstanceOf(FeignEncodeError);
    expect(error.message).toMatch(new RegExp(`${place} is an AbortSignal.*@CallOptions\\(\\)`));
    expect(server.requests).toEqual([]);
  });

  it("an event that does not fit the schema is in the error's body", async () => {
    const events = 'data: {"text":"a"}\n\ndata: {"error":{"message":"Overloaded"}}\n\n';
    const type = declared([Get(), Stream(), Returns(z.object({ text: z.string() }))]);
    const error = await failure<FeignDecodeError>(
      readAll(type, reply(200, events, { 'Content-Type': 'text/event-stream' })),
    );
    expect(error).toBeInstanceOf(FeignDecodeError);
    expect(error.body).toEqual({ error: { message: 'Overloaded' } });
  });

  it('fullResponse() makes the result of a fallback', async () => {
    const fallback: Partial<Api> = {
      anyStatus: () => Promise.resolve(fullResponse([], { headers: { 'X-Total': '0' } })),
    };
    const { status, headers, body }: FeignResponse<unknown> = await build(
      Api,
      { transport, url: await deadUrl() },
      () => fallback,
    ).anyStatus();
    expect([status, headers.get('x-total'), body]).toEqual([200, '0', []]);
    expect(fullResponse('gone', { status: 410 }).status).toBe(410);
  });

  it('the recipe for snake_case renames the fields of a DTO instance', async () => {
    class Person {
      firstName = 'Ada';
      bornAt = new Date(0);
      pastJobs = [{ jobTitle: 'analyst' }];
    }
    const { snakeCase } = recipe<{ snakeCase: ClientSettings }>('snake-case.ts');
    const { client, server } = await connect(Api, { transport, ...snakeCase }, json({ user_id: 1 }));
    expect(await client.post(new Person())).toEqual({ userId: 1 });
    await client.post(Buffer.from('"a_b"'));
    expect(bodiesAt(server)).toEqual([
      { first_name: 'Ada', born_at: '1970-01-01T00:00:00.000Z', past_jobs: [{ job_title: 'analyst' }] },
      'a_b',
    ]);
  });
});

it('start-up warns of a stream that declares a Promise, and of a signal that would be the body', () => {
  class Jobs {
    @Get()
    @Stream()
    list(): Promise<string[]> {
      return remote();
    }

    @Post()
    start(signal?: AbortSignal): Promise<void> {
      return remote(signal);
    }
  }
  const logger = new Lines();
  build(Jobs, { url: 'http://127.0.0.1:1', logger });
  expect(logger.warnings).toEqual([
    expect.stringContaining('Jobs#list: it gives a stream, but declares a Promise'),
    expect.stringContaining('Jobs#start: parameter 1 is an AbortSignal'),
  ]);
});

const next = () => undefined;
it.each([
  [[Get(), Paged({ in: 'cookie' as never, next })], "@Paged's in must be one of query, header, body"],
  [[Get(), Paged({ in: 'header' })], 'there is no next'],
  [[Get(), Paged({ in: 'body', next })], "a GET cannot have a body, but @Paged has in: 'body'"],
  [[GraphqlQuery(FRIENDS), Paged({ next })], "give @Paged next and in: 'body'"],
])('paging that cannot work stops start-up %#', (decorators, problem) => {
  expect(startupError(declared(decorators))).toContain(problem);
});
