import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { workIn } from '../support/apps.js';
import { command } from '../support/command.js';
import { json, reply, serve } from '../support/server.js';
import type { Files } from '../support/settings.js';

const OK = { 200: { description: 'ok' } };
const replying = (schema: object) => ({ 200: { description: 'ok', content: { 'application/json': { schema } } } });
const api = (paths: object, more: object = {}): string =>
  JSON.stringify({ openapi: '3.0.3', info: { title: 'T', version: '1' }, paths, ...more });
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

async function generate(files: Files, ...options: string[]) {
  workIn(files);
  const result = await command('generate', 'api', '--out', 'pets', ...options);
  const names = existsSync('pets') ? readdirSync('pets') : [];
  return { ...result, names, text: names.map((name) => readFileSync(join('pets', name), 'utf8')).join('\n') };
}

describe('generate', () => {
  it('reads Swagger 2.0 in UTF-16, and prints the settings to fill in', async () => {
    const yaml = `\ufeffswagger: '2.0'
info: { title: Zürich, version: '1' }
host: pets.example.com
basePath: /v1
securityDefinitions: { basic: { type: basic } }
security: [{ basic: [] }]
paths:
  /pets:
    post:
      parameters:
        - { in: query, name: ids, type: array, items: { type: integer }, collectionFormat: pipes }
        - { in: formData, name: file, type: file, required: true }
      responses: { 200: { description: ok, schema: { type: array, items: { type: boolean } } } }`;
    const { text, out, errors } = await generate({ api: Buffer.from(yaml, 'utf16le') });
    for (const part of [
      'Zürich',
      "url: 'https://pets.example.com/v1'",
      'postPets(',
      "ids: 'pipes'",
      'multipart/form-data',
      'Promise<boolean[]>',
    ])
      expect(text).toContain(part);
    expect([errors, out]).toEqual(['', expect.stringContaining('auth.basic:\n      username: ${PETS_USERNAME}')]);
  });

  it('follows a $ref to another file, and to another host only when asked', async () => {
    const server = await serve(json({ type: 'object', properties: { far: { type: 'string' } } }));
    const files = {
      api: api({ '/a': { get: { responses: replying({ $ref: 'parts/pet.yaml#/Pet' }) } } }),
      'parts/pet.yaml': `Pet: { properties: { owner: { $ref: '${server.url}/owner.json' } } }`,
    };
    expect(await generate(files)).toMatchObject({
      code: 2,
      names: [],
      errors: expect.stringContaining('--allow-remote'),
    });
    expect(server.requests).toEqual([]);
    expect((await generate(files, '--allow-remote')).text).toContain('far?: string');
  });

  it('reads a URL', async () => {
    const server = await serve(reply(200, api({ '/a': { get: { responses: OK } } })));
    workIn({});
    expect((await command('generate', server.url, '--out', 'pets')).out).toContain('Generated 1 method');
  });

  it.each([
    ['{\n"a": 1,,}', /^error: api:2:\d+: broken JSON/],
    ['a: [\nb: }', /^error: api:2:\d+: broken syntax/],
    ['name: no description', /^error: api.*openapi/i],
    [api({ '/a': { get: { responses: replying(ref('Gone')) } } }), /^error: api#\/paths\/~1a\/get.*Gone/],
    ['['.repeat(300) + ']'.repeat(300), /nested more than 200 deep/],
  ])('refuses bad input, and writes nothing %#', async (text, message) => {
    expect(await generate({ api: text })).toMatchObject({ code: 2, names: [], errors: expect.stringMatching(message) });
  });

  it('warns of a slightly invalid spot, and goes on', async () => {
    const { code, errors, text } = await generate({
      api: api({ '/a': { get: { responses: replying({ type: 'wrong' }) } } }),
    });
    expect([code, errors, text]).toEqual([
      0,
      expect.stringMatching(/^warning: api#\/paths/),
      expect.stringContaining('Promise<unknown>'),
    ]);
  });

  it.each([
    [{ oneOf: [ref('Cat')], discriminator: { propertyName: 'kind' } }, "Promise<Cat & { kind: 'c' }>"],
    [
      { oneOf: [ref('Cat')], discriminator: { propertyName: 'kind', mapping: { x: './api#/components/schemas/Cat' } } },
      "kind: 'x'",
    ],
    [{ oneOf: [ref('Any')], discriminator: { propertyName: 'kind' } }, 'Promise<Any>'],
    [{ allOf: [ref('Base'), { properties: { pin: { writeOnly: true } } }] }, /Promise<\{ kind: string \}/],
    [{ type: 'array', prefixItems: [{ type: 'string' }] }, 'Promise<[string?, ...unknown[]]>'],
  ])('gives a true type to %j', async (schema, type) => {
    const text = { type: 'string' };
    const discriminator = { propertyName: 'kind', mapping: { c: ref('Cat').$ref } };
    const schemas = {
      Base: { required: ['kind', 'pin'], properties: { kind: text, pin: text }, discriminator },
      Cat: { allOf: [ref('Base')] },
      Any: { oneOf: [ref('Cat')] },
    };
    expect(
      (await generate({ api: api({ '/a': { get: { responses: replying(schema) } } }, { components: { schemas } }) }))
        .text,
    ).toMatch(type);
  });

  const tagged = {
    api: api(
      {
        '/a': {
          get: { tags: ['cats'], responses: replying(ref('Cat')) },
          put: { tags: ['dogs'], responses: replying(ref('Dog')) },
        },
      },
      { components: { schemas: { Cat: { type: 'object' }, Dog: { type: 'object' } } } },
    ),
  };

  it('keeps only what the chosen tags use', async () => {
    const { text } = await generate(tagged, '--tags', 'cats');
    expect([text.includes('Cat'), text.includes('Dog')]).toEqual([true, false]);
    expect(await generate(tagged, '--tags', 'cat')).toMatchObject({ code: 2, errors: expect.stringContaining('cats') });
  });

  it('tells stale files, and touches only its own', async () => {
    const { names } = await generate({ ...tagged, 'pets/mine.ts': 'mine' }, '--by-tag');
    expect(names).toEqual(expect.arrayContaining(['cats.client.ts', 'dogs.client.ts']));
    const again = (...options: string[]) => command('generate', 'api', '--out', 'pets', ...options);
    expect([(await again('--by-tag', '--check')).code, (await again('--check')).code]).toEqual([0, 1]);
    await again();
    expect(readdirSync('pets')).toEqual(['index.ts', 'mine.ts', 'pets.client.ts', 'types.ts']);
    writeFileSync('pets/index.ts', 'mine');
    expect([(await again()).code, readFileSync('pets/index.ts', 'utf8')]).toEqual([2, 'mine']);
  });

  it('keeps the names that it has given when an operation is added', async () => {
    const get = (operationId: string) => ({ get: { operationId, responses: OK } });
    const methods = async (paths: object) => (await generate({ api: api(paths) })).text.match(/GET \/\w'\)\s+\w+/g);
    const before = await methods({ '/b': get('list'), '/c': get('list') });
    expect(await methods({ '/a': get('other'), '/b': get('list'), '/c': get('list'), '/d': get('list') })).toEqual(
      expect.arrayContaining(before!),
    );
  });

  it.each([[['generate']], [['generate', 'a', '--out', 'b', '--wrong']], [['check', 'a']], [['other']]])(
    'exits with 2 for %j',
    async (args) => {
      expect(await command(...args)).toMatchObject({ code: 2, errors: expect.stringMatching(/^error: /) });
    },
  );
});
