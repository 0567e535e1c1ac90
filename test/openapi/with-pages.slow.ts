import { describe, expect, it } from '@jest/globals';
import { FeignClient, type FeignStream, withPages } from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { build, collect, connect, failure, TRANSPORTS } from '../support/clients.js';
import { compilable } from '../support/compiled.js';
import { asJson, generated, INTEGER, object, ref } from '../support/generated.js';
import { deadUrl, inTurn, json, reply } from '../support/server.js';

const issues = { type: 'array', items: ref('Issue') };
const giving = (operationId: string, schema: object) => ({
  get: {
    operationId,
    parameters: [{ in: 'query', name: 'size', schema: INTEGER }],
    responses: { 200: asJson(schema) },
  },
});
const description = {
  paths: {
    '/issues': giving('list', issues),
    '/search': giving('search', object({ found: object({ items: issues }) }, 'found')),
    '/latest': giving('latest', ref('Issue')),
  },
  components: { schemas: { Issue: object({ at: { type: 'string', format: 'date-time' } }, 'at') } },
};
const linkTo = (link: string) => ({ Link: `<${link}>; rel="next"` });

describe.each(TRANSPORTS)('withPages on %s', (transport) => {
  it("follows the Link header of a generated list, with each page's retries and checks", async () => {
    const [first, second] = [new Date(1000), new Date(2000)];
    const handler = inTurn(json([{ at: first }], 200, linkTo('/issues?page=2')), reply(503), json([{ at: second }]));
    const { client, server } = await (await generated(description, '--typed')).connect(handler, { transport });
    const { list } = withPages(client) as Record<string, (query: object) => FeignStream<unknown>>;
    expect(await collect(list!({ size: 1 }))).toEqual([{ at: first }, { at: second }]);
    expect(server.requests.map(({ url }) => url)).toEqual(['/issues?size=1', '/issues?page=2', '/issues?page=2']);
  });

  it('takes the options of @Paged, and leaves the client as it is', async () => {
    const handler = inTurn(json({ rows: [1], next: 'b' }), json({ rows: [2] }));
    const { client, server } = await connect(Api, { transport }, handler);
    const paged = withPages(client, {
      items: 'rows',
      in: 'body',
      next: ({ body }: { body: { next?: string } }) => ({ after: body.next }),
    });
    expect([await collect(paged.post({ q: 'a' })), server.last.text]).toEqual([[1, 2], '{"q":"a","after":"b"}']);
    expect(await client.post()).toEqual({ rows: [2] });
  });

  it.each([
    ['the pages would never end', json([1], 200, linkTo('/items'))],
    ['not a list', json({ rows: [] })],
    ['another origin', json([1], 200, linkTo('http://127.0.0.1:1/more'))],
  ])('fails with "%s"', async (problem, handler) => {
    const { client } = await connect(Api, { transport }, handler);
    expect((await failure(collect(withPages(client).get()))).message).toMatch(new RegExp(`^Api#get: .*${problem}`));
  });

  it('fails for an error status of a method that takes any', async () => {
    const { client } = await connect(Api, { transport }, inTurn(json([1]), json([2], 404)));
    expect(await collect(withPages(client).anyStatus())).toEqual([1]);
    expect(await failure(collect(withPages(client).anyStatus()))).toMatchObject({ status: 404 });
  });

  it("takes a fallback's result for the only page", async () => {
    const client = build(Api, { transport, url: await deadUrl() }, () => ({ get: () => ({ rows: [7] }) }));
    expect(await collect(withPages(client, { items: 'rows' }).get())).toEqual([7]);
  });
});

it('withPages gives each method that has a list the type of its items', async () => {
  const api = await compilable(description, '--typed');
  const code = `
    import { withPages } from 'nestjs-feign';
    for await (const issue of withPages(client).list({ size: 1 })) issue.at.getTime();
    for await (const issue of withPages(client, { items: 'found.items' }).search()) issue.at.getTime();
    for await (const id of withPages(client, { items: (issue: api.Issue) => [1] }).latest()) id.toFixed();
    withPages(client, { next: ({ body, pageCount }) => body.length > 0 && { page: pageCount + 1 } }).list();
    // @ts-expect-error Its result is no list.
    withPages(client).latest();
    // @ts-expect-error Its arguments keep their types.
    withPages(client).list({ size: 'a' });`;
  expect(api.errorsIn(code)).toBe('');
});

it('withPages works under the test kit, and refuses what it cannot page', async () => {
  @FeignClient('shop')
  class Shop extends Api {}
  const { app } = await startFeign({ clients: [Shop] }, { imports: [FeignTestingModule] });
  const shop = app.get(Shop);
  app.get(FeignMock).on(Shop, 'get').pages([1], [2]);
  expect(await collect(withPages(shop, { items: 'data.rows' }).get())).toEqual([1, 2]);

  expect(() => withPages({})).toThrow('withPages() takes a client that nestjs-feign has built');
  expect(() => withPages(shop, { item: 'a' } as object)).toThrow("withPages() has no option 'item'");
  expect(() => (withPages(shop) as unknown as Api).stream()).toThrow('it gives a stream already');
});
