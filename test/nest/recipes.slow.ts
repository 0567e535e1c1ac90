import * as timers from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import * as common from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { CallOptions, type ClientSettings, FeignClient, FeignModule, remote } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { listen, startFeign } from '../support/apps.js';
import { type Class, connect, failure, until } from '../support/clients.js';
import { recipe } from '../support/recipes.js';
import { inTurn, json, reply, serve } from '../support/server.js';

const MODULES = { '@nestjs/common': common, 'node:timers/promises': timers };

it('throws one exception for a status and for a timeout, and leaves an abort alone', async () => {
  const { withOneException } = recipe<Record<string, ClientSettings>>('one-exception.ts', MODULES);
  const { client, server } = await connect(Api, { ...withOneException, timeout: 500 }, reply(404));
  const refused = await failure(client.get());
  server.handler = () => undefined;
  const timedOut = await failure(client.get());

  expect([refused, timedOut]).toMatchObject([
    { name: 'ServiceUnavailableException', cause: { name: 'FeignResponseError' } },
    { name: 'ServiceUnavailableException', cause: { name: 'FeignTimeoutError' } },
  ]);
  expect(await failure(client.get({ signal: AbortSignal.abort() }))).toMatchObject({ name: 'AbortError' });
});

it('polls after a 202', async () => {
  const { ReportsClient } = recipe<{ ReportsClient: Class<{ create(signal: AbortSignal): Promise<unknown> }> }>(
    'reports.client.ts',
    MODULES,
  );
  const accepted = reply(202, '', { Location: '/jobs/7' });
  const { client, server } = await connect(ReportsClient, {}, inTurn(accepted, reply(202), json({ rows: 3 })));
  expect(await client.create(new AbortController().signal)).toEqual({ rows: 3 });
  expect(server.requests.map(({ url }) => url)).toEqual(['/reports', '/jobs/7', '/jobs/7']);

  server.handler = accepted;
  expect(await failure(client.create(AbortSignal.timeout(300)))).toMatchObject({ name: 'TimeoutError' });
});

it.each([
  ['Express', () => undefined],
  ['Fastify', () => new FastifyAdapter()],
])('aborts a call when our caller leaves, on %s', async (_, createAdapter) => {
  const { CallerSignal } = recipe<{ CallerSignal: () => ParameterDecorator }>('caller-signal.ts', MODULES);

  @FeignClient('stock')
  class Stock {
    @common.Get()
    count(@CallOptions() options: CallOptions): Promise<number> {
      return remote(options);
    }
  }

  @common.Controller()
  class Front {
    constructor(@common.Inject(Stock) private readonly stock: Stock) {}

    @common.Get()
    count(@CallerSignal() signal: AbortSignal): Promise<number> {
      return this.stock.count({ signal });
    }
  }

  const server = await serve(json(3));
  const imports = [FeignModule.forRoot({ clients: [Stock], defaultConfiguration: { url: server.url } })];
  const { url, log } = await listen({ imports, controllers: [Front] }, createAdapter());
  expect(await (await fetch(url)).text()).toBe('3');

  server.handler = () => undefined;
  const caller = new AbortController();
  const abandoned = failure(fetch(url, { signal: caller.signal }));
  await until(() => server.requests.length === 2);
  caller.abort();
  await abandoned;
  await until(() => server.sockets.size === 0);
  expect(log.warnings).toEqual([]);
});

it('runs the port of a Spring client, with its configuration and its fallback', async () => {
  interface Stores {
    find(city: string): Promise<unknown>;
    create(store: object): Promise<unknown>;
  }
  const { StoreClient } = recipe<{ StoreClient: Class<Stores> }>('store.client.ts', MODULES);
  const server = await serve(json([{ name: 'North' }]));
  const { app } = await startFeign({ clients: [StoreClient], properties: { stores: { url: server.url } } });
  const stores = app.get(StoreClient);

  expect(await stores.find('Oslo')).toEqual([{ name: 'North' }]);
  expect(server.last).toMatchObject({ url: '/stores/Oslo', headers: { 'x-caller': 'shop', accept: '*/*' } });

  server.handler = reply(500);
  expect(await stores.find('Oslo')).toEqual([]);
  expect(await failure(stores.create({ id: 1n }))).toMatchObject({ status: 500 });
  expect(server.last.text).toBe('{"id":1}');
});
