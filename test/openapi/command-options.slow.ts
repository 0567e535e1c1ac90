import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { format } from 'prettier';
import { folderWith, setEnvironment, startFeign } from '../support/apps.js';
import { command } from '../support/command.js';
import { asJson, generated, INTEGER, object, oneOperation, ref, replying, TEXT } from '../support/generated.js';
import { json, reply, serve } from '../support/server.js';

describe('the printed settings', () => {
  const key = (name: string, place: string) => ({ type: 'apiKey', name, in: place });
  const securitySchemes = {
    ...{ key: key('X-Key', 'header'), app: key('X-App', 'header'), q: key('q', 'query'), c: key('c', 'cookie') },
    oauth: { type: 'oauth2', flows: { clientCredentials: { tokenUrl: '/token' } } },
    digest: { type: 'http', scheme: 'digest' },
  };
  const secured = (security: object[], more = {}) => ({
    ...oneOperation({ security }),
    components: { securitySchemes },
    ...more,
  });

  async function callWithBlock(security: object[], isLocal: boolean) {
    const server = await serve(json({ access_token: 'issued' }));
    const api = await generated(secured(security, isLocal ? {} : { servers: [{ url: `${server.url}/v1` }] }));
    const block = api.out.slice(api.out.indexOf('feign.client'));
    for (const [, name] of block.matchAll(/\$\{(\w+)}/g)) setEnvironment({ [name!]: name!.toLowerCase() });
    setEnvironment({ API_URL: server.url, API_TOKEN_URL: `${server.url}/token` });
    const { ApiClient } = await api.load();
    const configFiles = join(folderWith({ 'application.yml': block }), 'application.yml');
    const { app, log } = await startFeign({ clients: [ApiClient], configFiles });
    await app.get(ApiClient).call!();
    expect([log.warnings, api.errors]).toEqual([[], '']);
    return server;
  }

  it('send all the keys that an operation needs together', async () => {
    const { last } = await callWithBlock([{ key: [] }, { key: [], app: [], q: [], c: [] }], true);
    expect(last).toMatchObject({
      url: '/a?q=api_q',
      headers: { 'x-key': 'api_api_key', 'x-app': 'api_x_app', cookie: 'c=api_c' },
    });
  });

  it.each([true, false])('get a token with the scopes from a relative URL, beside a key', async (isLocal) => {
    const { requests } = await callWithBlock([{ oauth: ['read', 'write'], key: [] }], isLocal);
    expect(requests).toMatchObject([
      { url: '/token', text: expect.stringContaining('scope=read+write') },
      { headers: { authorization: 'Bearer issued', 'x-key': 'api_x_key' } },
    ]);
  });

  it('come with a warning for a scheme that is not built in', async () => {
    const { errors, out } = await generated(secured([{ digest: [] }]));
    expect([errors, out.includes('auth')]).toEqual([
      expect.stringContaining("the scheme 'digest' is not built in"),
      false,
    ]);
  });

  it('say how many methods go without credentials, and --auth all keeps them on all but security: []', async () => {
    const paths = { '/a': { get: { security: [{ key: [] }] }, put: {}, post: {}, delete: { security: [] } } };
    const description = { paths, components: { securitySchemes } };
    const [plain, all] = [await generated(description), await generated(description, '--auth', 'all')];
    expect([plain, all].map(({ text }) => text.split("auth: 'none'").length - 1)).toEqual([3, 1]);
    expect([plain.errors, all.errors]).toEqual([expect.stringMatching(/2 methods \(putA, postA\).*--auth all/), '']);
  });
});

describe('generate', () => {
  it.each([{ singleQuote: true }, { semi: false, quoteProps: 'consistent', useTabs: true, printWidth: 40 }] as const)(
    '--check passes after Prettier with %j, and still sees a change',
    async (style) => {
      const out = join(folderWith({}), 'shop');
      const run = (...more: string[]) => command('generate', 'test/openapi/shop.yaml', '--out', out, '--zod', ...more);
      await run();
      for (const file of readdirSync(out).map((name) => join(out, name)))
        writeFileSync(file, await format(readFileSync(file, 'utf8'), { ...style, parser: 'typescript' }));
      expect(await run('--check')).toMatchObject({ code: 0 });
      const types = join(out, 'types.ts');
      writeFileSync(types, readFileSync(types, 'utf8').replace('born?', 'born'));
      expect(await run('--check')).toMatchObject({ code: 1, out: expect.stringContaining('types.ts') });
    },
  );

  it("sends the URL's credentials and --header to the description's origin alone, and never prints them", async () => {
    const other = await serve(json(TEXT));
    const server = await serve(json({ openapi: '3.1.0', ...replying(asJson({ $ref: `${other.url}/a.json` })) }));
    const url = server.url.replace('//', '//ann:hunter22@');
    const api = await generated(url, '--allow-remote', '--header', 'X-Key: a: b');
    expect(server.last.headers).toMatchObject({ authorization: `Basic ${btoa('ann:hunter22')}`, 'x-key': 'a: b' });
    expect([other.last.headers.authorization, other.last.headers['x-key']]).toEqual([undefined, undefined]);
    server.handler = reply(401);
    const refused = await command('generate', url, '--out', 'a');
    const wrong = await command('generate', url, '--out', 'a', '--header', 'hunter22');
    expect([refused.errors, wrong.errors]).toEqual([
      expect.stringContaining('401'),
      expect.stringContaining('Name: value'),
    ]);
    expect(JSON.stringify([api.text, refused, wrong])).not.toContain('hunter22');
  });

  it('tells the page of Swagger UI from a description', async () => {
    const { url } = await serve(reply(200, '\n<!-- HTML for Swagger UI -->\n<!DOCTYPE html>\n<html>'));
    await expect(generated(url)).rejects.toThrow(/this is an HTML page.*\/api-json.*\/v3\/api-docs/);
  });
});

describe('--overlay', () => {
  const Pet = object({ id: INTEGER, name: TEXT, secret: TEXT }, 'id');
  const parameters = ['a', 'b', 'c'].map((name) => ({ in: 'query', name, schema: TEXT }));
  const description = oneOperation({ parameters, responses: { 200: asJson(ref('Pet')) } }, { Pet });
  const overlayOf = (...actions: object[]) =>
    join(folderWith({ a: JSON.stringify({ overlay: '1.0.0', actions }) }), 'a');

  it('merges, adds and removes', async () => {
    const overlay = overlayOf(
      { target: '$.components.schemas.Pet', update: { required: ['name'], properties: { id: TEXT } } },
      { target: '$..properties.secret', remove: true },
      { target: "$.paths['/a'].post.parameters[?@.name != 'b']", remove: true },
      { target: "$.paths['/a'].post.parameters", update: { in: 'query', name: 'd', schema: INTEGER } },
      { target: '$.none', update: {} },
    );
    const { text, errors } = await generated(description, '--overlay', overlay);
    expect(text).toContain('interface Pet {\n  id: string;\n  name: string;\n}');
    expect([text, errors]).toEqual([
      expect.stringContaining('query?: { b?: string; d?: number }'),
      expect.stringContaining("its target '$.none' matches nothing"),
    ]);
  });

  it('warns if it is not UTF-8', async () => {
    const text = Buffer.from(
      'overlay: 1.0.0\nactions: [{ target: $.components.schemas.Pet, update: { description: grün } }]',
      'latin1',
    );
    const api = await generated(description, '--overlay', join(folderWith({ a: text }), 'a'));
    expect([api.text, api.errors]).toEqual([expect.stringContaining('grün'), expect.stringContaining('is not UTF-8')]);
  });

  it.each([
    [{ target: '$[', remove: true }, 'its target is not JSONPath'],
    [{ target: '$' }, 'an action needs a target'],
  ])('refuses %j', async (action, problem) => {
    await expect(generated(description, '--overlay', overlayOf(action))).rejects.toThrow(problem);
  });
});
