import { describe, expect, it } from '@jest/globals';
import processRequest from 'graphql-upload/processRequest.mjs';
import { type FeignResponse, FullResponse, withResponse } from 'nestjs-feign';
import { FeignGraphqlError, GraphqlQuery } from 'nestjs-feign/graphql';
import { FeignSoapFault, SoapHeader, soapHeaders, SoapOperation } from 'nestjs-feign/soap';
import { build, collect, connect, failure, Lines, TRANSPORTS } from '../support/clients.js';
import { declared, type Declared } from '../support/declare.js';
import { serveHttp } from '../support/raw.js';
import { recipe } from '../support/recipes.js';
import { type Handler, json, reply } from '../support/server.js';

const envelope = (body: string, header = ''): string =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Header>${header}</s:Header><s:Body>${body}</s:Body></s:Envelope>`;
const xml = (body: string, status = 200, header = ''): Handler =>
  reply(status, envelope(body, header), { 'Content-Type': 'text/xml' });
const operation = (options = {}) => SoapOperation({ name: 'Op', namespace: 'urn:a', ...options });

describe.each(TRANSPORTS)('GraphQL on %s', (transport) => {
  const querying = (document: string, handler: Handler, options = {}, logger = new Lines()) =>
    connect(declared(GraphqlQuery(document, options), []), { transport, logger, retry: { maxAttempts: 1 } }, handler);

  it.each(['event: complete\n\n', 'event: complete\n'])('completes a subscription at %j', async (end) => {
    const events = reply(200, `event: next\ndata: {"data":{"a":1}}\n\n${end}`, { 'Content-Type': 'text/event-stream' });
    const { client } = await querying('subscription { a }', events);
    expect(await collect(client.call() as unknown as AsyncIterable<unknown>)).toEqual([1]);
  });

  it.each([401, 429, 503])('has the status %d, the headers and the extensions on its error', async (status) => {
    const body = { errors: [{ message: 'no' }], extensions: { cost: 1 } };
    const error = await failure<FeignGraphqlError>(
      (await querying('{ a }', json(body, status, { 'X-Left': '0' }))).client.call(),
    );
    expect([error.name, error.status, error.headers?.get('x-left'), error.extensions]).toEqual([
      FeignGraphqlError.name,
      status,
      '0',
      { cost: 1 },
    ]);
    expect(await (await querying('{ a }', json(body), { partial: true })).client.call()).toEqual({
      data: null,
      ...body,
    });
  });

  it('refuses bytes in a variable, and warns of an unknown option', async () => {
    const logger = new Lines();
    const { client } = await querying('query ($a: A) { a(a: $a) }', json({}), { timeout: 1 }, logger);
    await expect(client.call({ a: [{ file: Buffer.from('x') }] })).rejects.toThrow("the variable 'a' holds bytes");
    expect(logger.warnings).toEqual([expect.stringContaining("has no option 'timeout'")]);
  });

  it("uploads to graphql-upload by the manual's recipe", async () => {
    type Sent = { variables: { file: { promise: Promise<{ filename: string }> } } };
    const { url } = await serveHttp((request, response) => {
      processRequest(request, response)
        .then(async (sent) => response.end((await (sent as Sent).variables.file.promise).filename))
        .catch((error: Error) => response.writeHead(400).end(error.message));
    });
    const nest = await import('@nestjs/common');
    const { UploadsClient, upload } = recipe<{
      UploadsClient: new () => object;
      upload: (client: object, file: File) => Promise<unknown>;
    }>('uploads.client.ts', { '@nestjs/common': nest });
    expect(String(await upload(build(UploadsClient, { transport, url }), new File(['x'], 'a.txt')))).toBe('a.txt');
  });
});

describe('SOAP', () => {
  const calling = (options: object, handler: Handler, settings = {}) =>
    connect(declared(operation(options), [], SoapHeader()), settings, handler);
  const resultOf = async (options: object, handler: Handler) => (await calling(options, handler)).client.call();

  it('resolves a one-way operation that gets an empty 200', async () => {
    expect(await resultOf({}, reply(200))).toBeUndefined();
  });

  it.each([
    [['Line'], '<LinesResult/>', { LinesResult: { Line: [] } }],
    [['Line'], '', { Line: [] }],
    [['Order', 'Line'], '<Order><Line>a</Line></Order><Order/>', { Order: [{ Line: ['a'] }, { Line: [] }] }],
    [['Order/Line'], '<Order><Id>1</Id></Order><Note/>', { Order: { Id: '1', Line: [] }, Note: '' }],
    [['Line'], '<Id>1</Id><Note/>', { Id: '1', Note: '' }],
  ])('with the lists %j reads %s', async (lists, content, result) => {
    expect(await resultOf({ lists }, xml(`<R>${content}</R>`))).toEqual(result);
  });

  it.each([
    ['<b:NoFunds xmlns:b="urn:bank"/>', 'FeignSoapFault'],
    ['<stackTrace>at</stackTrace>', 'FeignRejectedError'],
  ])('after twenty faults of the server with the detail %s gives a %s', async (detail, name) => {
    const fault = xml(`<s:Fault><faultcode>s:Server</faultcode><detail>${detail}</detail></s:Fault>`, 500);
    const { client } = await calling({}, fault, { circuitBreaker: { enabled: true } });
    for (let turn = 0; turn < 20; turn++) await failure(client.call());
    expect((await failure(client.call())).name).toBe(name);
  });

  it('has the subcodes on a fault', async () => {
    const code =
      '<Value>s:Sender</Value><Subcode><Value>a:Auth</Value><Subcode><Value>a:Expired</Value></Subcode></Subcode>';
    const fault = await failure(resultOf({}, xml(`<s:Fault><Code>${code}</Code></s:Fault>`, 400)));
    expect(fault instanceof FeignSoapFault && fault.subcodes).toEqual(['Auth', 'Expired']);
  });

  it('gives the header blocks of a whole response', async () => {
    const handler = xml('<R/>', 200, '<Session><id>7</id></Session>');
    const whole = await (await connect(declared([operation(), FullResponse()]), {}, handler)).client.call();
    const other = await withResponse<Declared>((await calling({}, handler)).client).call();
    expect([whole as FeignResponse<unknown>, other].map(soapHeaders)).toEqual([
      { Session: { id: '7' } },
      { Session: { id: '7' } },
    ]);
  });

  it('reads an MTOM attachment as base64, and refuses one that is missing or cut', async () => {
    const include = '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:a%40b"/>';
    const root = `--b\r\nContent-ID: <root>\r\n\r\n${envelope(`<R><file>${include}</file></R>`)}\r\n`;
    const mtom = (text: string) =>
      reply(200, Buffer.from(text, 'latin1'), { 'Content-Type': 'multipart/related; boundary="b"; start="<root>"' });
    const file = '--b\r\nContent-ID: <a@b>\r\n\r\n\xff\x00\r\n';
    expect(await resultOf({}, mtom(`${file}${root}--b--`))).toEqual({ file: '/wA=' });
    await expect(resultOf({}, mtom(`${root}--b--`))).rejects.toThrow('lacks an attachment');
    await expect(resultOf({}, mtom(root + file))).rejects.toThrow('is not whole');
  });

  it('refuses a reply whose data is in a multiRef', async () => {
    await expect(resultOf({}, xml('<R><a href="#id0"/></R><multiRef id="id0">1</multiRef>'))).rejects.toThrow(
      'href and multiRef',
    );
  });

  it('writes one order, plain decimals, and no namespace for the children of an unqualified header block', async () => {
    const { client, server } = await calling({ qualified: false, order: ['to', 'bank', 'iban', 'amount'] }, reply(202));
    await client.call(
      { note: 1.5e21, amount: -5e-7, to: { iban: 'i', bank: 'b' } },
      { 'h:Auth': { '@_xmlns:h': 'urn:h', user: 'u' } },
    );
    expect(server.last.text).toContain(
      '<to><bank>b</bank><iban>i</iban></to><amount>-0.0000005</amount><note>1500000000000000000000</note>',
    );
    expect(server.last.text).toContain('<h:Auth xmlns:h="urn:h"><user>u</user></h:Auth>');
  });
});
