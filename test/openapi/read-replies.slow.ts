import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { collect } from '../support/clients.js';
import { asJson, contentOf, FILE, generated, INTEGER, object, ref, replying, TEXT } from '../support/generated.js';
import { reply } from '../support/server.js';

const BYTES = Buffer.from([255, 216, 0]);
const labelled = (body: string | Buffer, type: string) => reply(200, body, { 'Content-Type': type });
const events = (...data: string[]) => labelled(data.map((each) => `data: ${each}\n\n`).join(''), 'text/event-stream');
const BYTE = { type: 'string', format: 'byte' };

describe.each([[[]], [['--zod']]])('a generated method, with %j', (options) => {
  it.each([
    [{ type: 'boolean' }, 'false', false],
    [{ type: ['number', 'null'] }, '1.5', 1.5],
    [{ enum: [1, 2] }, '2', 2],
    [{ enum: ['1', 'b'] }, '1', '1'],
    [TEXT, '', ''],
  ])('reads %j that Nest sends as text', async (schema, text, value) => {
    const { client } = await (
      await generated(replying(asJson(schema)), ...options)
    ).connect(labelled(text, 'text/html'));
    expect(await client.call!()).toBe(value);
  });

  it.each<Record<string, object>>([
    { '*/*': BYTE },
    { 'application/vnd.ms-excel': BYTE },
    { 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet': TEXT },
    { 'application/octet-stream': FILE, 'text/event-stream': object({}) },
    { 'application/json': TEXT, 'application/pdf': FILE },
    { 'application/json': ref('StreamableFile') },
  ])('gives the bytes of %j, whole or as they arrive', async (offers) => {
    const api = await generated(replying(contentOf(offers), { StreamableFile: object({}) }), ...options);
    const { client } = await api.connect(labelled(BYTES, 'application/json'));
    expect([await client.call!(), await buffer((await client.callDownload!()) as Readable)]).toEqual([BYTES, BYTES]);
    expect(api.text).toContain('call(@CallOptions() options?: CallOptions): Promise<Buffer>');
  });

  it("gives an event's data, where the description has the whole event", async () => {
    const data = { ...TEXT, contentMediaType: 'application/json', contentSchema: ref('Chunk') };
    const content = { 'text/event-stream': { itemSchema: object({ data, id: TEXT }, 'data') } };
    const api = await generated(replying({ content }, { Chunk: object({ n: INTEGER }) }), ...options);
    expect(api.text).toContain('FeignStream<Chunk>');
    expect(await collect((await api.connect(events('{"n":1}'))).client.call!())).toEqual([{ n: 1 }]);
  });

  it('says that an integer without a format may be a bigint', async () => {
    const schema = object({ any: INTEGER, small: { ...INTEGER, format: 'int32' } });
    const api = await generated(replying(asJson(schema)), '--int64', 'bigint', ...options);
    expect(api.text).toContain('{ any?: number | bigint; small?: number }');
    const { client } = await api.connect(labelled('{"any":9007199254740993}', 'application/json'));
    expect(await client.call!()).toEqual({ any: 9007199254740993n });
  });
});

describe('a generated result', () => {
  it.each([
    [200, 'unknown'],
    [201, 'unknown'],
    [204, 'void'],
    [205, 'void'],
  ])('of a %d without content is %s', async (status, type) => {
    const { text } = await generated({
      paths: { '/': { get: { responses: { [status]: {} } }, head: { responses: { 200: {} } } } },
    });
    expect(text.match(/Promise<\w+>/g)).toEqual([`Promise<${type}>`, 'Promise<void>']);
  });

  it('with --zod is an error if the body is empty', async () => {
    const { client } = await (await generated(replying(asJson(object({}))), '--zod')).connect(reply(200));
    await expect(client.call!()).rejects.toThrow('the body is empty');
  });

  it('reads the media types, verbs and sequences of OpenAPI 3.2', async () => {
    const content = { 'application/json-seq': { $ref: '#/components/mediaTypes/Log' } };
    const api = await generated({
      openapi: '3.2.0',
      paths: { '/a': { additionalOperations: { COPY: { responses: { 200: { content } } }, 'A B': {} } } },
      components: { mediaTypes: { Log: { itemSchema: object({ line: TEXT }) } } },
    });
    const { client, server } = await api.connect(labelled('\x1e{"line":"a"}\n', 'application/json-seq'));
    expect([await collect(client.copyA!()), server.last.method]).toEqual([[{ line: 'a' }], 'COPY']);
    expect([api.text, api.errors]).toEqual([
      expect.stringContaining('FeignStream<{ line?: string }>'),
      expect.stringContaining('that is no verb'),
    ]);
  });
});
