import { describe, expect, it } from '@jest/globals';
import { asJson, contentOf, FILE, generated, INTEGER, object, oneOperation, TEXT } from '../support/generated.js';
import { json, serve } from '../support/server.js';

const taking = (body: object, schemas = {}, more = {}) =>
  oneOperation({ requestBody: { required: true, ...body } }, schemas, more);
const SPRINGDOC = { servers: [{ url: '/', description: 'Generated server url' }] };
const jpeg = () => new File(['jpg'], 'a.jpg', { type: 'image/jpeg' });

describe('a generated body', () => {
  it("has the file's own type if that is offered, and a part has the type of its encoding", async () => {
    const whole = await (await generated(taking(contentOf({ 'image/png': FILE, 'image/jpeg': FILE })))).connect();
    for (const file of [jpeg(), Buffer.from('png')]) await whole.client.call!(file);
    expect(whole.server.requests.map(({ headers }) => headers['content-type'])).toEqual(['image/jpeg', 'image/png']);

    const encoding = { photo: { contentType: 'image/png' }, rows: { contentType: 'text/csv' } };
    const content = { 'multipart/form-data': { schema: object({ photo: FILE, rows: TEXT }), encoding } };
    const { client, server } = await (await generated(taking({ content }))).connect();
    await client.call!({ photo: Buffer.from('png'), rows: 'a,b' });
    expect(server.last.text.match(/(?<=Content-Type: ).*/g)).toEqual(['image/png', 'text/csv']);
  });

  it('that is any string as JSON gets a warning, and an enum is quoted, under the preset too', async () => {
    expect((await generated(taking(asJson(TEXT)))).errors).toMatch(/1 method \(call\).*stringBody/);
    const api = await generated(taking(asJson({ enum: ['ON', 'OFF'] })), '--preset', 'spring');
    const { client, server } = await api.connect();
    await client.call!('ON');
    expect([server.last.text, api.errors]).toEqual(['"ON"', '']);
  });

  it("follows springdoc's meaning: an upload, JSON parts and an empty list", async () => {
    const parts = object({ file: FILE, count: INTEGER, size: { enum: ['S', 'M'] }, tags: { items: TEXT }, note: TEXT });
    const parameters = [{ in: 'query', name: 'ids', required: true, schema: { items: INTEGER } }];
    const api = await generated(oneOperation({ requestBody: asJson(parts), parameters }, {}, SPRINGDOC));
    const { client, server } = await api.connect();
    await client.call!({ file: jpeg(), count: 2, size: 'S', tags: [], note: 'n' }, { ids: [] });
    expect(server.last.text.match(/(?<=application\/json\r\n\r\n).*/g)).toEqual(['2', '"S"', '[]']);
    expect([server.last.url, server.last.headers['content-type']]).toEqual([
      '/a?ids=',
      expect.stringMatching(/^multipart/),
    ]);
  });
});

describe('a generated address', () => {
  it('keeps the slashes of a grpc-gateway variable', async () => {
    const parameters = [{ in: 'path', name: 'book.name', schema: TEXT }];
    const api = await generated({
      paths: { '/v1/{book.name=shelves/*/books/*}:move': { post: { operationId: 'move', parameters } } },
    });
    const { client, server } = await api.connect();
    await client.move!('shelves/1/books/a b');
    expect([server.last.url, api.errors]).toEqual(['/v1/shelves/1/books/a%20b:move', '']);
  });

  it("follows the client's url for an operation's server of the same origin, and warns of another", async () => {
    const at = (url: string) => ({ get: { servers: [{ url }] } });
    const api = await generated({
      servers: [{ url: 'https://api.invalid/v1' }],
      paths: {
        '/a': at('https://api.invalid/v1/more'),
        '/b': at('https://api.invalid/v2'),
        '/c': at('https://files.invalid'),
      },
    });
    const staging = await serve(json(1));
    const { client } = await api.connect(undefined, { url: `${staging.url}/v1` });
    await client.getA!();
    await client.getB!();
    expect(staging.requests.map(({ url }) => url)).toEqual(['/v1/more/a', '/v2/b']);
    expect([api.errors, api.out]).toEqual([
      expect.stringContaining('1 method (getC): the server is another one'),
      expect.stringContaining('methods.getC.url: "https://files.invalid"'),
    ]);
  });

  it('is http for Swagger 2.0 without schemes that came by http', async () => {
    const { url } = await serve(json({ swagger: '2.0', host: 'api.invalid', paths: {} }));
    expect((await generated(url)).text).toContain("url: 'http://api.invalid'");
  });
});
