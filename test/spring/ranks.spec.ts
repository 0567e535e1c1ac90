import { expect, it } from '@jest/globals';
import { serveConfig } from '../support/config-server.js';
import { marksOf, ourOrder, RANK_VECTORS, readRanks, withOverridesFirst } from './ranks.js';

it.each(RANK_VECTORS)('ranks remote and local sources as Spring does, for $title', async (vector) => {
  const { reply, order } = readRanks()[vector.title]!;
  const sourceOf = (name: string): string => name.replace(/.*\/([\w,-]+)\.yml.*/, 'remote-$1');
  const { url } = await serveConfig(Object.fromEntries(reply.map((name) => [name, marksOf(sourceOf(name))])));
  expect(await ourOrder(vector, url)).toEqual(withOverridesFirst(order));
});
