import { describe, expect, it } from '@jest/globals';
import { Post } from '@nestjs/common';
import { FeignEncodeError, Part } from 'nestjs-feign';
import { SoapOperation } from 'nestjs-feign/soap';
import { XmlDecoder, XmlEncoder } from 'nestjs-feign/xml';
import { Api } from '../support/api.js';
import { connect, failure } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { reply } from '../support/server.js';

const xml = (text: string) => reply(200, text, { 'Content-Type': 'text/xml' });

it.each([false, true])(
  'a multer file on disk is refused, and its path is neither sent nor shown (in a list: %s)',
  async (isList) => {
    const file = { fieldname: 'photo', originalname: 'a.png', mimetype: 'image/png', path: '/uploads/4f2a' };
    const { client, server } = await connect(declared(Post(), Part('photo')));
    const error = await failure(client.call(isList ? [file] : file));
    expect(error).toBeInstanceOf(FeignEncodeError);
    expect(error.message).toContain('Pass new File([await openAsBlob(file.path)]');
    expect([server.requests, error.message.includes('4f2a')]).toEqual([[], false]);
  },
);

it.each(['node', 'base64'] as const)('a typed array in JSON is a list, with bytesInJson: %s', async (bytesInJson) => {
  const { client, server } = await connect(Api, { bytesInJson });
  await client.post({
    vector: new Float32Array([0.5, 2]),
    ids: [new BigInt64Array([1n])],
    none: new Int16Array(),
    plain: { 0: 1 },
  });
  expect(server.last.text).toBe('{"vector":[0.5,2],"ids":[[1]],"none":[],"plain":{"0":1}}');
  await client.post({ vector: new Float64Array([0.5]) });
  expect(server.last.text).toBe('{"vector":[0.5]}');
  expect(await failure(client.post({ vector: new Float32Array([NaN]) }))).toBeInstanceOf(FeignEncodeError);
});

it("SOAP's lists with a parent apply only under that parent", async () => {
  const result = '<GetResponse><Tags><string>a</string></Tags><Meta><string>b</string></Meta></GetResponse>';
  const envelope = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${result}</s:Body></s:Envelope>`;
  const type = declared(SoapOperation({ name: 'Get', namespace: 'urn:a', lists: ['Tags/string'] }));
  expect(await (await connect(type, {}, xml(envelope))).client.call()).toEqual({
    Tags: { string: ['a'] },
    Meta: { string: 'b' },
  });
});

describe('XmlEncoder', () => {
  it.each([[{ a: 'x\0' }], [{ a: { '@_id': '\x1b' } }], [{ a: { b: ['\ufffe'] } }]])('refuses %j', async (body) => {
    const { client } = await connect(Api, { encoder: new XmlEncoder() });
    expect((await failure(client.post(body))).message).toContain('holds a character that XML cannot carry');
  });

  it('escapes what a parser would change, once', async () => {
    const { client, server } = await connect(Api, { encoder: new XmlEncoder() });
    await client.post({ a: { '@_note': 'x\n\t"&', b: ['<&\r\n', 1], c: { '@_id': 1, '#text': '&' } } });
    expect(server.last.text).toBe(
      '<a note="x&#10;&#9;&quot;&amp;"><b>&lt;&amp;&#13;\n</b><b>1</b><c id="1">&amp;</c></a>',
    );
  });

  it("keeps the builder's options", async () => {
    const options = { cdataPropName: '#cdata', tagValueProcessor: (_: string, value: unknown) => `${String(value)}&` };
    const { client, server } = await connect(Api, { encoder: new XmlEncoder(options) });
    await client.post({ a: { b: 'x', c: { '#cdata': '<' } } });
    expect(server.last.text).toBe('<a><b>x&amp;</b><c><![CDATA[<]]></c></a>');
  });
});

it('XmlDecoder reads any name of an element, and changes no prototype', async () => {
  const body =
    '<a><constructor>1</constructor><toString/><prototype id="2"/><__proto__><polluted>3</polluted></__proto__></a>';
  const result = await (await connect(Api, { decoder: new XmlDecoder() }, xml(body))).client.get();
  expect(JSON.stringify(result)).toBe(
    '{"a":{"constructor":"1","toString":"","prototype":{"@_id":"2"},"__proto__":{"polluted":"3"}}}',
  );
  expect('polluted' in (result as { a: object }).a).toBe(false);
});
