import { brotliCompressSync, deflateRawSync, deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignDecodeError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { connect } from '../support/clients.js';
import { inTurn, json, reply } from '../support/server.js';

describe('a compressed request', () => {
  const compression = { request: { enabled: true, minRequestSize: 4 } };

  it.each([
    ['abcd', 'text/plain', 'gzip'],
    ['éé', 'text/plain', 'gzip'],
    ['abc', 'text/plain', undefined],
    ['abcd', 'application/problem+json; charset=utf-8', 'gzip'],
    ['abcd', 'image/png', undefined],
  ])('of %j as %s has the coding %s', async (body, type, coding) => {
    const { client, server } = await connect(Api, { compression });
    await client.post(Buffer.from(body), { headers: { 'Content-Type': type } });
    expect(server.last.headers['content-encoding']).toBe(coding);
    expect(String(coding ? gunzipSync(server.last.body) : server.last.body)).toBe(body);
  });

  it('is not made of a body that has a coding already', async () => {
    const { client, server } = await connect(Api, { compression });
    const body = brotliCompressSync('some text');
    await client.post(body, { headers: { 'Content-Type': 'text/plain', 'Content-Encoding': 'br' } });
    expect([server.last.headers['content-encoding'], server.last.body.equals(body)]).toEqual(['br', true]);
  });

  it('that a redirect turns into a GET loses the headers of its body', async () => {
    const handler = inTurn(reply(303, '', { Location: '/receipt' }), json('ok'));
    const { client, server } = await connect(Api, { compression }, handler);
    await client.post({ a: 1 });
    const namesOfBody = server.requests.map(({ headers }) =>
      Object.keys(headers)
        .filter((name) => name.startsWith('content-'))
        .sort(),
    );
    expect(namesOfBody).toEqual([['content-encoding', 'content-length', 'content-type'], []]);
  });

  it('still has its secrets masked where an error repeats them', async () => {
    const { client } = await connect(Api, { compression }, json({ message: 'hunter22 is too short' }, 400));
    await expect(client.post({ password: 'hunter22' })).rejects.toThrow('*** is too short');
  });
});

describe('a compressed reply', () => {
  const TEXT = 'some text';
  function coded(coding: string, body: Buffer, status = 200, settings: ClientSettings = {}) {
    const headers = { 'Content-Type': 'text/plain', 'Content-Encoding': coding, 'Content-Length': String(body.length) };
    return connect(Api, settings, reply(status, body, headers));
  }

  it.each([
    ['gzip', gzipSync(TEXT)],
    ['X-GZIP', gzipSync(TEXT)],
    ['deflate', deflateSync(TEXT)],
    ['deflate', deflateRawSync(TEXT)],
    ['gzip, identity, br', brotliCompressSync(gzipSync(TEXT))],
  ])('as %s is plain, and shows neither its coding nor its old length %#', async (coding, bytes) => {
    const { body, headers } = await (await coded(coding, bytes)).client.anyStatus();
    expect([body, headers.get('content-encoding'), headers.get('content-length')]).toEqual([
      TEXT,
      undefined,
      undefined,
    ]);
  });

  it.each(['identity', 'none', 'UTF-8', 'utf8'])('as %s is none, and keeps its length', async (coding) => {
    const { body, headers } = await (await coded(coding, Buffer.from(TEXT))).client.anyStatus();
    expect([body, headers.get('content-length')]).toEqual([TEXT, '9']);
  });

  it('may come to exactly maxResponseSize, and no more', async () => {
    const read = async (size: number) =>
      (await coded('gzip', gzipSync('x'.repeat(size)), 200, { maxResponseSize: 1000 })).client.get();
    expect(await read(1000)).toHaveLength(1000);
    await expect(read(1001)).rejects.toThrow('larger than maxResponseSize');
  });

  it('that cannot be read fails a success, and leaves an error its status', async () => {
    const read = async (status: number) => (await coded('gzip', Buffer.from(TEXT), status)).client.get();
    await expect(read(200)).rejects.toThrow(FeignDecodeError);
    await expect(read(404)).rejects.toMatchObject({ name: 'FeignResponseError', status: 404 });
  });

  it.each([
    [true, 'gzip, deflate, br'],
    [false, undefined],
  ])('with enabled: %s is asked for as %s', async (enabled, header) => {
    const { client, server } = await connect(Api, { compression: { response: { enabled } } });
    await client.get();
    expect(server.last.headers['accept-encoding']).toBe(header);
  });

  it('that is empty stays empty', async () => {
    expect(await (await coded('gzip', Buffer.alloc(0))).client.anyStatus()).toMatchObject({ status: 200 });
  });

  it('is read through three codings, and not through four', async () => {
    const thrice = gzipSync(gzipSync(gzipSync(TEXT)));
    const read = async (codings: string, bytes: Buffer) => (await coded(codings, bytes)).client.get();
    expect(await read('gzip, gzip, gzip', thrice)).toBe(TEXT);
    expect(await read('gzip, gzip, gzip, gzip', gzipSync(thrice)).catch(() => undefined)).not.toBe(TEXT);
  });
});
