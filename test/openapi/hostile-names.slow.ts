import { resolve } from 'node:path';
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import ts from 'typescript';
import { afterTest } from '../support/cleanup.js';
import { command } from '../support/command.js';

const HOSTILE = [
  ...[
    'then',
    'constructor',
    '__proto__',
    'onModuleInit',
    'class',
    'options',
    'remote',
    'Promise',
    'Buffer',
    'z',
    'Record',
    'default',
    'toString',
    'string',
  ],
  ...[
    '*/ throw 1; /*',
    '${HOME}',
    "'",
    '"',
    '`',
    '\\',
    '\n',
    '\u2028',
    '{a}',
    '1st',
    '',
    'a-b',
    'a_b',
    'aB',
    '名前',
    '@ts-expect-error',
  ],
];
const name = fc.oneof(fc.constantFrom(...HOSTILE), fc.string({ maxLength: 6 }));
const pointer = (key: string): string => encodeURIComponent(key.replaceAll('~', '~0').replaceAll('/', '~1'));

function schemaOver(names: string[]) {
  return fc.letrec<{ schema: object }>((tie) => ({
    schema: fc.oneof(
      { maxDepth: 3 },
      fc.record({ type: fc.constantFrom('string', 'integer', 'boolean'), description: name, nullable: fc.boolean() }),
      fc.record({ enum: fc.array(name, { minLength: 1, maxLength: 3 }) }),
      fc.constantFrom(...names).map((key) => ({ $ref: `#/components/schemas/${pointer(key)}` })),
      fc.record({ type: fc.constant('array'), items: tie('schema') }),
      fc.record(
        {
          properties: fc.dictionary(name, tie('schema'), { maxKeys: 3 }),
          required: fc.array(name, { maxLength: 2 }),
          additionalProperties: tie('schema'),
        },
        { requiredKeys: ['properties'] },
      ),
      fc.dictionary(
        fc.constantFrom('allOf', 'oneOf', 'anyOf'),
        fc.array(tie('schema'), { minLength: 1, maxLength: 2 }),
        { maxKeys: 1 },
      ),
    ),
  })).schema;
}

const descriptions = fc.uniqueArray(name, { minLength: 1, maxLength: 4 }).chain((names) => {
  const schema = schemaOver(names);
  const content = fc.record({ description: name, content: fc.record({ 'application/json': fc.record({ schema }) }) });
  const operation = fc.record({
    operationId: name,
    summary: name,
    parameters: fc.array(fc.record({ name, in: fc.constantFrom('query', 'header', 'cookie'), schema }), {
      maxLength: 3,
    }),
    requestBody: content,
    responses: fc.record({ 200: content, 404: content }),
  });
  return fc.record({
    openapi: fc.constant('3.0.3'),
    info: fc.record({ title: name }),
    paths: fc.dictionary(
      name.map((text) => `/${text}`),
      fc.record({ post: operation }),
      { minKeys: 1, maxKeys: 4 },
    ),
    components: fc.record({
      schemas: fc.record(
        Object.fromEntries(names.map((key) => [key, schema.map((each) => ({ properties: { value: each } }))])),
      ),
    }),
  });
});

it('generates clients that compile and build from any names', async () => {
  // Within the package, its own name resolves.
  mkdirSync('dist/generated', { recursive: true });
  afterTest(() => rmSync('dist/generated', { recursive: true }));
  const samples = fc.sample(descriptions, { seed: 14, numRuns: 60 });
  const folders = samples.map((_, index) => resolve(`dist/generated/${index}`));
  for (const [index, folder] of folders.entries()) {
    writeFileSync(`${folder}.json`, JSON.stringify(samples[index]));
    const { code, errors } = await command(
      'generate',
      `${folder}.json`,
      '--out',
      folder,
      '--name',
      'api',
      ...(index % 2 ? ['--zod'] : []),
    );
    expect(code === 0 || errors).toBe(true);
  }
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
    types: ['node'],
  };
  const program = ts.createProgram(
    folders.map((folder) => `${folder}/index.ts`),
    options,
  );
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost(options))).toBe('');
  program.emit();

  const script = `const { Feign } = await import('nestjs-feign');
    for (const folder of ${JSON.stringify(folders)}) {
      const { ApiClient } = await import(folder + '/index.js');
      const client = await Feign.builder().target(ApiClient, 'http://127.0.0.1:1');
      console.log(Object.getOwnPropertyNames(ApiClient.prototype).filter((name) => !/^(then|constructor|onModuleInit)$/.test(name)).length);
      await Feign.close(client);
    }`;
  const counts = execFileSync(process.execPath, ['--input-type=module', '--eval', script], { encoding: 'utf8' });
  expect(counts.trim().split('\n').map(Number)).toEqual(samples.map(({ paths }) => Object.keys(paths).length));
}, 120_000);
