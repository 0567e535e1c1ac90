import * as stream from 'node:stream';
import { expect, it } from '@jest/globals';
import * as common from '@nestjs/common';
import * as config from '@nestjs/config';
import * as cls from 'nestjs-cls';
import { type ClientSettings, FeignClient, FeignModule } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { listen, setEnvironment, startFeign } from '../support/apps.js';
import { type Class, connect, failure, until } from '../support/clients.js';
import { recipe } from '../support/recipes.js';
import { type Handler, inTurn, json, reply, serve } from '../support/server.js';

const MODULES = { '@nestjs/common': common, '@nestjs/config': config, 'nestjs-cls': cls, 'node:stream': stream };

@FeignClient('shop')
class Shop extends Api {}

// It comes first, since its `forRoot` builds every client that is loaded.
it('reads the current request with nestjs-cls, after a retry too', async () => {
  @common.Controller()
  class Front {
    constructor(
      @common.Inject(Shop) private readonly shop: Shop,
      @common.Inject(cls.ClsService) private readonly current: cls.ClsService,
    ) {}

    @common.Get()
    async id(): Promise<string> {
      await this.shop.get();
      return this.current.getId();
    }
  }
  const server = await serve(inTurn(reply(503), json(1)));
  setEnvironment({ FEIGN_CLIENT_CONFIG_SHOP_URL: server.url });
  const { RequestIdModule } = recipe<Record<string, common.Type>>('request-id.ts', MODULES);
  const { url } = await listen({ imports: [RequestIdModule!], controllers: [Front] });
  const id = await (await fetch(url)).text();
  expect(server.requests.map(({ headers }) => headers['x-request-id'])).toEqual([id, id]);
});

it("maps errors to Nest's exceptions", async () => {
  const { withNestErrors } = recipe<Record<string, ClientSettings>>('nest-errors.ts', MODULES);
  const { client } = await connect(Api, withNestErrors, inTurn(reply(404), reply(400)));
  expect(await failure(client.get())).toBeInstanceOf(common.NotFoundException);
  expect(await failure(client.get())).toMatchObject({ name: 'FeignResponseError', status: 400 });
});

it('takes settings from ConfigService', async () => {
  const server = await serve(json(7));
  setEnvironment({ BILLING_URL: server.url, BILLING_TOKEN: 'abc' });
  const { BillingClient } = recipe<{ BillingClient: Class<{ balance(): Promise<number> }> }>(
    'billing.client.ts',
    MODULES,
  );
  const { app } = await startFeign({ clients: [BillingClient] });
  expect([await app.get(BillingClient).balance(), server.last.headers.authorization]).toEqual([7, 'Bearer abc']);
});

it('proxies a download, and passes a break on in both directions', async () => {
  const server = await serve(reply(200, 'a,b', { 'Content-Type': 'text/csv' }));
  const { FilesClient, DownloadsController } = recipe<Record<string, common.Type>>('downloads.ts', MODULES);
  const imports = [FeignModule.forRoot({ clients: [FilesClient!], defaultConfiguration: { url: server.url } })];
  const url = `${(await listen({ imports, controllers: [DownloadsController!] })).url}/downloads/a.csv`;
  const whole = await fetch(url);
  expect([await whole.text(), whole.headers.get('content-type')]).toEqual(['a,b', 'text/csv']);

  const begin: Handler = (response) => response.write('a');
  server.handler = begin;
  const broken = await fetch(url);
  for (const socket of server.sockets) socket.destroy();
  await expect(broken.text()).rejects.toThrow('terminated');

  await (await fetch(url)).body!.cancel();
  await until(() => server.sockets.size === 0);
});
