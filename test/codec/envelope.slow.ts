import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import fc from 'fast-check';
import {
  type ClientSettings,
  type ClientTypes,
  FeignDecodeError,
  FeignEnvelopeError,
  FeignResponseError,
  Paged,
  type RawResponse,
  Returns,
  Throws,
  Typed,
  withResponse,
} from 'nestjs-feign';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { startFeign, workIn } from '../support/apps.js';
import {
  build,
  type Class,
  collect,
  connect,
  failure,
  Lines,
  startupError,
  times,
  TRANSPORTS,
  until,
} from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, inTurn, json, reply, serve } from '../support/server.js';
import { Users } from '../support/settings.js';

const envelope = { success: [0], outage: [503], unauthorized: [401] };
const ok = (data: unknown): Handler => json({ code: 0, msg: 'ok', data });
const failed = (code: unknown, headers = {}): Handler => json({ code, msg: 'No stock', data: null }, 200, headers);
const raw = (body: string, type = 'application/json'): Handler => reply(200, body, { 'Content-Type': type });

function typed(promise: unknown, ...decorators: MethodDecorator[]) {
  const type = declared([Get(), ...decorators]);
  Typed((() => ({ version: 1, methods: { call: { promise } }, types: {} })) as unknown as () => ClientTypes)(type);
  return type;
}

describe.each(TRANSPORTS)('an envelope on %s', (transport) => {
  const start = <T extends object>(type: Class<T>, handler: Handler, settings: ClientSettings = {}) =>
    connect(type, { transport, envelope, ...settings }, handler);
  const get = async (handler: Handler, settings?: ClientSettings) => (await start(Api, handler, settings)).client.get();

  it.each<[object, NonNullable<ClientSettings['envelope']>, unknown]>([
    [{ code: 0, data: { id: 1 } }, { success: [0] }, { id: 1 }],
    [{ code: '200', result: [1] }, { success: [0, 200], data: 'result' }, [1]],
    [{ code: '00000', datas: 'a' }, { success: ['00000'], data: 'datas' }, 'a'],
    [
      { head: { state: 'success' }, body: { rows: 2 } },
      { code: 'head.state', success: ['success'], data: 'body.rows' },
      2,
    ],
    [{ ok: true, data: false }, { code: 'ok', success: [true] }, false],
    [{ code: 0, data: null }, { success: [0] }, null],
    [{ code: 0 }, { success: [0] }, undefined],
    [
      { code: 0, total: 3 },
      { success: [0], data: false },
      { code: 0, total: 3 },
    ],
    [{ id: 1, inner: { code: 5 } }, { success: [0] }, { id: 1, inner: { code: 5 } }],
    [{ code: null, data: 1 }, { success: [0] }, { code: null, data: 1 }],
    [[{ code: 5 }], { success: [0] }, [{ code: 5 }]],
  ])('%j under %j gives %j', async (body, given, expected) => {
    const { client } = await connect(Api, { transport, envelope: given }, json(body));
    expect(await client.get()).toEqual(expected);
  });

  it('fails for any other code, without a retry or an open circuit', async () => {
    const { client, server } = await start(Api, failed(500), { circuitBreaker: { volumeThreshold: 1 } });
    await failure(client.get());
    const error = await failure<FeignEnvelopeError>(client.get());

    expect(error).toBeInstanceOf(FeignEnvelopeError);
    expect(error).toBeInstanceOf(FeignResponseError);
    expect([error.code, error.status, error.body]).toEqual([500, 200, { code: 500, msg: 'No stock', data: null }]);
    expect(error.message).toBe(`Api#get: GET ${server.url}/items answered 200 with the code 500: No stock`);
    expect(server.requests).toHaveLength(2);
  });

  it("masks a secret that the service's message repeats", async () => {
    const handler = json({ code: 1, message: 'bad token s3cr3t-value' });
    const error = await failure(get(handler, { auth: { bearer: 's3cr3t-value' } }));
    expect(error.message).toMatch(/code 1: bad token \*\*\*$/);
  });

  it('is found under any Content-Type, and after a byte order mark', async () => {
    expect(await get(raw('\ufeff\n {"code":0,"data":{"a":1}}', 'text/html'))).toEqual({ a: 1 });
  });

  it('is not guessed from JSON that is cut short', async () => {
    expect(await failure(get(raw('{"code":0,"data":{"a":1}')))).toBeInstanceOf(FeignDecodeError);
  });

  it('retries an outage, but not that of a POST', async () => {
    const { client, server } = await start(Api, inTurn(failed(503), failed('503'), ok(1), failed(503)));
    expect(await client.get()).toBe(1);
    expect(await failure(client.post())).toMatchObject({ code: 503, status: 200, attempts: 1 });
    expect(server.requests).toHaveLength(4);
  });

  it('opens the circuit in an outage, and only then falls back', async () => {
    const server = await serve(failed(500));
    const settings = { url: server.url, transport, envelope, fallbackOn: 'outage' as const, retry: { maxAttempts: 1 } };
    const client = build(Api, { ...settings, circuitBreaker: { volumeThreshold: 3 } }, (cause) => ({
      get: () => cause.name,
    }));
    expect(await failure(client.get())).toMatchObject({ code: 500 });

    server.handler = failed(503);
    const causes = [await client.get(), await client.get(), await client.get()];
    expect(causes).toEqual(['FeignEnvelopeError', 'FeignEnvelopeError', 'FeignRejectedError']);
  });

  it('avoids an instance that reports an outage', async () => {
    const [well, unwell] = [await serve(ok(1)), await serve(failed(503))];
    const client = build(Api, { transport, envelope, loadBalancer: { servers: [well.url, unwell.url] } });
    for (let call = 0; call < 40; call++) expect(await client.get()).toBe(1);
    expect(unwell.requests.length).toBeLessThan(10);
  });

  it.each([[[]], [[(response: RawResponse) => response]]])(
    'gets a new token after unauthorized %#',
    async (responseInterceptors) => {
      let issued = 0;
      const auth = { tokenSource: { token: () => ({ token: `t${++issued}` }) } };
      const { client, server } = await start(Api, inTurn(failed(401), ok(1)), { auth, responseInterceptors });
      expect(await client.post()).toBe(1);
      expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer t1', 'Bearer t2']);
    },
  );

  it('caches no failure, and unwraps a hit', async () => {
    const lifetime = { 'Cache-Control': 'max-age=60' };
    const handler = inTurn(failed(500, lifetime), json({ code: 7 }, 404, lifetime), ok([1]));
    const { client, server } = await start(Api, handler, { cache: { ttl: '1m' } });
    expect([await failure(client.get()), await failure(client.get())]).toMatchObject([{ code: 500 }, { code: 7 }]);
    expect([await client.get(), await client.get(), server.requests.length]).toEqual([[1], [1], 3]);
  });

  it('caches no failure that a decoder or decode404 has taken', async () => {
    const missing = json({ code: 7 }, 404, { 'Cache-Control': 'max-age=60' });
    const { client, server } = await start(Api, missing, { cache: { enabled: true }, decode404: true });
    expect([await client.get(), await client.get(), server.requests.length]).toEqual([undefined, undefined, 2]);
  });

  it('finds the code beside bytes that are not UTF-8', async () => {
    const withCode = (code: number) =>
      reply(200, Buffer.from(`{"code":${code},"data":"\xb4\xed"}`, 'latin1'), { 'Content-Type': 'application/json' });
    expect(await failure(get(withCode(500), { responseType: 'none' }))).toMatchObject({ code: 500 });
    expect(await failure(get(withCode(0)))).toBeInstanceOf(FeignDecodeError);
  });

  it('warns once if the data seems to be in another field', async () => {
    const logger = new Lines();
    const { client } = await start(Api, inTurn(json({ code: 0, msg: 'ok' }), json({ code: 0, result: [1] })), {
      logger,
    });
    expect([await client.post(), await client.get(), await client.get()]).toEqual([undefined, undefined, undefined]);
    expect(logger.warnings).toEqual([expect.stringMatching(/^Api#get: .*name the field in envelope.data/)]);
  });

  it('is not asked for compressed if it would stay so', async () => {
    const { client, server } = await start(Api, ok(1), { compression: { response: { decompress: false } } });
    await client.get();
    expect(server.last.headers['accept-encoding']).toBeUndefined();
  });

  it('serves a stale entry in an outage', async () => {
    const { client, server } = await start(Api, inTurn(ok(1), failed(503)), { cache: { ttl: 1, staleIfError: '1m' } });
    await until(async () => (await client.get()) === 1 && server.requests.length > 1);
    expect(await client.get()).toBe(1);
  });

  it('gives each coalesced caller the failure', async () => {
    const { client } = await start(Api, failed(500), { coalesce: true });
    const errors = await Promise.all(times(3, () => failure(client.get())));
    expect(errors).toMatchObject(times(3, () => ({ name: 'FeignEnvelopeError', code: 500, status: 200 })));
  });

  it('asks the error decoder first, with the response as it came', async () => {
    const decode = (_: string, response: RawResponse) => new RangeError(`${response.status} ${response.text()}`);
    const { client, server } = await start(Api, json({ code: 503 }), { errorDecoder: { decode } });
    expect(await failure(client.get())).toEqual(new RangeError('200 {"code":503}'));
    expect(server.requests).toHaveLength(3);
  });

  it('has the code of an error status too, unless @Throws or decode404 apply', async () => {
    class Missing extends FeignResponseError {}
    const missing = json({ code: 'NO_ORDER' }, 404);
    expect(await failure(get(missing))).toMatchObject({ name: 'FeignEnvelopeError', code: 'NO_ORDER', status: 404 });
    expect(await get(missing, { decode404: true })).toBeUndefined();
    const { client } = await start(declared([Get(), Throws({ 404: Missing })]), missing);
    expect(await failure(client.call())).toBeInstanceOf(Missing);
  });

  it('is not a result under anyStatus', async () => {
    const { client } = await start(Api, inTurn(failed(500), ok(1)));
    expect(await failure(client.anyStatus())).toBeInstanceOf(FeignEnvelopeError);
    expect(await withResponse(client).get()).toMatchObject({ status: 200, body: 1 });
  });

  it('is unwrapped after the interceptors, and before a decoder', async () => {
    const decrypt = ({ status, body }: RawResponse) => ({ status, body: Buffer.from(body.toString(), 'base64') });
    const decoder = { decode: (response: RawResponse) => `decoded ${response.text()}` };
    const handler = raw(Buffer.from('{"code":0,"data":[1]}').toString('base64'), 'text/plain');
    expect(await get(handler, { responseInterceptors: [decrypt], decoder })).toBe('decoded [1]');
  });

  it('fails a method that discards its body', async () => {
    expect(await failure(get(failed(500), { responseType: 'none' }))).toBeInstanceOf(FeignEnvelopeError);
    expect(await failure((await start(typed('void'), failed(500))).client.call())).toBeInstanceOf(FeignEnvelopeError);
  });

  it('gives its data to @Returns and to the return type, with exact digits', async () => {
    const call = async (type: ReturnType<typeof declared>, data: string) =>
      (await start(type, raw(`{"data": ${data} ,"code":0}`))).client.call();
    expect(await call(declared([Get(), Returns(z.object({ id: z.number() }))]), '{"id":1}')).toEqual({ id: 1 });
    expect(await call(declared([Get(), Returns(String)]), '"a\\"}"')).toBe('a"}');
    expect(await call(typed('Date'), '"2026-01-31T00:00:00Z"')).toEqual(new Date('2026-01-31'));
    expect(await call(typed('string'), '9007199254740993')).toBe('9007199254740993');
    expect(await call(typed('string'), 'null')).toBe('');
  });

  it.each([String, Buffer, Readable])('fails a method that returns %p', async (returns) => {
    const type = declared([Get(), Returns(returns)]);
    for (const label of ['application/json', 'application/vnd.ms-excel']) {
      const { client } = await start(type, raw('{"code":500,"msg":"No file"}', label));
      expect(await failure(client.call())).toMatchObject({ name: 'FeignEnvelopeError', code: 500 });
    }
  });

  it.each(['', 'PK..', '{"a":1}', '{"code":0,"data":1}', `{"code":500,"rows":"${'x'.repeat(200_000)}"}`])(
    'leaves the bytes of a download as they are %#',
    async (file) => {
      expect(await text(await (await start(Api, raw(file))).client.download())).toBe(file);
    },
  );

  it('does not wait for the end of a download or of a live stream', async () => {
    const open =
      (type: string, first: string): Handler =>
      (response) =>
        response.writeHead(200, { 'Content-Type': type }).write(first);
    const { client, server } = await start(Api, open('application/zip', 'PK'));
    const download = await client.download();
    const reading = failure(buffer(download));
    download.destroy();
    await reading;
    await until(() => server.sockets.size === 0);

    server.handler = open('application/json', '{"a":1}\n');
    expect(await client.stream()[Symbol.asyncIterator]().next()).toMatchObject({ value: { a: 1 } });
    server.handler = open('application/x-ndjson', '{"code":5}\n');
    expect(await client.stream()[Symbol.asyncIterator]().next()).toMatchObject({ value: { code: 5 } });
  });

  it('gives the list in its data to a stream', async () => {
    const { client } = await start(Api, inTurn(ok([1, 2]), ok(null), json([3]), failed(500)));
    const read = () => collect(client.stream());
    expect([await read(), await read(), await read()]).toEqual([[1, 2], [], [3]]);
    expect(await failure(read())).toBeInstanceOf(FeignEnvelopeError);
  });

  it('gives each page its data', async () => {
    const paged = Paged<{ total: number }>({
      items: 'list',
      next: ({ body, itemCount }) => itemCount < body.total && { offset: itemCount },
    });
    const handler = inTurn(ok({ list: [1, 2], total: 4 }), failed(503), ok({ list: [3], total: 4 }), failed(500));
    const { client } = await start(declared([Get(), paged]), handler);
    const items: unknown[] = [];
    expect(await failure(collect(client.call() as never, items))).toMatchObject({ code: 500 });
    expect(items).toEqual([1, 2, 3]);
  });

  it('can be turned off or changed for one method', async () => {
    const methods = { get: { envelope: 'none' as const }, post: { envelope: { data: false as const } } };
    const { client } = await start(Api, json({ code: 0, data: 1 }), { methods });
    expect([await client.get(), await client.post(), await client.put()]).toEqual([
      { code: 0, data: 1 },
      { code: 0, data: 1 },
      1,
    ]);
  });
});

it('takes any data out of any envelope', async () => {
  const { client, server } = await connect(Api, { envelope: { success: [0] } });
  const others = fc.dictionary(
    fc.string().filter((name) => name !== 'code' && name !== 'data'),
    fc.jsonValue(),
  );
  const property = fc.asyncProperty(others, fc.jsonValue(), others, fc.nat(2), async (before, data, after, indent) => {
    server.handler = raw(JSON.stringify({ ...before, data, ...after, code: 0 }, null, indent));
    expect(await client.get()).toEqual(JSON.parse(JSON.stringify(data)));
  });
  await fc.assert(property, { seed: 37, numRuns: 200 });
});

it('keeps the zeros of a code in YAML', async () => {
  const { url } = await serve(inTurn(json({ code: '00000', data: 1 }), json({ code: 0, data: 1 })));
  workIn({
    'application.yml': `feign.client.config.users: { url: '${url}', envelope: { success: [00000], data: false } }`,
  });
  const client = (await startFeign({ clients: [Users] })).app.get(Users);
  expect(await client.get()).toEqual({ code: '00000', data: 1 });
  expect(await failure(client.get())).toMatchObject({ code: 0 });
});

it.each([
  [{ code: 'status' }, 'envelope needs the codes that mean success'],
  [{ success: [0, 200], outage: ['200'] }, 'envelope has the code 200 in two of its lists'],
])('refuses %j at start-up', (given, problem) => {
  expect(startupError(Api, { envelope: given })).toContain(problem);
});
