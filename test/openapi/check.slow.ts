import { describe, expect, it } from '@jest/globals';
import { command } from '../support/command.js';

const check = (...args: string[]) => command('check', 'test/openapi/shop.yaml', ...args);
const DRIFTED = 'test/openapi/drifted.client.ts';

describe('check', () => {
  it('finds nothing but the deprecation in a generated client', async () => {
    expect(await check('test/openapi/shop-0.2/index.ts')).toMatchObject({
      code: 0,
      out: expect.stringContaining('Methods checked: 10. Errors: 0. Warnings: 1.'),
    });
    expect((await check('test/openapi/shop/index.ts')).out).toContain('Methods checked: 11. Errors: 0. Warnings: 1.');
  });

  it.each([
    /route: the service has no route \/pet.*\/pets.*shop.yaml#\/paths\)/,
    /verb: the service has no DELETE at \/photo/,
    /parameters: it does not send the required query parameter 'each' \(.*#\/paths\/~1query\/get\/parameters\/0\)/,
    /parameters: the service has no query parameter 'pipe'.*pipes/,
    /parameters: it writes the query parameter 'commas' as exploded, but the service reads it as csv/,
    /media: it sends application\/json, but the service takes application\/x-www-form-urlencoded/,
    /reply: @Returns needs 'born', which the description makes optional \(.*Animal\/properties\/born\)/,
  ])('reports %s', async ({ source }) => {
    const { code, out } = await check(DRIFTED);
    expect([code, out]).toEqual([1, expect.stringMatching(`error: Drifted#${source}`)]);
    expect(out).not.toMatch(/'kind'|'size'/);
  });

  it('passes with a warning, for one client and as JSON', async () => {
    const { code, out } = await check(DRIFTED, '--client', 'old', '--format', 'json');
    const place = 'test/openapi/shop.yaml#/paths/~1pets/put';
    expect([code, JSON.parse(out)]).toEqual([
      0,
      [{ level: 'warning', method: 'Old#rename', message: 'the operation is deprecated', place }],
    ]);
  });

  it.each([[['missing.js']], [['test/support/api.ts']], [[DRIFTED, '--client', 'none']]])(
    'exits with 2 for %j',
    async (args) => {
      expect((await check(...args)).code).toBe(2);
    },
  );
});
