import assert from 'node:assert/strict';
import { NestFactory } from '@nestjs/core';
import { FeignContext, FeignModule } from 'nestjs-feign';
import { declareClient } from './declare-client.js';
import { answerParent } from './processes.js';

/** Milliseconds to start an application with that many clients, each with a block of settings. */
answerParent(async ({ count, methodCount = 10 }: { count: number; methodCount?: number }) => {
  const clients = Array.from({ length: count }, (_, index) => declareClient(`service-${index}`, methodCount));
  const blocks = clients.map((_, index) => [
    `service-${index}`,
    { url: `service-${index}`, 'circuit-breaker.enabled': true },
  ]);
  const properties = { 'feign.client.config': Object.fromEntries(blocks) as object };
  globalThis.gc!();
  const start = performance.now();
  const app = await NestFactory.createApplicationContext(
    FeignModule.forRoot({ clients, configFiles: false, properties }),
    { logger: ['error'] },
  );
  const elapsed = performance.now() - start;
  assert.equal(app.get(FeignContext).circuits().length, count * methodCount);
  await app.close();
  return elapsed;
});
