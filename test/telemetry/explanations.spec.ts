import { describe, expect, it } from '@jest/globals';
import { Get, Headers, Param, Query } from '@nestjs/common';
import fc from 'fast-check';
import { type ClientSettings, FeignError, FeignNetworkError, remote, Returns, withResponse } from 'nestjs-feign';
import { PathVariable, RequestHeader, RequestParam } from 'nestjs-feign/spring';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { build, connect, failure, Lines, times, TRANSPORTS } from '../support/clients.js';
import { deadUrl, type Handler, hang, inTurn, json, reply, reset, serve } from '../support/server.js';

abstract class Checked extends Api {
  @Get('items')
  @Returns(z.object({ id: z.number() }))
  checked(): Promise<unknown> {
    return remote();
  }
}

async function placeOrder(call: () => Promise<unknown>): Promise<void> {
  await call();
}

describe.each(TRANSPORTS)('the stack of an error on %s', (transport) => {
  const CASES: Record<string, [Handler, ClientSettings]> = {
    'a status': [reply(500), {}],
    'a status after retries': [reply(503), {}],
    'the network': [reset, {}],
    readTimeout: [hang, { readTimeout: 20 }],
    timeout: [hang, { timeout: 20 }],
    'a schema': [json({ id: 'x' }), {}],
    'a cached method': [reply(500), { cache: { ttl: '1m' } }],
    'an invocation handler': [reply(500), { invocationHandlerFactory: { create: () => (_, next) => next() } }],
  };

  it.each(Object.entries(CASES))(
    'names the line that awaited a call which failed by %s',
    async (_, [handler, settings]) => {
      const { client } = await connect(Checked, { transport, ...settings }, handler);
      const error = await failure(placeOrder(() => client.checked()));
      expect(error.stack).toMatch(/\n {4}at (async )?placeOrder \(.*explanations\.spec\.ts:\d+/);
      expect(error.stack).toContain(error.message);
    },
  );

  it('names the loop over a stream that breaks', async () => {
    const { client } = await connect(Api, { transport }, (response) => {
      response.writeHead(200, { 'Content-Type': 'application/x-ndjson' }).write('1\n', () => response.destroy());
    });
    async function readAll(): Promise<void> {
      for await (const element of client.stream()) expect(element).toBe(1);
    }
    expect((await failure(readAll())).stack).toMatch(/at (async )?readAll/);
  });

  it('names each caller of a shared call in an error of its own', async () => {
    const { client } = await connect(Api, { transport, coalesce: true }, reset);
    async function cancelOrder(): Promise<void> {
      await client.get();
    }
    const errors = await Promise.all([placeOrder(() => client.get()), cancelOrder()].map(failure<FeignNetworkError>));
    expect(errors.map(({ stack }) => /(place|cancel)Order/.exec(stack!)?.[0])).toEqual(['placeOrder', 'cancelOrder']);
    for (const error of errors) {
      expect(error).toBeInstanceOf(FeignNetworkError);
      expect(error).toMatchObject({ attempts: 3, code: 'ECONNRESET', name: 'FeignNetworkError' });
      expect(error.message.match(/3 attempts/g)).toHaveLength(1);
    }
  });
});

describe('the message of an error', () => {
  it('has the reason, the attempts and the time', async () => {
    const handler = inTurn(reply(503), json({ message: 'sku must be upper case' }, 422));
    const { client, server } = await connect(Api, { retry: { period: 40 } }, handler);
    const error = await failure<FeignError>(client.get());
    const answer = `GET ${server.url}/items answered 422 Unprocessable Entity`;
    expect(error.message).toBe(`Api#get: ${answer}: sku must be upper case (2 attempts in ${error.duration} ms)`);
    expect(error.attempts).toBe(2);
    expect(error.duration).toBeGreaterThanOrEqual(19);
  });

  it("has them in a fallback's cause too, and not twice if that is thrown", async () => {
    const seen: unknown[] = [];
    const client = build(Api, { url: await deadUrl() }, (cause) => (seen.push((cause as FeignError).attempts), {}));
    expect((await failure(client.get())).message.match(/3 attempts/g)).toHaveLength(1);
    expect(seen).toEqual([3]);
  });

  it('keeps the facts of an inner call that has failed an interceptor', async () => {
    const inner = build(Api, { url: await deadUrl() });
    const { client } = await connect(Checked, { requestInterceptors: [async () => void (await inner.get())] });
    expect(await failure(client.checked())).toMatchObject({ methodKey: 'Api#get', attempts: 3 });
  });

  async function excerpt(handler: Handler, settings: ClientSettings = {}, body?: unknown): Promise<string | undefined> {
    const { client } = await connect(Api, settings, handler);
    return /answered 400 Bad Request(?:: (.*))?$/.exec((await failure(client.post(body))).message)![1];
  }

  it.each([
    ['a problem detail', { title: 'Bad', detail: 'no such sku' }, 'no such sku'],
    ['a title', { title: 'Out of stock', status: 400 }, 'Out of stock'],
    ["Nest's validation", { message: ['a is wrong', 'b is wrong'], error: 'Bad Request' }, 'a is wrong; b is wrong'],
    ["FastAPI's validation", { detail: [{ loc: ['body'], msg: 'Field required' }] }, 'Field required'],
    ['OAuth2', { error: 'invalid_request', error_description: 'no scope' }, 'no scope'],
    ['a nested error', { error: { code: 7, message: 'quota is used up' } }, 'quota is used up'],
    ['a list of errors', { errors: [{ detail: 'one' }, { title: 'two' }] }, 'one; two'],
    ['unknown fields', { sku: ['is blank'] }, '{"sku":["is blank"]}'],
    ['the status again', { timestamp: 1, error: 'Bad Request' }, undefined],
    ['an empty object', {}, undefined],
  ])('finds the reason in %s', async (_, body, expected) => expect(await excerpt(json(body, 400))).toBe(expected));

  it.each([
    ['text/plain', ' no such\nsku\n', 'no such\\nsku'],
    ['text/html', '<html><head><title>Blocked by policy</title></head><body>x</body></html>', 'Blocked by policy'],
    ['text/html', '{"message":"mislabelled"}', 'mislabelled'],
    ['application/octet-stream', Buffer.from([0xff, 0, 1]), undefined],
  ])('reads a body of %s', async (type, body, expected) =>
    expect(await excerpt(reply(400, body, { 'Content-Type': type }))).toBe(expected),
  );

  it('cuts the reason at errorExcerpt, between characters', async () => {
    const handler = json({ message: '😀'.repeat(300) }, 400);
    expect(await excerpt(handler)).toBe(`${'😀'.repeat(200)}...`);
    expect(await excerpt(handler, { errorExcerpt: 3 })).toBe('😀😀😀...');
    expect(await excerpt(handler, { errorExcerpt: 0 })).toBeUndefined();
  });

  it('masks a secret before it cuts', async () => {
    const handler = json({ message: "wrong: 'hunter2hunter2'" }, 400);
    expect(await excerpt(handler, { errorExcerpt: 12 }, { password: 'hunter2hunter2' })).toBe("wrong: '***'");
    expect(await excerpt(json({ a: { token: ['t0p'] } }, 400))).toBe('{"a":{"token":"***"}}');
  });

  it.each<[string, (password: string) => unknown, ClientSettings]>([
    ['JSON', (password) => ({ password }), {}],
    [
      'compressed JSON',
      (password) => ({ password }),
      { compression: { request: { enabled: true, minRequestSize: 1 } } },
    ],
    ['bytes', (password) => Buffer.from(JSON.stringify({ password })), {}],
    ['a form', (password) => new URLSearchParams({ password }), {}],
    ['parts', (password) => [new FormData()].map((form) => (form.set('password', password), form))[0], {}],
  ])('masks a password that was sent in %s, also one with escapes', async (_, bodyOf, settings) => {
    for (const password of ['hunter2hunter2', 'hun"ter\\2hunter']) {
      expect(await excerpt(json({ message: `${password} is weak` }, 400), settings, bodyOf(password))).toBe(
        '*** is weak',
      );
      expect(await excerpt(json({ weak: password }, 400), settings, bodyOf(password))).toBe('{"weak":"***"}');
    }
  });

  it('stays one bounded line, whatever the body', async () => {
    const { client, server } = await connect(Api);
    const text = fc.string({ unit: 'binary', maxLength: 400 });
    const body = fc.oneof(fc.jsonValue(), fc.record({ message: text }), text);
    const property = fc.asyncProperty(body, async (value) => {
      server.handler = json(value, 400);
      const { message } = await failure(client.get());
      expect(message).toMatch(/^Api#get: GET \S+ answered 400 Bad Request(: [^\p{Cc}]{1,203})?$/u);
    });
    await fc.assert(property, { seed: 26, numRuns: 150 });
  });

  it('suggests responseType none for a word that is labelled as JSON', async () => {
    const { client } = await connect(Api, {}, reply(201, 'Created', { 'Content-Type': 'application/json' }));
    expect((await failure(client.post({}))).message).toContain('Promise<void>, set responseType: none');
    const { client: mended } = await connect(
      Api,
      { responseType: 'none' },
      reply(201, 'Created', { 'Content-Type': 'application/json' }),
    );
    expect(await mended.post({})).toBeUndefined();
  });
});

it('writes headers as JSON, with their secrets masked', async () => {
  const { client } = await connect(Api, {}, reply(200, '', { ETag: '"1"', 'Set-Cookie': 'id=secret' }));
  const { headers } = await withResponse(client).get();
  expect(JSON.parse(JSON.stringify(headers))).toMatchObject({ etag: '"1"', 'set-cookie': '***' });
});

it("masks the client's own secrets in the JSON of a request's and a response's headers", async () => {
  const seen: string[] = [];
  const settings: ClientSettings = {
    ...{ redact: ['x-customer'], auth: { apiKey: { name: 'X-Shop', value: 'sesame' } } },
    requestInterceptors: [(request) => void seen.push(JSON.stringify(request))],
  };
  const { client } = await connect(Api, settings, reply(200, '', { 'X-Customer': 'ada' }));
  seen.push(JSON.stringify(await withResponse(client).get()));
  expect(seen).toEqual([expect.stringContaining('"x-shop":"***"'), expect.stringContaining('"x-customer":"***"')]);
});

it('warns at start-up of each kind of text parameter without a name', () => {
  abstract class Nameless {
    @Get()
    spring(@RequestParam() a: string, @RequestHeader() b: string): Promise<void> {
      return remote(a, b);
    }

    @Get()
    nest(@Query() a: string, @Headers() b: number): Promise<void> {
      return remote(a, b);
    }

    @Get(':id')
    springPath(@PathVariable() id: string): Promise<void> {
      return remote(id);
    }

    @Get(':id')
    nestPath(@Param() id: string): Promise<void> {
      return remote(id);
    }
  }
  const logger = new Lines();
  build(Nameless, { url: 'http://127.0.0.1:1', logger });
  expect(logger.warnings).toEqual(times(6, () => expect.stringMatching(/parameter \d has no name.*name it/)));
});

describe('the context of a call', () => {
  it('reaches interceptors in each attempt, with the arguments, and is neither sent nor printed', async () => {
    const seen: unknown[] = [];
    const server = await serve(inTurn(reply(503), json('ok')));
    const client = build(Api, {
      url: server.url,
      requestInterceptors: [
        (request) => void seen.push([request.context, request.args.length, JSON.stringify(request).includes('acme')]),
      ],
      responseInterceptors: [(response, { context }) => (seen.push(context.tenant), response)],
    });
    await client.get({ context: { tenant: 'acme' } });
    await client.find(1);
    const attempt = [[{ tenant: 'acme' }, 1, false], 'acme'];
    expect(seen).toEqual([...attempt, ...attempt, [{}, 1, false], undefined]);
    expect(JSON.stringify(server.requests)).not.toContain('acme');
  });

  it('can name the caller for the cache', async () => {
    const identity = { of: ({ context }: { context: Record<string, unknown> }) => String(context.user) };
    const { client, server } = await connect(Api, { cache: { ttl: '1m' }, identity });
    for (const user of ['a', 'b', 'a']) await client.get({ context: { user } });
    expect(server.requests).toHaveLength(2);
  });

  it('must be an object', async () => {
    const { client } = await connect(Api);
    await expect(client.get({ context: 'acme' as never })).rejects.toThrow("'context' must be an object");
  });
});
