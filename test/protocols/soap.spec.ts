import { readFileSync } from 'node:fs';
import http, { type IncomingMessage } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { Post } from '@nestjs/common';
import fc from 'fast-check';
import { FeignClient, FeignDecodeError, FeignEncodeError, remote, Returns, Stream } from 'nestjs-feign';
import { FeignSoapFault, SoapHeader, SoapOperation } from 'nestjs-feign/soap';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import soap from 'soap';
import { z } from 'zod';
import { startFeign } from '../support/apps.js';
import { build, connect, failure, startupError } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { open } from '../support/raw.js';
import { type Handler, inTurn, json, reply } from '../support/server.js';

const ECHO = { name: 'Echo', namespace: 'urn:stock', action: 'urn:stock:Echo' };

@FeignClient('stock')
abstract class Stock {
  @SoapOperation(ECHO)
  '1.1'(order: unknown, @SoapHeader() blocks?: object): Promise<unknown> {
    return remote(order, blocks);
  }

  @SoapOperation({ ...ECHO, version: '1.2' })
  '1.2'(order: unknown, @SoapHeader() blocks?: object): Promise<unknown> {
    return remote(order, blocks);
  }

  @SoapOperation({ ...ECHO, qualified: false, lists: ['item'] })
  @Returns(z.object({ item: z.array(z.coerce.number()) }))
  numbers(order?: object): Promise<{ item: number[] }> {
    return remote(order);
  }
}

async function serveStock(version: string) {
  const seen: { headers: unknown; request: IncomingMessage }[] = [];
  function Echo(order: { sku: string }, _: unknown, headers: unknown, request: IncomingMessage) {
    seen.push({ headers, request });
    if (!order.sku.startsWith('soap:')) return order;
    const detail = { sku: '007' };
    const Fault =
      version === '1.1'
        ? { faultcode: order.sku, faultstring: 'No', detail }
        : { Code: { Value: order.sku }, Reason: { Text: 'No' }, Detail: detail };
    throw Object.assign(new Error(), { Fault: { ...Fault, statusCode: 500 } });
  }
  const server = http.createServer();
  const { url } = await open(server);
  const xml = readFileSync('test/protocols/stock.wsdl', 'utf8');
  const services = { Stock: { StockPort: { Echo: Echo as never } } };
  const wsdlOptions = { handleNilAsNull: true };
  await new Promise((callback) =>
    soap.listen(server, {
      ...wsdlOptions,
      path: '/stock',
      services,
      xml,
      forceSoap12Headers: version === '1.2',
      callback,
    }),
  );
  return { url, seen };
}

const envelope = (body: string, status = 200): Handler =>
  reply(
    status,
    `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/">\n<e:Body>\n${body}\n</e:Body></e:Envelope>`,
    { 'Content-Type': 'text/xml' },
  );

describe('SOAP', () => {
  const transport = 'axios';

  describe.each(['1.1', '1.2'] as const)('%s with the soap server', (version) => {
    it('carries text, lists, attributes, nil and header blocks both ways', async () => {
      const { url, seen } = await serveStock(version);
      const order = { '@_lang': 'de', sku: '007', item: ['<a> & "b"', 'ü'], note: null };
      expect(await build(Stock, { transport, url, path: 'stock' })[version](order, { Session: { id: 's' } })).toEqual(
        order,
      );
      expect(seen[0]!.headers).toMatchObject({ Session: { id: 's' } });
      const { 'content-type': type, soapaction } = seen[0]!.request.headers;
      expect([type, soapaction]).toEqual(
        version === '1.1'
          ? ['text/xml; charset=utf-8', '"urn:stock:Echo"']
          : ['application/soap+xml; charset=utf-8; action="urn:stock:Echo"', undefined],
      );
    });

    it("takes the sender's fault for an answer, and the receiver's for an outage", async () => {
      const { url, seen } = await serveStock(version);
      const settings = {
        idempotent: true,
        retry: { statuses: [500] },
        circuitBreaker: { volumeThreshold: 1, errorThresholdPercentage: 1 },
      };
      const client = build(Stock, { transport, url, path: 'stock', ...settings });
      const [sender, receiver] = version === '1.1' ? ['Client', 'Server'] : ['Sender', 'Receiver'];
      const fault = await failure(client[version]({ sku: `soap:${sender}` }));
      expect(fault).toBeInstanceOf(FeignSoapFault);
      expect([fault, seen.length]).toMatchObject([{ code: sender, reason: 'No', detail: { sku: '007' } }, 1]);
      expect([await failure(client[version]({ sku: `soap:${receiver}` })), seen.length]).toMatchObject([
        { code: receiver },
        4,
      ]);
      await expect(client[version]({ sku: 'a' })).rejects.toMatchObject({ reason: 'circuit-open' });
    });
  });

  it('reads any prefixes, a list of one, and a fault in a 200', async () => {
    const nil =
      '<x:R xmlns:x="u" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><x:a i:nil="1"/><x:b x:u="kg"> <![CDATA[&lt;]]>&#233;</x:b></x:R>';
    const handler = inTurn(
      envelope(nil),
      envelope('<e:Fault><faultcode>e:Client.Auth</faultcode></e:Fault>'),
      envelope('<R><item>007</item></R>'),
    );
    const { client, server } = await connect(Stock, { transport }, handler);
    expect(await client['1.1']({})).toEqual({ a: null, b: { '@_u': 'kg', '#text': ' &lt;é' } });
    await expect(client['1.1']({})).rejects.toMatchObject({ code: 'Client.Auth' });
    expect(await client.numbers({ a: 1 })).toEqual({ item: [7] });
    expect(server.last.text).toContain('<m:Echo xmlns:m="urn:stock"><a>1</a></m:Echo>');
  });

  it.each([json({}), reply(200, '<Envelope><Body/></Envelope>', { 'Content-Type': 'text/xml' })])(
    'refuses a 200 that is not SOAP %#',
    async (handler) => {
      await expect((await connect(Stock, { transport }, handler)).client['1.1']({})).rejects.toBeInstanceOf(
        FeignDecodeError,
      );
    },
  );

  it('keeps subtypes, and names that JavaScript has too', async () => {
    const { client } = await connect(
      Stock,
      { transport },
      envelope('<R><p xsi:type="n:Dog"><prototype/><valueOf>1</valueOf></p></R>'),
    );
    expect(await client['1.1']({})).toEqual({ p: { '@_xsi:type': 'Dog', prototype: '', valueOf: '1' } });
  });

  it.each([{ 'a><b': 1 }, { '@_a b': 1 }, { a: '\0' }, { a: [[1]] }, { a: NaN }])(
    'refuses to send %j',
    async (order) => {
      const { client, server } = await connect(Stock, { transport });
      await expect(client['1.1'](order)).rejects.toBeInstanceOf(FeignEncodeError);
      expect(server.requests).toEqual([]);
    },
  );
});

it('any text comes back from SOAP as it went', async () => {
  const { client } = await connect(Stock, {}, (...args) =>
    reply(200, args[1].text, { 'Content-Type': 'text/xml' })(...args),
  );
  const text = fc.string({ unit: fc.constantFrom(...'<>&"\'\r\n\t ;#0aé😀', ']]>', '&amp;', '&#38;', '&nbsp;') });
  const property = fc.asyncProperty(
    fc.record({ '@_a': text, b: text, c: fc.array(text, { minLength: 2 }) }),
    async (order) => {
      expect(await client['1.1'](order)).toEqual(order);
    },
  );
  await fc.assert(property, { seed: 16 });
});

it.each([
  [declared(SoapOperation({ ...ECHO, name: 'a b' })), 'an XML name'],
  [declared(SoapOperation({ ...ECHO, version: '2' as never })), '1.1 or 1.2'],
  [declared([SoapOperation(ECHO), Stream()]), 'decides how the reply is read'],
  [declared(SoapOperation({ ...ECHO, idempotent: true } as never)), "no option 'idempotent'"],
  [declared(Post('a'), SoapHeader()), '@SoapHeader needs @SoapOperation'],
])('a wrong SOAP declaration stops start-up %#', (type, message) => expect(startupError(type)).toContain(message));

it('the test kit stubs a SOAP method by its result or its fault', async () => {
  const { app } = await startFeign({ clients: [Stock] }, { imports: [FeignTestingModule] });
  const [mock, client] = [app.get(FeignMock), app.get(Stock)];
  mock.on(Stock, 'numbers').reply({ item: [7] });
  mock.on(Stock, '1.2').error({ code: 'Sender', reason: 'No', detail: { sku: '007' } });
  expect(await client.numbers()).toEqual({ item: [7] });
  await expect(client['1.2']({})).rejects.toMatchObject({ code: 'Sender', reason: 'No', detail: { sku: '007' } });
});
