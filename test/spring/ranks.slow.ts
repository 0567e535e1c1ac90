import { expect, it } from '@jest/globals';
import { serveConfig } from '../support/config-server.js';
import { json, serve } from '../support/server.js';
import { LABEL_VECTORS, ourResult, readLabels } from './labels.js';
import { marksOf, ourOrder, RANK_VECTORS, readRanks, withOverridesFirst } from './ranks.js';

it.each(RANK_VECTORS)('ranks remote and local sources as Spring does, for $title', async (vector) => {
  const { reply, order } = readRanks()[vector.title]!;
  const sourceOf = (name: string): string => name.replace(/.*\/([\w,-]+)\.yml.*/, 'remote-$1');
  const { url } = await serveConfig(Object.fromEntries(reply.map((name) => [name, marksOf(sourceOf(name))])));
  expect(await ourOrder(vector, url)).toEqual(withOverridesFirst(order));
});

it.each(LABEL_VECTORS)('chooses the branch as Spring does, for $title', async (vector) => {
  const { replies, values } = readLabels();
  const { url } = await serve((response, request, count) => {
    const [, , , label = ''] = decodeURIComponent(request.url).split('/');
    const recorded = replies[label]!;
    const handler = typeof recorded === 'number' ? json({}, recorded) : json({ propertySources: recorded });
    return handler(response, request, count);
  });
  expect(await ourResult(vector, url)).toEqual({ value: vector.ours ?? values[vector.title], warnings: [] });
});
