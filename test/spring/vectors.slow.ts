import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { TRANSPORTS } from '../support/clients.js';
import { meaningOf } from './observation.js';
import { observe, titled } from './ours.js';
import { readRecorded } from './recorded.js';
import { VECTORS } from './vectors/index.js';

const recorded = readRecorded();

describe.each(TRANSPORTS)('with the preset, on %s', (transport) => {
  it.each(titled(VECTORS.filter(({ differs }) => !differs)))('we do as Spring does: %s', async (title, vector) => {
    expect(meaningOf(await observe(vector, transport))).toEqual(meaningOf(recorded[title]!));
  });
});

it.each(titled(VECTORS.filter(({ differs }) => differs)))('we differ on purpose: %s', async (title, vector) => {
  const ours = await observe(vector, 'axios');
  expect(meaningOf(await observe(vector, 'undici'))).toEqual(meaningOf(ours));
  expect(meaningOf(ours)).not.toEqual(meaningOf(recorded[title]!));
  expect(JSON.stringify(ours)).toMatchSnapshot();
});

it('has a row in the manual for each difference', () => {
  const page = readFileSync('docs/from-spring.md', 'utf8');
  const rows = [...page.slice(page.indexOf('## Deliberate')).matchAll(/^\| (.+?) \|/gm)].map(([, topic]) => topic);
  expect(VECTORS.filter(({ differs }) => differs && !rows.includes(differs)).map(({ differs }) => differs)).toEqual([]);
});

it('has a record of Spring for each vector, and no other', () => {
  expect(Object.keys(recorded)).toEqual(VECTORS.map(({ title }) => title));
});
