import { describe, expect, it } from '@jest/globals';
import { connect } from '../support/clients.js';
import { asJson, generated, INTEGER, object, oneOperation, ref, TEXT } from '../support/generated.js';
import { json } from '../support/server.js';
import { ShopClient as ReleasedClient } from './shop-0.2/index.js';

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

  it("without a mapping keeps the tag a string, also in springdoc's union", async () => {
    const description = family();
    Object.assign(description.components.schemas, {
      Either: { oneOf: [ref('Cat'), ref('Dog')], discriminator: { propertyName: 'kind' } },
    });
    expect((await generated(description, '--preset', 'spring')).text).not.toContain("kind: '");
  });
});

describe('generated types', () => {
  it('have tuples, and comments with the description and the constraints', async () => {
    const point = { type: 'array', prefixItems: [INTEGER, TEXT], minItems: 2, maxItems: 2 };
    const code = { ...TEXT, default: 'a', minLength: 1, pattern: '^a*/$' };
    const operation = { summary: 'Short.', description: 'Long.', responses: { 200: asJson(object({ point, code })) } };
    const api = await generated(oneOperation(operation), '--zod');
    for (const part of [
      'point?: [number, string]',
      '* Short.\n   * Long.',
      'default: "a", minLength: 1, pattern: ^a*\\/$',
    ])
      expect(api.text).toContain(part);
    await expect((await api.connect(json({ point: ['a', 1] }))).client.call!()).rejects.toThrow("at 'point.0'");
  });

  it.each([
    ['UsersController_findAll', [], 'usersFindAll', 'UsersFindAllReply'],
    ['UsersController_findAll', ['--by-tag'], 'findAll', 'UsersFindAllReply'],
    ['read_item_items__id__get', [], 'readItem', 'ReadItemReply'],
    ['get_1', ['--by-tag'], 'get', 'UsersGetReply'],
  ])('with --names short name %s with %j as %s', async (operationId, options, method, type) => {
    const get = (id: string, tag: string) => ({
      get: { operationId: id, tags: [tag], responses: { 200: asJson(TEXT) } },
    });
    const paths = { '/pets': get('get', 'pets'), '/items/{id}': get(operationId, 'users') };
    const { text } = await generated({ paths }, '--names', 'short', ...options);
    expect(text).toMatch(new RegExp(`type ${type} = .*Client\\['${method}'\\]`));
  });

  it('with --names short keep the long name where two would clash', async () => {
    const { text } = await generated(
      { paths: { '/a': { get: { operationId: 'get_1' }, put: { operationId: 'get' } } } },
      '--names',
      'short',
    );
    expect(text.match(/^ {2}\w+(?=\(@)/gm)).toEqual(['  get1', '  get']);
  });
});

describe('a client that release 0.2 has generated', () => {
  it('still calls', async () => {
    const pet = { kind: 'dog', name: null, barks: true } as const;
    expect(await (await connect(ReleasedClient, {}, json(pet))).client.addPet(pet)).toEqual(pet);
  });
});
