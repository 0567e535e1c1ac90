import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { FeignDecodeError } from 'nestjs-feign';
import { folderWith, setEnvironment, startFeign } from '../support/apps.js';
import { type Class, failure, times } from '../support/clients.js';
import { command } from '../support/command.js';
import { compilable } from '../support/compiled.js';
import {
  asJson,
  type Calls,
  contentOf,
  FILE,
  generated,
  INTEGER,
  object,
  oneOperation,
  ref,
  replying,
  TEXT,
} from '../support/generated.js';
import { json, reply, serve } from '../support/server.js';

const User = object({ id: INTEGER }, 'id');
const Problem = object({ title: TEXT }, 'title');
const tagged = (tag: string, fields: object) =>
  object({ type: { enum: [tag] }, ...fields }, 'type', ...Object.keys(fields));
const methodsOf = (client: object) => Object.getOwnPropertyNames(client);

describe('default without a 2xx', () => {
  it('is the result beside a 401, and its former error class is still there', async () => {
    const api = await compilable(oneOperation({ responses: { default: asJson(ref('User')), 401: {} } }, { User }));
    expect(api.errorsIn('const user: Promise<api.User> = client.call(); api.UserError;')).toBe('');
    const { client } = await api.connect(json({ message: 'Down' }, 500));
    expect(await failure(client.call!())).toMatchObject({ name: 'FeignResponseError' });
  });

  it.each([
    [{ default: asJson(ref('Problem')), 400: asJson(ref('Problem')) }],
    [{ default: asJson(Problem), 400: asJson(Problem) }],
    [{ default: asJson(ref('Problem')), 302: {} }],
  ])('stays an error beside the same body or a redirect %#', async (responses) => {
    const { text } = await generated(oneOperation({ responses }, { Problem }));
    expect(text).toMatch(/@Throws\(.*default: \w+Error[^]*Promise<unknown>/);
  });
});

describe.each([[['--zod']], [['--zod', 'lenient']], [['--typed']]])('a union with %j', (options) => {
  const schemas = {
    File: tagged('file', { size: INTEGER }),
    Link: tagged('link', { target: object({ path: TEXT }, 'path') }),
    Listing: { type: 'array', items: ref('File') },
  };
  const mapping = { file: 'File', link: 'Link', array: 'Listing' };
  const union = { oneOf: Object.keys(schemas).map(ref), discriminator: { propertyName: 'type', mapping } };
  const description = replying(asJson(object({ entry: union }, 'entry')), schemas);
  const call = async (entry: unknown) =>
    (await (await generated(description, ...options)).connect(json({ entry }))).client.call!();

  it('takes a member that is a list, though the discriminator names it', async () => {
    const entry = [{ type: 'file', size: 1 }];
    expect(await call(entry)).toEqual({ entry });
  });

  it('names the wrong field, in the member whose tag matches', async () => {
    const error = await failure(call({ type: 'link', size: 1, target: { path: true } }));
    expect(error).toBeInstanceOf(FeignDecodeError);
    expect(error.message).toContain("at 'entry.target.path'");
  });

  it('takes a new member, unless it is strict', async () => {
    const entry = { type: 'submodule' };
    const outcome = await call(entry).catch((error: Error) => error.name);
    expect(outcome).toEqual(options.join() === '--zod' ? 'FeignDecodeError' : { entry });
  });

  it('still narrows by its tag', async () => {
    const api = await compilable(description, ...options);
    const code =
      "const { entry } = await client.call(); if (!Array.isArray(entry) && entry.type === 'file') entry.size.toFixed();";
    expect(api.errorsIn(code)).toBe('');
  });
});

describe('a request', () => {
  it('sends a deepObject of a multipart body as a part for each value', async () => {
    const schema = object({ file: FILE, link: { type: 'object' }, expand: { type: 'array', items: TEXT } });
    const encoding = { link: { style: 'deepObject' }, expand: { style: 'deepObject' } };
    const api = await generated(
      oneOperation({ requestBody: { content: { 'multipart/form-data': { schema, encoding } } } }),
    );
    const { client, server } = await api.connect(reply(204));
    await client.call!({ link: { create: true, meta: { a: 'b' }, rows: [{ id: 1 }] }, expand: ['x', 'y'] });

    const headers = { 'Content-Type': server.last.headers['content-type']! };
    expect([...(await new Response(server.last.text, { headers }).formData())]).toEqual([
      ['link[create]', 'true'],
      ['link[meta][a]', 'b'],
      ['link[rows][0][id]', '1'],
      ['expand[]', 'x'],
      ['expand[]', 'y'],
    ]);
  });

  const patches = ['json-patch', 'merge-patch', 'strategic-merge-patch'].map((name) => `application/${name}+json`);
  const requestBody = contentOf(Object.fromEntries(patches.map((type) => [type, ref('Patch')])));
  const operation = (operationId: string) => ({ operationId, requestBody, responses: { 204: {} } });
  const patching = {
    paths: { '/a': { patch: operation('call'), post: operation('create') } },
    components: { schemas: { Patch: { type: 'object' } } },
  };

  it('of a PATCH has a method for each kind of patch', async () => {
    const api = await compilable(patching);
    const { client, server } = await api.connect(reply(204));
    expect(methodsOf(client)).toEqual(['create', 'call', 'callMergePatch', 'callStrategicMergePatch']);
    for (const name of methodsOf(client).slice(1)) await client[name]!({});
    expect(server.requests.map(({ headers }) => headers['content-type'])).toEqual(patches);
    expect(
      api.errorsIn("client.call([{ op: 'remove', path: '/a' }]); client.call({}); client.callMergePatch({ a: 1 });"),
    ).toBe('');
  });

  it.each([
    ['none', []],
    ['stream,upload', []],
    ['merge-patch', ['callMergePatch']],
  ])('has only the kinds of --kinds %s', async (kinds, others) => {
    const { client } = await (await generated(patching, '--kinds', kinds)).connect();
    expect(methodsOf(client)).toEqual(['create', 'call', ...others]);
  });

  it('is not generated for a kind that does not exist', async () => {
    await expect(generated(patching, '--kinds', 'uplaod')).rejects.toThrow(
      /takes none, or some of .*mergepatch.*Did you mean 'upload'/,
    );
  });

  it("has the style that the description states, whatever the team's defaults", async () => {
    const list = { type: 'array', items: INTEGER };
    const parameters = [
      { in: 'query', name: 'stated', schema: list, style: 'form', explode: true },
      { in: 'query', name: 'open', schema: list },
      { in: 'query', name: 'filter', schema: { type: 'object' }, style: 'deepObject' },
    ];
    const defaults = { collectionFormat: 'csv', nestedKeys: 'dots' } as const;
    const { client, server } = await (await generated(oneOperation({ parameters }))).connect(reply(204), defaults);
    await client.call!({ stated: [1, 2], open: [1, 2], filter: { a: { b: 1 } } });
    expect(decodeURIComponent(server.last.url)).toBe('/a?stated=1&stated=2&open=1,2&filter[a][b]=1');
  });
});

describe('a response', () => {
  it.each([[[]], [['--zod']], [['--typed']]])('that is a PDF or JSON has both types with %j', async (options) => {
    const responses = { 200: contentOf({ 'application/pdf': FILE }), 202: asJson(ref('User')) };
    const api = await compilable(oneOperation({ responses }, { User }), ...options);
    expect(
      api.errorsIn(
        'const result = await client.call(); (Buffer.isBuffer(result) ? result.length : result.id).toFixed();',
      ),
    ).toBe('');

    const pdf = Buffer.from('%PDF');
    const { client, server } = await api.connect(reply(200, pdf, { 'Content-Type': 'application/pdf' }));
    expect([await client.call!(), await buffer((await client.callDownload!()) as Readable)]).toEqual([pdf, pdf]);
    server.handler = json({ id: 1 }, 202);
    expect(await client.call!()).toEqual({ id: 1 });
  });

  it('in a second JSON media type has a method, if its schema differs', async () => {
    const types = {
      'application/json': ref('User'),
      'application/hal+json': ref('User'),
      'application/vnd.star+json': ref('Problem'),
    };
    const { client, server } = await (await generated(replying(contentOf(types), { User, Problem }))).connect();
    await client.callStar!();
    expect([methodsOf(client), server.last.headers.accept]).toEqual([
      ['call', 'callStar'],
      'application/vnd.star+json',
    ]);
  });
});

it('a long union is wrapped, wherever it stands', async () => {
  const long = { enum: times(300, (index) => `value-${index}`) };
  const parts = Object.fromEntries(times(30, (index) => [`Part${index}`, object({ [`field${index}`]: TEXT })]));
  const Holder = object({
    one: long,
    list: { items: long },
    rest: { additionalProperties: long },
    all: { allOf: Object.keys(parts).map(ref) },
  });
  const operation = {
    parameters: [{ in: 'path', name: 'id', schema: long }],
    responses: { 200: asJson(long), 204: {} },
  };
  const api = await compilable(
    { paths: { '/{id}': { get: operation } }, components: { schemas: { long, Holder, ...parts } } },
    '--zod',
  );
  expect(api.text.split('\n').filter((line) => line.length > 140 || line.endsWith(' '))).toEqual([]);
  expect(api.errorsIn("client.getById('value-7');")).toBe('');
});

describe('the command', () => {
  it('warns of an operationId that stands twice', async () => {
    const { errors } = await generated({
      paths: { '/a': { get: { operationId: 'find' } }, '/b': { get: { operationId: 'find' } } },
    });
    expect(errors).toContain("2 methods (find, getB): several operations have the same operationId, such as 'find'");
  });

  it('refuses a second client in the same folder', async () => {
    const { source, folder } = await generated(oneOperation({}));
    const out = join(folder, 'api');
    const second = await command('generate', source, '--out', out, '--name', 'other');
    expect(second).toMatchObject({ code: 2, errors: expect.stringContaining("holds the generated client 'api'") });
    expect([existsSync(join(out, 'api.client.ts')), existsSync(join(out, 'other.client.ts'))]).toEqual([true, false]);
    expect(await command('generate', source, '--out', out, '--by-tag')).toMatchObject({ code: 0 });
  });

  const giving = (tag: string, schema: object) => ({ get: { tags: [tag], responses: { 200: asJson(schema) } } });
  const dangling = {
    paths: {
      '/a': giving('good', ref('User')),
      '/b': giving('nested', ref('Holder')),
      '/c': giving('direct', ref('Gone')),
    },
    components: {
      schemas: { User, Holder: object({ inner: ref('Broken') }), Broken: { allOf: [ref('Missing'), User] } },
    },
  };

  it('only warns of a dangling $ref that no chosen operation needs', async () => {
    const api = await compilable(dangling, '--tags', 'good');
    expect(api.errors).toMatch(/Gone.*No chosen operation needs it\n.*Missing.*No chosen operation needs it/);
    expect(api.errorsIn('const user: Promise<api.User> = client.getA();')).toBe('');
  });

  it.each([
    ['nested', 'Missing'],
    ['direct', 'Gone'],
  ])('stops for one that the tag %s needs', async (tag, name) => {
    await expect(generated(dangling, '--tags', tag)).rejects.toThrow(
      `'#/components/schemas/${name}' cannot be followed`,
    );
  });

  it('check finds no fault in our own client for a path with a query', async () => {
    const operation = (operationId: string, more = {}) => ({ post: { operationId, responses: { 204: {} }, ...more } });
    const parameters = [{ in: 'header', name: 'x-beta', required: true, schema: TEXT }];
    const paths = {
      '/messages?beta=true': operation('beta', { parameters }),
      '/messages': operation('plain'),
      '/messages?v=2': operation('second'),
    };
    const { source, folder } = await generated({ paths });
    expect((await command('check', source, join(folder, 'api/index.ts'))).out).toContain(
      'Methods checked: 3. Errors: 0. Warnings: 0.',
    );
  });
});

describe('the printed settings', () => {
  async function startWith(
    api: Awaited<ReturnType<typeof generated>>,
    names: string[],
    change = (block: string) => block,
  ) {
    const server = await serve(reply(204));
    const block = change(api.out.slice(api.out.indexOf('feign.client')));
    for (const [, name] of block.matchAll(/\$\{(\w+)}/g)) setEnvironment({ [name!]: name!.toLowerCase() });
    setEnvironment({ API_URL: server.url });

    const exported = await api.load();
    const clients = names.map((name) => exported[name] as Class<Calls>);
    const { app, log } = await startFeign({ clients, configFiles: join(folderWith({ 'a.yml': block }), 'a.yml') });
    expect(log.warnings).toEqual([]);
    return { server, clients: clients.map((type) => app.get(type)) };
  }

  it("send only one class's create to a server of its own", async () => {
    const other = await serve(reply(204));
    const create = (tag: string, more = {}) => ({
      post: { operationId: `${tag}Controller_create`, tags: [tag], ...more },
    });
    const paths = {
      '/users': create('Users'),
      '/files': create('Files', { servers: [{ url: 'http://127.0.0.1:1' }] }),
    };
    const api = await generated({ paths }, '--by-tag', '--names', 'short');
    expect(api.out).toContain('methods.FilesClient#create.url');

    const { server, clients } = await startWith(api, ['UsersClient', 'FilesClient'], (block) =>
      block.replace('http://127.0.0.1:1', other.url),
    );
    for (const client of clients) await client.create!();
    expect([server, other].map(({ requests }) => requests.map(({ url }) => url))).toEqual([['/users'], ['/files']]);
  });

  it('give a method its own scheme, if that of the others does not serve it', async () => {
    const securitySchemes = {
      admin: { type: 'apiKey', name: 'X-Admin', in: 'header' },
      user: { type: 'http', scheme: 'bearer' },
    };
    const needing = (...names: string[]) => ({ get: { security: names.map((name) => ({ [name]: [] })) } });
    const paths = {
      '/a': needing('admin'),
      '/b': needing('user'),
      '/c': needing('admin', 'user'),
      '/d': needing('user'),
    };
    const api = await generated({ paths, components: { securitySchemes } });
    expect([api.errors, api.out.includes('or:')]).toEqual([
      expect.stringContaining('1 method (getA): they need another security scheme'),
      false,
    ]);

    const { server, clients } = await startWith(api, ['ApiClient']);
    for (const name of ['getA', 'getB', 'getC']) await clients[0]![name]!();
    expect(server.requests.map(({ headers }) => [headers['x-admin'], headers.authorization])).toEqual([
      ['api_admin_api_key', undefined],
      [undefined, 'Bearer api_token'],
      [undefined, 'Bearer api_token'],
    ]);
  });
});

describe('--typed', () => {
  const TIME = { type: 'string', format: 'date-time' };
  const [WRITTEN, DATE] = ['2026-01-31T10:00:00.000Z', new Date('2026-01-31T10:00:00Z')];
  const schemas = {
    Date: object({ at: TIME }, 'at'),
    Base: object({ kind: TEXT, parent: ref('Base'), at: TIME }),
    Child: { allOf: [ref('Base'), object({ kind: { enum: ['child'] }, parent: ref('Child') }, 'kind')] },
    Other: { allOf: [ref('Base'), object({ parent: ref('Other'), until: TIME })] },
  };

  it.each<[string, object, unknown, unknown]>([
    ['a date-time', TIME, WRITTEN, DATE],
    ['a date', { type: 'string', format: 'date' }, '2026-01-31', '2026-01-31'],
    ['a type named Date', { items: ref('Date') }, [{ at: WRITTEN, more: 1 }], [{ at: DATE, more: 1 }]],
    ['null', object({ a: TIME, b: { ...TIME, nullable: true } }, 'b'), { a: null }, { a: undefined, b: null }],
    ['a map', { additionalProperties: TIME }, { a: WRITTEN }, { a: DATE }],
    ['a tuple', { type: 'array', prefixItems: [TIME, INTEGER], minItems: 1 }, [WRITTEN], [DATE]],
    ['a list of a union', { items: { oneOf: [TIME, INTEGER] } }, [WRITTEN, 1], [DATE, 1]],
    [
      'allOf',
      ref('Child'),
      { kind: 'child', parent: { kind: 'child', at: WRITTEN } },
      { kind: 'child', parent: { kind: 'child', at: DATE } },
    ],
    [
      'allOf without end',
      { allOf: [ref('Child'), ref('Other')] },
      { kind: 'child', parent: { kind: 'child', parent: { kind: 'child', until: WRITTEN } } },
      { kind: 'child', parent: { kind: 'child', parent: { kind: 'child', until: DATE } } },
    ],
    [
      'allOf of oneOf',
      { allOf: [object({ at: TIME }), { oneOf: [tagged('a', { x: TIME }), tagged('b', { x: TEXT })] }] },
      { type: 'b', at: WRITTEN, x: WRITTEN },
      { type: 'b', at: DATE, x: WRITTEN },
    ],
    ['a field that only requests have', object({ secret: { ...TEXT, writeOnly: true } }, 'secret'), {}, {}],
  ])('reads %s, even under replyTypes: strict', async (_, schema, sent, expected) => {
    const api = await compilable(replying(asJson(schema), schemas), '--typed');
    const { client } = await api.connect(json(sent), { replyTypes: 'strict' });
    expect(await client.call!()).toEqual(expected);
    expect([api.errorsIn(''), api.text.includes('zod')]).toEqual(['', false]);
  });

  it('has a Date in its types, and sends one', async () => {
    const operation = {
      parameters: [{ in: 'query', name: 'since', schema: TIME }],
      requestBody: asJson(ref('Date')),
      responses: { 200: asJson(ref('Date')) },
    };
    const api = await compilable(oneOperation(operation, schemas), '--typed');
    expect(api.errorsIn('(await client.call({ at: new Date() }, { since: new Date() })).at.getTime();')).toBe('');
    const { client, server } = await api.connect(json({ at: WRITTEN }));
    await client.call!({ at: DATE }, { since: DATE });
    expect([server.last.text, decodeURIComponent(server.last.url)]).toEqual([
      `{"at":"${WRITTEN}"}`,
      `/a?since=${WRITTEN}`,
    ]);
  });

  it('refuses a value of the wrong kind', async () => {
    const { client } = await (
      await generated(replying(asJson(ref('Child')), schemas), '--typed')
    ).connect(json({ parent: { at: 5 } }));
    expect((await failure(client.call!())).message).toContain("at 'parent.at', expected a date in ISO 8601");
  });

  it('is refused beside --zod', async () => {
    await expect(generated(oneOperation({}), '--typed', '--zod')).rejects.toThrow('Keep one');
  });

  it('is left alone by the command types, and found fit by check', async () => {
    const { folder, source } = await generated(replying(asJson(ref('Child')), schemas), '--typed');
    const compilerOptions = { module: 'nodenext', experimentalDecorators: true, skipLibCheck: true, types: [] };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    const before = readFileSync(join(folder, 'api/api.client.ts'), 'utf8');
    expect(await command('types', '-p', folder, '--check')).toMatchObject({ code: 0 });
    await command('types', '-p', folder, '--add', join(folder, 'api/api.client.ts'));
    expect(readFileSync(join(folder, 'api/api.client.ts'), 'utf8')).toBe(before);
    expect(await command('check', source, join(folder, 'api/index.ts'))).toMatchObject({ code: 0 });
  });
});
