import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import * as feign from 'nestjs-feign';
import { setEnvironment } from '../support/apps.js';
import { TRANSPORTS } from '../support/clients.js';
import { startWith } from '../support/settings.js';
import { meaningOf, type Observation, type Result, Servers } from './observation.js';
import { port } from './port.js';
import { readRecorded } from './recorded.js';
import { VECTORS } from './vectors/index.js';
import type { Vector } from './vectors/vector.js';

const servers = new Servers();
const recorded = readRecorded();

beforeAll(() => servers.start());
afterAll(() => servers.stop());

/** In the words of the twin. */
function failureOf(error: unknown): Result {
  if (error instanceof feign.FeignResponseError) return { error: `status ${error.status}` };
  if (error instanceof feign.FeignRejectedError) return { error: error.reason };
  if (error instanceof feign.FeignDecodeError) return { error: 'unreadable' };
  if (error instanceof feign.FeignTimeoutError) return { error: 'timeout' };
  if (error instanceof feign.FeignConfigError || error instanceof feign.FeignEncodeError) return { error: 'refused' };
  throw error;
}

function resultOf(value: unknown, { java }: Vector): Result {
  if (java.includes(' void call(')) return { value: null };
  if (Buffer.isBuffer(value)) return { value: value.toString('base64') };
  if (!java.includes('ResponseEntity')) return { value: value ?? null };
  const { status, body } = value as feign.FeignResponse<unknown>;
  return { value: { status, body } };
}

function observe(vector: Vector, transport: (typeof TRANSPORTS)[number]): Promise<Observation> {
  const type = port(servers.fill(vector.client), vector.java);
  setEnvironment(servers.fillValues(vector.environment));
  // The twin's zone is UTC.
  const defaultConfiguration = { preset: 'spring', timeZone: 'UTC', transport } as const;
  const starting = startWith(servers.fillValues(vector.files), { clients: [type], defaultConfiguration });
  return servers.observe(vector, (args) =>
    starting.then(({ app }) => app.get(type).call(...args)).then((value) => resultOf(value, vector), failureOf),
  );
}

const titled = (vectors: Vector[]) => vectors.map((vector) => [vector.title, vector] as const);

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
