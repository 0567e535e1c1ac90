import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { parse } from 'yaml';
import { compilable } from '../support/compiled.js';
import { asJson, INTEGER, object, oneOperation, ref, scratchFolder, TEXT } from '../support/generated.js';
import { json } from '../support/server.js';

describe('a parent with a discriminator', () => {
  const family = (mapping?: object) =>
    oneOperation(
      { requestBody: asJson(ref('Pet')), responses: { 200: asJson(ref('Pet')) } },
      {
        Pet: { ...object({ kind: TEXT }, 'kind'), discriminator: { propertyName: 'kind', mapping } },
        Cat: { allOf: [ref('Pet'), object({ lives: INTEGER }, 'lives')] },
        Dog: { allOf: [ref('Pet'), object({ barks: { type: 'boolean' } }, 'barks')] },
      },
    );

  it('and a mapping is a union of its children that narrows, and is still a type of its own', async () => {
    const api = await compilable(family({ cat: ref('Cat').$ref, dog: 'Dog' }), '--zod');
    const code = `const pet = await client.call({ kind: 'cat', lives: 9 });
      const lives: number | boolean = pet.kind === 'cat' ? pet.lives : pet.barks;
      const any: api.AnyPet = pet;
      declare const parent: api.Pet;
      const again: api.Pet = await client.call(parent);`;
    expect(api.errorsIn(code)).toBe('');
    const { client, server } = await api.connect(json({ kind: 'dog', barks: true }));
    expect(await client.call!()).toEqual({ kind: 'dog', barks: true });
    server.handler = json({ kind: 'dog', lives: 1 });
    await expect(client.call!()).rejects.toThrow('does not fit');
  });
});

describe('generated types', () => {
  it('have a constant for each enum', async () => {
    const schemas = {
      Size: { enum: ['s', 'x-l', null] },
      Level: { enum: [1, 2], 'x-enum-varnames': ['Low', 'High'] },
      Mode: { enum: ['r'], 'x-enumNames': ['Read'] },
    };
    const api = await compilable(oneOperation({}, schemas));
    expect(await api.load()).toMatchObject({
      Size: { s: 's', 'x-l': 'x-l' },
      Level: { Low: 1, High: 2 },
      Mode: { Read: 'r' },
    });
    expect(api.errorsIn('const level: api.Level = api.Level.High;')).toBe('');
  });

  it("use a listed name for a file's schema and the title for Fastify's, and keep the others as aliases", async () => {
    const file = join(scratchFolder(), 'Pet.json');
    writeFileSync(file, JSON.stringify(object({ name: TEXT })));
    const responses = { 200: asJson({ $ref: file }), 400: asJson(ref('def-0')) };
    const api = await compilable(
      oneOperation({ responses }, { Pet: { $ref: file }, 'def-0': { ...object({}), title: 'Todo' } }),
      '--zod',
    );
    for (const part of ['Promise<Pet>', 'interface Pet {', '400: TodoError']) expect(api.text).toContain(part);
    const code = `const old: api.Pet_df26 = api.schemaOfPet_df26.parse(await client.call());
      const todo: api.Def0 = new api.Def0Error('', null!, null!).body satisfies api.Todo;`;
    expect(api.errorsIn(code)).toBe('');
  });
});

describe('a client that release 0.2 has generated', () => {
  it('has the same names and types in the new output', async () => {
    const description = parse(readFileSync('test/openapi/shop.yaml', 'utf8')) as object;
    const api = await compilable(description, '--zod');
    // That one was generated with --int64 bigint, which only `id` shows.
    const old = ['types', 'errors', 'schemas', 'shop.client'].map((name) =>
      readFileSync(`test/openapi/shop-0.2/${name}.ts`, 'utf8'),
    );
    const names = [...old.join().matchAll(/^export (?:interface|type|class) (\w+)/gm)].map(([, name]) => name);
    const values = [...old.join().matchAll(/^export const (\w+)/gm)].map(([, name]) => name);
    const code = `${old
      .join('\n')
      .replace(/^import [^;]*'\.\/[^;]*;$/gm, '')
      .replace('number | bigint', 'number')}
      declare const released: ShopClient;
      const asOld: ShopClient = client, asNew: Pick<api.ApiClient, keyof ShopClient> = released;
      ${names.map((name) => `const to${name} = (it: ${name}): api.${name} => it, from${name} = (it: api.${name}): ${name} => it;`).join('\n')}
      ${values.map((name) => `api.${name} satisfies typeof ${name};`).join('\n')}`;
    expect([names.length, values.length]).toEqual([12, 5]);
    expect(api.errorsIn(code)).toBe('');
  });
});
