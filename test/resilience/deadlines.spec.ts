import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Headers, Inject, Query } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import fc from 'fast-check';
import {
  type ClientSettings,
  FeignClient,
  FeignContext,
  FeignExceptionFilter,
  FeignModule,
  FeignTimeoutError,
  onFeignEvent,
  remote,
  withIncomingHeaders,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { listen, startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, sleep, startupError, times, TRANSPORTS, until } from '../support/clients.js';
import { type Handler, hang, inTurn, json, reply, serve } from '../support/server.js';

const deadlineHeader = 'x-envoy-expected-rq-timeout-ms';
const within = <T>(value: string | number, work: () => T): T => withIncomingHeaders({ [deadlineHeader]: value }, work);

@FeignClient('next')
class Next {
  @Get()
  pass(@Query('rest') rest: number): Promise<number[]> {
    return remote(rest);
  }
}

@FeignClient('shop')
class Shop extends Api {}

/** Rests, calls the next service if it has one, and answers with the time that each was given. */
@Controller()
class Link {
  constructor(@Inject(Next) private readonly next: Next) {}

  @Get()
  async pass(@Headers(deadlineHeader) given: string, @Query('rest') rest: string): Promise<number[]> {
    await sleep(Number(rest));
    return [Number(given), ...(await this.next.pass(Number(rest)))];
  }
}

describe('deadlineHeader', () => {
  const settings: ClientSettings = { deadlineHeader, timeout: '1m', circuitBreaker: { volumeThreshold: 1 } };

  async function startChain(handler: Handler) {
    const end = await serve(handler);
    const contexts: FeignContext[] = [];
    let { url } = end;
    for (const adapter of [undefined, new FastifyAdapter(), undefined]) {
      const imports = [FeignModule.forRoot({ clients: [Next], defaultConfiguration: { ...settings, url } })];
      const link = await listen(
        { imports, controllers: [Link], providers: [{ provide: APP_FILTER, useClass: FeignExceptionFilter }] },
        adapter,
      );
      contexts.push(link.app.get(FeignContext));
      ({ url } = link);
    }
    const ask = (given: number, rest: number) =>
      fetch(`${url}?rest=${rest}`, { headers: { [deadlineHeader]: String(given) } });
    return { end, contexts, ask };
  }

  it('passes what is left through three Nest services', async () => {
    const { ask } = await startChain((response, request, count) =>
      json([Number(request.headers[deadlineHeader])])(response, request, count),
    );
    const given = (await (await ask(20_000, 30)).json()) as number[];
    expect([given.length, given[0], given[3]! > 0]).toEqual([4, 20_000, true]);
    for (const step of [1, 2, 3]) expect(given[step]).toBeLessThanOrEqual(given[step - 1]! - 29);
  });

  it('lets the whole chain give up together, and opens no circuit on the way', async () => {
    const { ask, end, contexts } = await startChain(hang);
    expect((await ask(1500, 0)).status).toBe(504);
    await until(() => end.requests.length === 1 && end.sockets.size === 0);
    expect(contexts.flatMap((context) => context.circuits())).toMatchObject(
      times(3, () => ({ state: 'closed', failures: 0 })),
    );
  });

  it('sends the time that is left with each attempt, and nothing without a timeout', async () => {
    const { client, server } = await connect(Api, { ...settings, retry: { period: 40 } }, inTurn(reply(503), json(1)));
    await client.get();
    await build(Api, { deadlineHeader, url: server.url }).get();
    const [first, second, none] = server.requests.map(({ headers }) => Number(headers[deadlineHeader]));
    expect([first! <= 60_000, second! <= first! - 19, none]).toEqual([true, true, NaN]);
  });

  it.each<[string, Handler]>([
    ['our own timer', hang],
    ["the service's 504", (response) => sleep(35).then(() => response.writeHead(504).end())],
  ])('counts a short deadline against neither the circuit nor an instance, if %s ends it', async (_, handler) => {
    const [slow, quick] = [await serve(handler), await serve()];
    const defaultConfiguration = { ...settings, loadBalancer: { servers: [slow.url, quick.url] } };
    const { app, context } = await startFeign({ clients: [Shop], defaultConfiguration });
    await until(
      async () => (
        await within(60, () =>
          app
            .get(Shop)
            .get()
            .catch(() => 0),
        ),
        slow.requests.length >= 5
      ),
    );
    const { circuits, instances } = context.status().clients[0]!;
    expect([circuits.every(({ failures }) => failures === 0), instances.map(({ state }) => state)]).toEqual([
      true,
      ['up', 'up'],
    ]);
  });
});

describe('an incoming deadline', () => {
  it('can only shorten the timeout, whatever it holds', async () => {
    const { client, server } = await connect(Api, {
      deadlineHeader,
      timeout: '10s',
      propagateHeaders: [deadlineHeader],
    });
    const value = fc.oneof(
      fc.string(),
      fc.double().map(String),
      fc.bigInt().map(String),
      fc.constantFrom('1e9', '20000, 9000', '9'.repeat(400)),
    );
    const property = fc.asyncProperty(value, async (given) => {
      const answer = await within(given, () => client.get()).catch((error: Error) => error.name);
      expect(['ok', 'FeignTimeoutError']).toContain(answer);
      if (answer === 'ok') expect(Number(server.last.headers[deadlineHeader])).toBeLessThanOrEqual(10_000);
    });
    await fc.assert(property, { seed: 27, numRuns: 150 });
  });

  it('that has passed sends nothing, and gets the fallback', async () => {
    const server = await serve();
    const client = build(Api, { url: server.url, deadlineHeader, fallbackOn: 'outage' }, ({ message }) => ({
      get: () => message,
    }));
    expect(await within(5, () => sleep(10).then(() => client.get()))).toContain(
      'the 5 ms of the incoming request are used up',
    );
    expect(server.requests).toEqual([]);
  });

  it('counts for the breaker if it leaves nearly the whole timeout, or the call was slow by then', async () => {
    for (const [given, own] of [
      [195, { timeout: 200 }],
      [60, { circuitBreaker: { volumeThreshold: 1, slowCallDuration: 20 } }],
    ] as const) {
      const { client } = await connect(Api, { deadlineHeader, circuitBreaker: { volumeThreshold: 1 }, ...own }, hang);
      await until(
        async () => (await failure<{ reason?: string }>(within(given, () => client.get()))).reason === 'circuit-open',
      );
      expect(await failure(client.get())).toMatchObject({ reason: 'circuit-open' });
    }
  });

  it('of one caller does not end the shared call of another', async () => {
    const obedient: Handler = (response, request, count) =>
      sleep(100).then(() =>
        (Number(request.headers[deadlineHeader]) < 100 ? reply(504) : json('ok'))(response, request, count),
      );
    const { client } = await connect(Api, { deadlineHeader, timeout: '1m', coalesce: true }, obedient);
    const calls = [failure(within(50, () => client.get())), within(20_000, () => client.get()), client.get()];
    expect(await Promise.all(calls)).toEqual([expect.any(FeignTimeoutError), 'ok', 'ok']);
  });

  it('excuses no 504 that comes early, which is retried', async () => {
    const { client } = await connect(Api, { deadlineHeader, timeout: '1m' }, inTurn(reply(504), json('ok')));
    expect(await within(30_000, () => client.get())).toBe('ok');
  });

  it('does not bind the look-ups and the token source of a client that is made under it', async () => {
    const { client: helper, server } = await connect(Api, { deadlineHeader });
    const discovery = { instances: () => helper.get().then(() => [server]) };
    const tokenSource = { token: () => sleep(30).then(async () => ({ token: String(await helper.get()) })) };
    const client = within(1, () => build(Api, { loadBalancer: { discovery }, auth: { tokenSource } }));
    await sleep(5);
    expect(await within(1, () => client.get())).toBe('ok');
  });
});

describe.each(TRANSPORTS)('the queue for maxConnections on %s', (transport) => {
  const settings: ClientSettings = { transport, maxConnections: 1, connectTimeout: 100 };

  it('is not joined again by a call that has timed out in it', async () => {
    const { client, server } = await connect(Api, settings, hang);
    void client.get().catch(() => undefined);
    await until(() => server.requests.length === 1);
    expect(await failure(client.get())).toMatchObject({
      attempts: 1,
      message: expect.stringContaining('maxConnections'),
    });
  });

  it('is left for another instance', async () => {
    const [busy, free] = [await serve(hang), await serve()];
    const rule = { choose: <T>([first]: readonly T[]) => first };
    const client = build(Api, { ...settings, loadBalancer: { servers: [busy.url, free.url], rule } });
    void client.get().catch(() => undefined);
    await until(() => busy.requests.length === 1);
    expect(await client.get()).toBe('ok');
  });

  it('hands no connection to a call that has too little time left', async () => {
    const { client, server } = await connect(Api, { transport, maxConnections: 1 }, (response) =>
      sleep(200).then(() => response.end()),
    );
    for (let call = 0; call < 4; call++) await client.get();
    const [, error] = await Promise.all([client.get(), failure(client.get({ timeout: 350 }))]);
    expect([error, server.requests.length]).toEqual([expect.any(FeignTimeoutError), 5]);
  });
});

describe('an instance', () => {
  async function weighted(main: Handler, canary: Handler) {
    const [servers, ejected] = [[await serve(main), await serve(canary)], [] as string[]];
    afterTest(onFeignEvent('instance', ({ url }) => ejected.push(url)));
    const client = build(Api, {
      loadBalancer: { rule: 'weighted', servers: servers.map(({ url }, index) => ({ url, weight: [95, 5][index] })) },
    });
    return { client, servers, ejected };
  }
  const refusingPosts: Handler = (response, request, count) =>
    (request.method === 'POST' ? reply(500) : json('ok'))(response, request, count);

  it('is not ejected for a method that fails at every instance', async () => {
    const { client, servers, ejected } = await weighted(refusingPosts, refusingPosts);
    for (let round = 0; round < 20; round++) {
      for (let call = 0; call < 5; call++) await failure(client.post());
      for (let call = 0; call < 5; call++) await client.get();
    }
    expect(ejected).toEqual([]);
    expect(servers[1]!.requests.filter(({ method }) => method === 'GET').length).toBeLessThanOrEqual(10);
  });

  it('is ejected once another has done better, even one that is seldom chosen', async () => {
    const { client, servers, ejected } = await weighted(refusingPosts, json('ok'));
    for (let call = 0; call < 3; call++) await failure(client.post());
    expect([await client.post(), await client.post(), ejected]).toEqual(['ok', 'ok', [servers[0]!.url]]);
  });
});

it('shows an automatic limit in status(), and names it for a wrong value', async () => {
  const properties = {
    'feign.client.config.shop': { url: (await serve(reply(200))).url, 'bulkhead.max-concurrent': 'AUTO' },
  };
  const { context } = await startFeign({ clients: [Shop], properties });
  expect(context.status().clients[0]!.bulkhead).toEqual({ limit: 1000, auto: true, running: 0, waiting: 0 });
  expect(startupError(Api, { bulkhead: { maxConcurrent: 'automatic' } })).toContain(
    "a whole number of at least 1, or auto, not 'automatic'",
  );
});
