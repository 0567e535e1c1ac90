// Random types go through the command as source text. Random values of each then go through a call.
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { type Class, connect, failure } from '../support/clients.js';
import type { Calls } from '../support/generated.js';
import { reply } from '../support/server.js';
import { clientSource, projectWith } from '../support/typed.js';

const TYPE_COUNT = 200;
const VALUES_PER_TYPE = 8;

interface Sample {
  /** What the caller must get. */
  readonly value: unknown;
  readonly json: string;
  /** Versions of the JSON in which one value is of the wrong kind. */
  readonly broken: readonly { readonly json: string; readonly path: string }[];
}

interface RandomType {
  readonly source: string;
  readonly samples: fc.Arbitrary<Sample>;
}

function single<T>(
  source: string,
  values: fc.Arbitrary<T>,
  wrongJson: string,
  toJson = (value: T) => JSON.stringify(value),
): RandomType {
  return {
    source,
    samples: values.map((value) => ({ value, json: toJson(value), broken: [{ json: wrongJson, path: '' }] })),
  };
}

const SINGLE_VALUES = [
  single('string', fc.string(), 'true'),
  single(
    'number',
    fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((number) => number + 0),
    '"x"',
  ),
  single('boolean', fc.boolean(), '1'),
  single('bigint', fc.bigInt(), '[]', String),
  single('Date', fc.date({ noInvalidDate: true }), '5'),
  single(
    'Buffer',
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    '7',
  ),
  single("'a' | 'b'", fc.constantFrom('a', 'b'), '{}'),
  single('string | number', fc.oneof(fc.constantFrom('1', 'x'), fc.integer()), '[]'),
];

interface Part {
  /** What stands before the value in JSON, such as `"name":`. */
  readonly prefix: string;
  readonly step: string;
  readonly sample: Sample;
}

function container(value: unknown, [open, close]: string, parts: readonly Part[]): Sample {
  const jsonWith = (changed?: Part, json?: string): string =>
    open + parts.map((part) => part.prefix + (part === changed ? json : part.sample.json)).join() + close;
  const inParts = parts.flatMap((part) =>
    part.sample.broken.map(({ json, path }) => ({ json: jsonWith(part, json), path: part.step + path })),
  );
  return { value, json: jsonWith(), broken: [{ json: 'false', path: '' }, ...inParts] };
}

const valuesOf = (samples: readonly Sample[]): unknown[] => samples.map(({ value }) => value);
const entriesOf = (samples: Record<string, Sample>) =>
  Object.entries(samples).map(([key, { value }]) => [key, value] as const);

function listSample(samples: readonly Sample[], value: unknown = valuesOf(samples)): Sample {
  return container(
    value,
    '[]',
    samples.map((sample, index) => ({ prefix: '', step: `[${index}]`, sample })),
  );
}

function objectSample(
  samples: Record<string, Sample>,
  hidesKeys = false,
  value: unknown = Object.fromEntries(entriesOf(samples)),
): Sample {
  const parts = Object.entries(samples).map(([key, sample]) => ({
    prefix: `${JSON.stringify(key)}:`,
    step: hidesKeys ? '.*' : `.${key}`,
    sample,
  }));
  return container(value, '{}', parts);
}

const listsOf = ({ samples }: RandomType) => fc.array(samples, { maxLength: 3 });
const recordsOf = ({ samples }: RandomType) =>
  fc.dictionary(fc.constantFrom('k', 'toString', '1'), samples, { maxKeys: 2 });

function tagged(tag: string, { samples }: RandomType): fc.Arbitrary<Sample> {
  return samples.map((value) => objectSample({ tag: { value: tag, json: `"${tag}"`, broken: [] }, value }));
}

const COMBINATIONS: ((first: RandomType, second: RandomType) => RandomType)[] = [
  (item) => ({ source: `(${item.source})[]`, samples: listsOf(item).map((samples) => listSample(samples)) }),
  (item) => ({
    source: `Set<${item.source}>`,
    samples: listsOf(item).map((samples) => listSample(samples, new Set(valuesOf(samples)))),
  }),
  (item) => ({
    source: `Record<string, ${item.source}>`,
    samples: recordsOf(item).map((samples) => objectSample(samples, true)),
  }),
  (item) => ({
    source: `Map<string, ${item.source}>`,
    samples: recordsOf(item).map((samples) => objectSample(samples, true, new Map(entriesOf(samples)))),
  }),
  (item) => ({
    source: `${item.source} | null`,
    samples: fc.oneof(item.samples, fc.constant({ value: null, json: 'null', broken: [] })),
  }),
  (item) => ({ source: `Box<${item.source}>`, samples: item.samples.map((content) => objectSample({ content })) }),
  (first, second) => ({
    source: `[${first.source}, ${second.source}]`,
    samples: fc.tuple(first.samples, second.samples).map((samples) => listSample(samples)),
  }),
  (first, second) => ({
    source: `{ a: ${first.source}; b?: ${second.source} }`,
    samples: fc
      .record({ a: first.samples, b: second.samples }, { requiredKeys: ['a'] })
      .map((samples) => objectSample(samples)),
  }),
  (first, second) => ({
    source: `{ tag: 'x'; value: ${first.source} } | { tag: 'y'; value: ${second.source} }`,
    samples: fc.oneof(tagged('x', first), tagged('y', second)),
  }),
];

function typesUpTo(depth: number): fc.Arbitrary<RandomType> {
  const singleValue = fc.constantFrom(...SINGLE_VALUES);
  if (depth === 0) return singleValue;

  const inner = typesUpTo(depth - 1);
  const combined = fc
    .tuple(fc.constantFrom(...COMBINATIONS), inner, inner)
    .map(([combine, first, second]) => combine(first, second));
  return fc.oneof({ arbitrary: combined, weight: 5 }, { arbitrary: singleValue, weight: 1 });
}

it('gives back each value that fits, and names the path of one value of the wrong kind', async () => {
  const types = fc.sample(typesUpTo(4), { seed: 1, numRuns: TYPE_COUNT });
  const returnTypes = Object.fromEntries(
    types.map(({ source }, index) => [`call${index}`, `Promise<{ root: ${source} }>`]),
  );
  const project = projectWith({ 'api.ts': clientSource('interface Box<T> { content: T }', returnTypes) });
  expect(await project.types()).toMatchObject({ code: 0, errors: '' });

  const { ApiClient } = (await import(project.pathOf('api.ts'))) as { ApiClient: Class<Calls> };
  const { client, server } = await connect(ApiClient, { replyTypes: 'strict', transport: 'undici' });

  for (const [index, { samples }] of types.entries()) {
    function callWith(json: string): Promise<unknown> {
      server.handler = reply(200, `{"root":${json}}`, { 'Content-Type': 'application/json' });
      return client[`call${index}`]!();
    }

    async function holdsFor({ value, json, broken }: Sample, choice: number): Promise<void> {
      expect(await callWith(json)).toEqual({ root: value });
      const wrong = broken[choice % broken.length];
      if (wrong) expect((await failure(callWith(wrong.json))).message).toContain(`at 'root${wrong.path}', expected`);
    }
    await fc.assert(fc.asyncProperty(samples, fc.nat(), holdsFor), { seed: index, numRuns: VALUES_PER_TYPE });
  }
});
