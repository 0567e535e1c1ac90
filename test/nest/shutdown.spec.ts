import type { ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { Global, Inject, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { FeignClient, FeignModule, type FeignModuleOptions } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { start, startError, startFeign } from '../support/apps.js';
import { failure, sleep, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { serve } from '../support/server.js';
import { fastForward, pause, servedBy, takeRequestedTime } from '../support/virtual-time.js';

@FeignClient('orders')
class Orders extends Api {}

describe('shutdownWait', () => {
  const modules = {
    forRoot: (options: FeignModuleOptions) => FeignModule.forRoot({ ...options, shutdownWait: '1m' }),
    "forRootAsync's factory": (options: FeignModuleOptions) =>
      FeignModule.forRootAsync({ ...options, useFactory: () => ({ shutdownWait: '1m' }) }),
  };

  it.each(Object.entries(modules))('from %s lets a POST in flight finish', async (_, moduleWith) => {
    const held: ServerResponse[] = [];
    const { url } = await serve((response) => held.push(response));
    const { app } = await start({ imports: [moduleWith({ clients: [Orders], defaultConfiguration: { url } })] });
    const posting = app.get(Orders).post({});
    await until(() => held.length === 1);

    const closing = app.close();
    await sleep(20);
    held[0]!.writeHead(200, { 'Content-Type': 'application/json' }).end('"saved"');

    expect(await posting).toBe('saved');
    await closing;
  });

  it.each([
    { shutdownWait: '5s', abortedAfter: 5000 },
    { shutdownWait: undefined, abortedAfter: 0 },
  ])('of $shutdownWait aborts a longer call after $abortedAfter ms', async ({ shutdownWait, abortedAfter }) => {
    stopClock();
    const defaultConfiguration = servedBy(takeRequestedTime);
    const { app } = await startFeign({ clients: [Orders], defaultConfiguration, shutdownWait });
    const failing = failure(app.get(Orders).find(30_000));
    await fastForward(pause(10));
    const closedAt = performance.now();

    await fastForward(app.close());

    expect((await failing).message).toContain('closed');
    expect(performance.now() - closedAt).toBeGreaterThanOrEqual(abortedAfter);
    expect(performance.now() - closedAt).toBeLessThan(abortedAfter + 500);
  });

  it.each(['soon', -1])('of %j stops start-up', async (shutdownWait) => {
    expect(await startError(startFeign({ shutdownWait }))).toContain(
      `shutdownWait must be a duration such as 500 or '5s', but is '${shutdownWait}'`,
    );
  });
});

describe('a global module that is imported before FeignModule', () => {
  it('can call in onModuleDestroy and in beforeApplicationShutdown', async () => {
    const results: unknown[] = [];

    @Global()
    @Module({})
    class AuditModule {
      constructor(@Inject(Orders) private readonly orders: Orders) {}

      async onModuleDestroy(): Promise<void> {
        results.push(await this.orders.post({}));
      }

      async beforeApplicationShutdown(): Promise<void> {
        results.push(await this.orders.post({}));
      }
    }

    const { url } = await serve();
    const feign = FeignModule.forRoot({ clients: [Orders], defaultConfiguration: { url } });
    const app = await Test.createTestingModule({ imports: [AuditModule, feign] }).compile();
    await app.init();

    await app.close();

    expect(results).toEqual(['ok', 'ok']);
  });
});
