import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { folderWith } from '../support/apps.js';
import { command } from '../support/command.js';
import { asJson, contentOf, INTEGER, object, TEXT } from '../support/generated.js';

const query = (name: string, schema: object, required = false) => ({ in: 'query', name, schema, required });
const giving = (schema: object) => ({ responses: { 200: asJson(schema) } });
const taking = (schema: object) => ({ post: { requestBody: asJson(schema), responses: { 204: {} } } });
const order = (status: string[], ...required: string[]) =>
  object({ id: INTEGER, status: { enum: status } }, ...required);
const byId = (id: object, schema = order(['open', 'paid'], 'id', 'status')) => ({
  '/orders/{id}': { get: { parameters: [{ in: 'path', name: 'id', schema: id }], ...giving(schema) } },
});
const listing = (...parameters: object[]) => ({
  '/orders': { get: { parameters, ...giving({ items: object({}) }) }, ...taking(object({ city: TEXT })) },
});
const [LIMIT, CITY] = [query('limit', INTEGER), query('city', TEXT)];
const PATHS = {
  ...{ ...listing(LIMIT, CITY), ...byId(INTEGER) },
  '/orders/summary': { get: giving(object({ count: INTEGER })) },
  '/notes': taking(object({ note: TEXT })),
};

function check(paths: object, url = 'https://orders.invalid/v1', ...options: string[]) {
  const folder = folderWith({
    api: JSON.stringify({ openapi: '3.1.0', servers: [{ url }], paths: { ...PATHS, ...paths } }),
  });
  return command('check', join(folder, 'api'), 'test/openapi/orders.client.ts', ...options);
}

describe('check', () => {
  it('passes a client that fits, and says what it could not check', async () => {
    expect(await check({})).toMatchObject({
      code: 0,
      out: 'Methods checked: 5. Errors: 0. Warnings: 0.\nCould not check the fields of bodies: 1, replies: 2.',
    });
  });

  const summary = (reply: object) => ({ '/orders/summary': { get: { responses: reply } } });
  const flat = query('filter', object({ limit: INTEGER, city: TEXT }), true);

  it.each<[string, object]>([
    [
      "error: OrdersClient#summary: the service has no route /orders/summary, and it cannot be the 'id'",
      { '/orders/summary': {} },
    ],
    [
      'warning: OrdersClient#summary: the service has no route /orders/summary, so it is taken',
      { '/orders/summary': {}, ...byId(TEXT) },
    ],
    [
      "error: OrdersClient#list: it lets callers leave out the required query parameter 'limit'",
      listing({ ...LIMIT, required: true }, CITY),
    ],
    [
      "error: OrdersClient#list: it lets callers leave out the required query parameter 'city'",
      listing(LIMIT, { ...CITY, required: true }),
    ],
    [
      "error: OrdersClient#list: its query parameter 'city' is of the type string, but the service's is number",
      listing(LIMIT, query('city', INTEGER)),
    ],
    [
      "warning: OrdersClient#list: its query parameter 'limit' is of the type number",
      listing(query('limit', TEXT), CITY),
    ],
    ['error: OrdersClient#summary: it needs a reply, but the service gives none', summary({ 204: {} })],
    [
      'error: OrdersClient#summary: it reads JSON, but the service gives text/csv',
      summary({ 200: contentOf({ 'text/csv': TEXT }) }),
    ],
    [
      "error: OrdersClient#find: @Returns refuses the value 'lost' of 'status'",
      byId(INTEGER, order(['open', 'lost'], 'id', 'status')),
    ],
    ['error: OrdersClient#note: its path /notes differs from /notes/', { '/notes': {}, '/notes/': PATHS['/notes'] }],
    [
      "warning: OrdersClient#list: it does not send the required query parameter 'page'",
      listing(LIMIT, CITY, query('page', { default: 1 }, true)),
    ],
    ['warning: OrdersClient#note: it sends a body, but the service takes none', { '/notes': { post: {} } }],
    [
      'warning: OrdersClient#find: @Returns needs fields of an object for which the description marks none',
      byId(INTEGER, order(['open'])),
    ],
    ['Methods checked: 5. Errors: 0. Warnings: 0.', listing(flat)],
  ])('says only: %s', async (finding, paths) => {
    const { code, out } = await check(paths);
    expect([code, out.slice(0, finding.length)]).toEqual([Number(finding.startsWith('error')), finding]);
    expect(out.match(/^(error|warning)/gm)?.length ?? 1).toBe(1);
  });

  it('reports a url without the base path', async () => {
    expect(await check({}, 'https://orders.invalid/api/v2')).toMatchObject({
      code: 1,
      out: expect.stringContaining("its url lacks the service's base path /api/v2"),
    });
  });

  it('lists the findings of an ignored method, and does not count them', async () => {
    const ignoring = (key: string) => check({ '/notes': {} }, undefined, '--ignore', key);
    expect(await ignoring('OrdersClient#note')).toMatchObject({
      code: 0,
      out: expect.stringMatching(/^ignored: OrdersClient#note/),
    });
    expect(await ignoring('OrdersClient#nots')).toMatchObject({
      code: 2,
      errors: expect.stringContaining("'OrdersClient#note'"),
    });
  });

  it('applies an overlay', async () => {
    const actions = [{ target: "$.paths['/notes']", update: PATHS['/notes'] }];
    const overlay = join(folderWith({ a: JSON.stringify({ overlay: '1.0.0', actions }) }), 'a');
    expect(await check({ '/notes': {} }, undefined, '--overlay', overlay)).toMatchObject({ code: 0 });
  });
});
