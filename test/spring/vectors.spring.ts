import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { type Observation, Servers } from './observation.js';
import { readRecorded, writeRecorded } from './recorded.js';
import { Twin } from './twin.js';
import { VECTORS } from './vectors/index.js';

const servers = new Servers();
const twin = new Twin(VECTORS, servers);
const recorded = readRecorded();
const observed: Record<string, Observation> = {};

beforeAll(async () => {
  await servers.start();
  await twin.compile();
});

afterAll(async () => {
  servers.stop();
  await twin.stop();
  if (process.env.RECORD)
    writeRecorded(Object.fromEntries(VECTORS.map(({ title }) => [title, observed[title] ?? recorded[title]!])));
});

// Each application starts once.
const ordered = [...VECTORS.filter(({ files }) => !files), ...VECTORS.filter(({ files }) => files)];

it.each(ordered.map((vector) => [vector.title, vector] as const))(
  'Spring still does as recorded: %s',
  async (title, vector) => {
    observed[title] = await servers.observe(vector, (args) => twin.call(vector, args));
    if (!process.env.RECORD) expect(observed[title]).toEqual(recorded[title]);
  },
);
