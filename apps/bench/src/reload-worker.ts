import assert from 'node:assert/strict';
import { NestFactory } from '@nestjs/core';
import { FeignContext, FeignModule } from 'nestjs-feign';
import { declareClient } from './declare-client.js';
import { answerParent } from './processes.js';

const TENANTS = 2000;
const METHODS = 5;
const TIMEOUT_KEY = 'feign.client.config.default.timeout';

export interface ReloadTimes {
  readonly duration: number;
  /** The longest time between two turns of the event loop. */
  readonly longestPause: number;
}

async function timeReload(context: FeignContext): Promise<ReloadTimes> {
  const startedAt = performance.now();
  let longestPause = 0;
  let isDone = false;
  const reloading = context.refresh().finally(() => (isDone = true));

  while (!isDone) {
    const turnStartedAt = performance.now();
    await new Promise(setImmediate);
    longestPause = Math.max(longestPause, performance.now() - turnStartedAt);
  }
  await reloading;
  return { duration: performance.now() - startedAt, longestPause };
}

/** Times a reload that changes every tenant, and then one that changes nothing. */
answerParent(async () => {
  const type = declareClient('shop', METHODS);
  const properties = { 'feign.client.config.shop.url': 'shop', [TIMEOUT_KEY]: '1s' };
  const module = FeignModule.forRoot({ clients: [type], configFiles: false, properties });
  const app = await NestFactory.createApplicationContext(module, { logger: ['error'] });
  const context = app.get(FeignContext);
  for (let index = 0; index < TENANTS; index++) {
    const id = `tenant-${index}`;
    await context.create(type, { auth: { bearer: id }, circuitBreaker: { enabled: true } }, { id });
  }

  properties[TIMEOUT_KEY] = '2s';
  const changed = await timeReload(context);
  assert.equal(context.describe(`tenant-${TENANTS - 1}`).settings.timeout!.value, 2000);
  const unchanged = await timeReload(context);
  await app.close();
  return { changed, unchanged };
});
