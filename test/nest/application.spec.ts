import { expect, it } from '@jest/globals';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FeignClient, FeignContext, FeignModule } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { workIn } from '../support/apps.js';
import { failure, Lines, sleep, until } from '../support/clients.js';
import { json, serve } from '../support/server.js';

@Module({ imports: [FeignModule.forRoot({ watch: true })] })
class AppModule {}

// Declared after the module, as a later import would be. This file has no other client.
@FeignClient('late')
class LateClient extends Api {}

it('takes every loaded client whatever the import order, and reads application.yml', async () => {
  const server = await serve();
  workIn({ 'application.yml': `feign.client.config.late:\n  url: ${server.url}\n  logger-level: basic` });
  const logger = new Lines();
  const app = await NestFactory.createApplicationContext(AppModule, { logger, abortOnError: false });
  expect(await app.get(LateClient).get()).toBe('ok');
  await app.close();
  expect(logger.lines).toContain(`[LateClient#get] --> GET ${server.url}/items`);
});

it.each(['axios', 'undici'])('leaves no timer, socket or watcher after close, on %s', async (transport) => {
  const registry = await serve(json({ application: {} }));
  const service = await serve(json({}, 503, { 'Retry-After': '20' }));
  workIn({
    'application.yml': `
      feign.discovery.eureka.url: ${registry.url}
      feign.client.config.late: { transport: ${transport}, circuit-breaker.enabled: true, load-balancer.refresh-interval: 5 }`,
  });
  const timers = (): number => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const app = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
  await failure(app.get(LateClient).get());
  const waiting = failure((await app.get(FeignContext).create(LateClient, { url: service.url, timeout: '1m' })).get());
  await until(() => service.requests.length === 1 && registry.requests.length > 1);
  await sleep(20);
  const before = timers();

  await app.close();
  expect((await waiting).message).toContain('closed');
  expect(timers()).toBeLessThanOrEqual(before - 2);
  await until(() => registry.sockets.size + service.sockets.size === 0);
  const asked = registry.requests.length;
  await sleep(50);
  expect([registry.requests.length, registry.sockets.size]).toEqual([asked, 0]);
});
