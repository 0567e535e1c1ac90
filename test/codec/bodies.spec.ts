import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { Body, Header, Post } from '@nestjs/common';
import { type Encoder, FeignEncodeError, Field, Part, remote } from 'nestjs-feign';
import * as openfeign from 'nestjs-feign/openfeign';
import { Api } from '../support/api.js';
import { folderWith } from '../support/apps.js';
import { build, connect, TRANSPORTS } from '../support/clients.js';
import { deadUrl, type Seen } from '../support/server.js';

class Bodies {
  @Post()
  named(@Body('a') a: unknown, @Body('b') b?: unknown): Promise<unknown> {
    return remote(a, b);
  }

  @Post()
  undecorated(body: unknown): Promise<unknown> {
    return remote(body);
  }

  @openfeign.RequestLine('POST /{id}')
  spare(@openfeign.Param('id') id: number, @openfeign.Param('user') user: string): Promise<unknown> {
    return remote(id, user);
  }

  @Post()
  form(@Field('a') a: unknown, @Field('b') b?: unknown): Promise<unknown> {
    return remote(a, b);
  }

  @Post()
  upload(@Part('files') files: unknown, @Part('meta') meta?: unknown, @Part('note') note?: unknown): Promise<unknown> {
    return remote(files, meta, note);
  }

  @Post()
  @openfeign.Body('%7B"a": "{v}", "b": {"c": {v}}%7D')
  jsonTemplate(@openfeign.Param('v') v: string): Promise<unknown> {
    return remote(v);
  }

  @Post()
  @openfeign.Body('<a b="{v}"/>')
  xmlTemplate(@openfeign.Param('v') v: string): Promise<unknown> {
    return remote(v);
  }

  @Post()
  @Header('Content-Type', 'application/x-www-form-urlencoded')
  @openfeign.Body('a={v}&b=1')
  formTemplate(@openfeign.Param('v') v: string): Promise<unknown> {
    return remote(v);
  }
}

const typed = (type: string) => ({ headers: { 'Content-Type': type } });
const formOf = ({ body, headers }: Seen) => new Response(body, typed(headers['content-type']!)).formData();

describe.each(TRANSPORTS)('bodies on %s', (transport) => {
  it.each([
    ['an object', () => ({ a: [1], b: null }), 'application/json', '{"a":[1],"b":null}'],
    [
      'exact values',
      () => ({ n: 2n ** 63n, d: new Date(0) }),
      'application/json',
      '{"n":9223372036854775808,"d":"1970-01-01T00:00:00.000Z"}',
    ],
    ['collections', () => ({ s: new Set([1]), m: new Map([['k', 2]]) }), 'application/json', '{"s":[1],"m":{"k":2}}'],
    ['false', () => false, 'application/json', 'false'],
    ['a string', () => ' é ', 'text/plain; charset=utf-8', ' é '],
    ['an empty string', () => '', 'text/plain; charset=utf-8', ''],
    ['a Buffer', () => Buffer.from('ab'), 'application/octet-stream', 'ab'],
    ['a view of bytes', () => new TextEncoder().encode('abcd').subarray(1, 3), 'application/octet-stream', 'bc'],
    ['a Blob', () => new Blob(['ab'], { type: 'image/png' }), 'image/png', 'ab'],
    ['a stream', () => Readable.from(['a', 'b']), 'application/octet-stream', 'ab'],
    ['a web stream', () => new Blob(['ab']).stream(), 'application/octet-stream', 'ab'],
    ['URLSearchParams', () => new URLSearchParams('a=1+2&a=3'), 'application/x-www-form-urlencoded', 'a=1%202&a=3'],
    ['nothing', () => undefined, undefined, ''],
  ])('sends %s', async (_, body, type, text) => {
    const { client, server } = await connect(Api, { transport });
    await client.post(body());
    expect([server.last.headers['content-type'], server.last.text]).toEqual([type, text]);
  });

  it.each([
    ['application/x-www-form-urlencoded', { a: 'b c', d: [1, 2] }, 'a=b%20c&d=1&d=2'],
    ['application/merge-patch+json', { a: 1 }, '{"a":1}'],
    ['application/json', 'a "b"', '"a \\"b\\""'],
    ['application/json', '{"raw": true}', '{"raw": true}'],
    ['text/plain; charset=ISO-8859-1', 'é', '\xe9'],
  ])('lets the declared type %s pick the encoding', async (type, body, expected) => {
    const { client, server } = await connect(Api, { transport });
    await client.post(body, typed(type));
    expect([server.last.headers['content-type'], server.last.body.toString('latin1')]).toEqual([type, expected]);
  });

  it('refuses what an encoding would lose', async () => {
    const { client, server } = await connect(Api, { transport });
    const cycle: unknown[] = [];
    cycle.push(cycle);
    for (const body of [cycle, { d: new Date(NaN) }, { n: NaN }, { f: new Blob([]) }, Promise.resolve(1), () => 1]) {
      await expect(client.post(body)).rejects.toThrow(FeignEncodeError);
    }
    await expect(client.post({ a: 1 }, typed('application/xml'))).rejects.toThrow('XmlEncoder');
    await expect(client.post('€', typed('text/plain; charset=latin1'))).rejects.toThrow('charset');
    expect(server.requests).toEqual([]);
  });

  it('makes one object of named bodies, and of parameters that no template uses', async () => {
    const { client, server } = await connect(Bodies, { transport });
    await client.named(1, null);
    await client.spare(7, 'ann');
    await client.undecorated([1]);
    await client.form('x&y', [1, 2]);
    expect(server.requests.map(({ text }) => text)).toEqual([
      '{"a":1,"b":null}',
      '{"user":"ann"}',
      '[1]',
      'a=x%26y&b=1&b=2',
    ]);
  });

  it('sends a part for each file, an object as JSON, and file names as they are', async () => {
    const { client, server } = await connect(Bodies, { transport });
    const files = [new File(['one'], 'é "1".txt', { type: 'text/plain' }), Buffer.from('two')];
    await client.upload(files, { a: 1 }, 'line\n');
    const form = await formOf(server.last);
    const parts = await Promise.all(
      (form.getAll('files') as File[]).map(async (file) => [file.name, file.type, await file.text()]),
    );
    expect(parts).toEqual([
      ['é "1".txt', 'text/plain', 'one'],
      ['files', 'application/octet-stream', 'two'],
    ]);
    expect([form.get('meta'), form.get('note')]).toEqual(['{"a":1}', 'line\n']);
    expect(server.last.text).toContain('name="meta"\r\nContent-Type: application/json');
    expect(server.last.headers['content-length']).toBe(String(server.last.body.length));
  });

  it('sends FormData, and a file stream as a part', async () => {
    const { client, server } = await connect(Bodies, { transport });
    const data = new FormData();
    data.append('a', '1');
    await client.undecorated(data);
    expect([...(await formOf(server.last))]).toEqual([['a', '1']]);
    await client.upload(createReadStream(join(folderWith({ 'a.txt': 'content' }), 'a.txt')));
    const file = (await formOf(server.last)).get('files') as File;
    expect([file.name, await file.text()]).toEqual(['a.txt', 'content']);
  });

  it("escapes a template's values for its type", async () => {
    const { client, server } = await connect(Bodies, { transport });
    for (const method of ['jsonTemplate', 'xmlTemplate', 'formTemplate'] as const) await client[method]('"<&');
    expect(server.requests.map(({ headers, text }) => [headers['content-type'], text])).toEqual([
      ['application/json', '{"a": "\\"<&", "b": {"c": "\\"<&"}}'],
      ['application/xml', '<a b="&quot;&lt;&amp;"/>'],
      ['application/x-www-form-urlencoded', 'a=%22%3C%26&b=1'],
    ]);
  });

  it('reports a failing body stream, which the server never sees whole', async () => {
    const { client, server } = await connect(Api, { transport });
    await expect(client.put(createReadStream(join(folderWith({}), 'missing')))).rejects.toThrow(
      /body stream failed: ENOENT/,
    );
    await expect(client.put(Readable.from([{ not: 'bytes' }]))).rejects.toThrow(FeignEncodeError);
    expect(server.requests).toEqual([]);
  });

  it('closes a body stream that could not be sent', async () => {
    const stream = new Readable({ read: () => undefined });
    await expect(build(Api, { transport, url: await deadUrl() }).put(stream)).rejects.toThrow('ECONNREFUSED');
    expect(stream.destroyed).toBe(true);
  });

  it('compresses large bodies of the listed types only', async () => {
    const { client, server } = await connect(Api, { transport, compression: { request: { enabled: true } } });
    const large = 'x'.repeat(2048);
    await client.post(large);
    await client.post(Readable.from([large]), typed('text/csv'));
    await client.post('small');
    await client.post(Buffer.from(large));
    expect(server.requests.map(({ headers }) => headers['content-encoding'])).toEqual([
      'gzip',
      'gzip',
      undefined,
      undefined,
    ]);
    expect(server.requests.slice(0, 2).map(({ body }) => gunzipSync(body).toString())).toEqual([large, large]);
  });

  it('uses a custom encoder, which may leave values to the standard one', async () => {
    const encoder: Encoder = {
      encode(value, request, standard) {
        if (!Array.isArray(value)) return standard(value);
        request.headers.set('Content-Type', 'text/csv');
        return Promise.resolve(value.join());
      },
    };
    const { client, server } = await connect(Api, { transport, encoder });
    await client.post([1, 2]);
    await client.post({ a: 1 });
    expect(server.requests.map(({ headers, text }) => `${headers['content-type']} ${text}`)).toEqual([
      'text/csv 1,2',
      'application/json {"a":1}',
    ]);
  });
});
