import { Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import { Body, Controller, Post } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { FeignClient, FeignError, FeignModule, withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { listen, startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, sleep, times, TRANSPORTS } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { type Handler, inTurn, json, reply, reset, serve } from '../support/server.js';

describe('fixed credentials', () => {
  it('are sent as basic or bearer, unless the call has its own', async () => {
    const server = await serve();
    await build(Api, { url: server.url, auth: { basic: { username: 'ann', password: 'pä:ss' } } }).get();
    await build(Api, { url: server.url.replace('//', '//ann:p%C3%A4%3Ass@') }).get();
    const bearer = build(Api, { url: server.url, auth: { bearer: 'fixed\n' } });
    await bearer.get();
    await bearer.get({ headers: { authorization: 'own' } });
    const basic = `Basic ${Buffer.from('ann:pä:ss').toString('base64')}`;
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([basic, basic, 'Bearer fixed', 'own']);
  });

  it('stay with their own client, whose kind replaces the default one', async () => {
    const server = await serve();
    @FeignClient({ url: server.url, configuration: { auth: { bearer: 'own' } } })
    class Own extends Api {}
    @FeignClient({ url: server.url, inheritDefaults: false })
    class Bare extends Api {}
    const { app } = await startFeign({
      clients: [Own, Bare],
      defaultConfiguration: { auth: { basic: { username: 'all' } } },
    });
    await app.get(Own).get();
    await app.get(Bare).get();
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer own', undefined]);
  });
});

describe.each(TRANSPORTS)('OAuth2 client credentials on %s', (transport) => {
  const granting =
    (seconds?: number | string): Handler =>
    (response, request, count) =>
      json({ access_token: `t${count}`, token_type: 'Bearer', expires_in: seconds })(response, request, count);
  const silence: Handler = () => advance(1000);

  async function secured(grant: Handler, handler?: Handler, extra: object = {}) {
    stopClock();
    const issuer = await serve(grant);
    const oauth2 = {
      tokenUrl: `${issuer.url}/token`,
      clientId: 'my app',
      clientSecret: 'hunter2&',
      scopes: ['a', 'b'],
      ...extra,
    };
    return {
      issuer,
      ...(await connect(Api, { transport, auth: { oauth2 }, readTimeout: 1000, retry: { maxAttempts: 1 } }, handler)),
    };
  }

  it('asks once for 100 concurrent calls, and once more when all get a 401', async () => {
    let valid = 'Bearer t1';
    const { client, issuer, server } = await secured(granting(3600), (response, request, count) =>
      json('ok', request.headers.authorization === valid ? 200 : 401)(response, request, count),
    );
    const burst = () => Promise.all(times(100, () => client.post('a')));
    expect([await burst(), issuer.requests.length, server.requests.length]).toEqual([times(100, () => 'ok'), 1, 100]);
    expect(issuer.last).toMatchObject({
      text: 'grant_type=client_credentials&scope=a+b',
      headers: { authorization: `Basic ${btoa('my%20app:hunter2%26')}` },
    });
    valid = 'Bearer t2';
    expect([await burst(), issuer.requests.length]).toEqual([times(100, () => 'ok'), 2]);
  });

  it('replays only once, and never a stream', async () => {
    const { client, server } = await secured(granting(), json({}, 401));
    await expect(client.get()).rejects.toMatchObject({ status: 401 });
    await expect(client.put(Readable.from(['a']))).rejects.toMatchObject({ status: 401 });
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer t1',
      'Bearer t2',
      'Bearer t2',
    ]);
  });

  it('renews the token before it expires', async () => {
    const { client, server, issuer } = await secured(granting('0.5'), undefined, { credentialsIn: 'body' });
    await client.get();
    advance(410);
    await client.get();
    expect(server.last.headers.authorization).toBe('Bearer t2');
    expect(issuer.last.text).toContain('client_id=my+app&client_secret=hunter2%26');
  });

  it.each([
    [
      'a refusal',
      json({ error: 'invalid_client', error_description: 'hunter2& is wrong' }, 401),
      'answered 401 (invalid_client)',
    ],
    ['nonsense', reply(200, '<html>hunter2'), 'without a bearer access_token'],
    ['a reset', reset, 'cannot be reached'],
    ['silence', silence, 'cannot be reached'],
  ])('names the endpoint after %s, and the next call tries again', async (_, handler, message) => {
    const { client, issuer, server } = await secured(inTurn(handler, granting()));
    const error = await failure(client.get());
    expect(error).toBeInstanceOf(FeignError);
    expect(error.message).toContain(`Api#get: the token endpoint ${issuer.url}/token `);
    expect([error.message.includes(message), error.message.includes('hunter2'), server.requests]).toEqual([
      true,
      false,
      [],
    ]);
    expect(await client.get()).toBe('ok');
  });
});

describe('propagateHeaders', () => {
  const echo: Handler = (response, request, count) =>
    json([request.headers['x-request-id'], request.headers['x-other']])(response, request, count);

  it.each([ExpressAdapter, FastifyAdapter])(
    "copies the listed headers of each incoming request, and never another's, on %p",
    async (Adapter) => {
      const server = await serve(echo);
      @FeignClient({ url: server.url, configuration: { propagateHeaders: ['X-Request-Id'], maxConnections: 2 } })
      class Downstream extends Api {}
      @Controller()
      class Front {
        constructor(private readonly downstream: Downstream) {}

        @Post('items')
        async handle(@Body('wait') wait: number): Promise<unknown> {
          await sleep(wait);
          return this.downstream.get();
        }
      }
      const metadata = { imports: [FeignModule.forRoot({ clients: [Downstream] })], controllers: [Front] };
      const { url } = await listen(metadata, new Adapter(), (app) => app.setGlobalPrefix('api'));
      const front = build(Api, { url, path: 'api', maxConnections: 8 });
      const idOf = (index: number) => (index % 5 === 0 ? null : `id-${index}`);
      const calls = times(50, (index) =>
        front.post({ wait: (index * 7) % 10 }, { headers: { 'X-Request-Id': idOf(index), 'X-Other': 'no' } }),
      );
      expect(await Promise.all(calls)).toEqual(times(50, (index) => [idOf(index), null]));
    },
  );

  it("takes them from withIncomingHeaders in a job, below the call's own", async () => {
    const { client } = await connect(Api, { propagateHeaders: ['x-request-id'] }, echo);
    const inJob = (options = {}) => withIncomingHeaders({ 'X-Request-ID': 'job' }, () => client.get(options));
    expect([await inJob(), await inJob({ headers: { 'X-Request-Id': 'own' } }), await client.get()]).toEqual([
      ['job', null],
      ['own', null],
      [null, null],
    ]);
  });
});

describe('a token endpoint that answers 503', () => {
  const auth = (tokenUrl: string) => ({ oauth2: { tokenUrl, clientId: 'id', clientSecret: 'secret' } });

  it('is an outage', async () => {
    const { url } = await serve(json({}, 503));
    const client = build(Api, { url, auth: auth(url), fallbackOn: 'outage' }, () => ({ get: () => 'spare' }));
    expect(await client.get()).toBe('spare');
  });

  it('leaves the old token in use until that expires', async () => {
    const tokens = await serve(inTurn(json({ access_token: 'old', expires_in: 1000 }), json({}, 503)));
    const { client, server } = await connect(Api, { auth: auth(tokens.url) });
    await client.get();
    const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 970_000);
    afterTest(() => clock.mockRestore());
    await client.get();
    expect([tokens.requests.length, server.last.headers.authorization]).toEqual([2, 'Bearer old']);
    clock.mockReturnValue(performance.now() + 40_000);
    await expect(client.get()).rejects.toMatchObject({ status: 503 });
  });
});

it('prefers a propagated header to the default one', async () => {
  const { client, server } = await connect(Api, {
    propagateHeaders: ['x-lang'],
    defaultRequestHeaders: { 'X-Lang': 'en' },
  });
  await withIncomingHeaders({ 'x-lang': 'de' }, () => client.get());
  await client.get();
  expect(server.requests.map(({ headers }) => headers['x-lang'])).toEqual(['de', 'en']);
});
