import { expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import { FeignClient, remote } from 'nestjs-feign';
import { startError, startFeign } from '../support/apps.js';
import { json, serve } from '../support/server.js';

@FeignClient({ contextId: 'shop' })
abstract class Pets {
  @Get('pets')
  pets(): Promise<unknown> {
    return remote();
  }
}

@FeignClient({ contextId: 'shop' })
abstract class Stores {
  @Get('stores')
  stores(): Promise<unknown> {
    return remote();
  }
}

it('makes one client of the classes with one contextId', async () => {
  const [server, issuer] = [await serve(), await serve(json({ access_token: 't' }))];
  const block = {
    url: server.url,
    maxConnections: 1,
    rateLimit: { limit: 2, period: '1h' },
    auth: { oauth2: { tokenUrl: issuer.url, clientId: 'id', clientSecret: 'secret' } },
    methods: { stores: { defaultQueryParameters: { a: 1 } } },
  };
  const { app, context } = await startFeign({
    clients: [Pets, Stores],
    properties: { 'feign.client.config.shop': block },
  });
  await app.get(Pets).pets();
  await app.get(Stores).stores();
  await context.refresh();
  await expect(app.get(Pets).pets()).rejects.toMatchObject({ reason: 'rate-limited' });
  expect([server.requests.map(({ url }) => url), server.connections, issuer.requests.length]).toEqual([
    ['/pets', '/stores?a=1'],
    1,
    1,
  ]);
  expect(context.describe('shop').routes.map(({ route }) => route)).toEqual(['/pets', '/stores']);
});

it('refuses a method that no part has', async () => {
  const properties = { 'feign.client.config.shop': { url: 'shop', 'methods.store.timeout': 1 } };
  expect(await startError(startFeign({ clients: [Pets, Stores], properties }))).toContain("unknown method 'store'");
});
