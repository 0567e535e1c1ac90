import assert from 'node:assert/strict';
import { NestFactory } from '@nestjs/core';
import { FeignContext, FeignModule } from 'nestjs-feign';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { register } from 'prom-client';
import { declareClient } from './declare-client.js';
import { answerParent } from './processes.js';

const TENANTS = 500;
const METHODS = 10;
const SCRAPES = 11;

type Client = Record<string, (id: string) => Promise<unknown>>;

/** Gives the milliseconds of CPU for each scrape, after every method of every tenant has been called. */
answerParent(async ({ url }: { url: string }) => {
  registerFeignMetrics();
  const type = declareClient('shop', METHODS);
  const module = FeignModule.forRoot({ clients: [], configFiles: false });
  const app = await NestFactory.createApplicationContext(module, { logger: ['error'] });

  const settings = { url, circuitBreaker: { enabled: true }, bulkhead: { maxConcurrent: 10 } };
  for (let index = 0; index < TENANTS; index++) {
    const tenant = (await app.get(FeignContext).create(type, settings, { id: `tenant-${index}` })) as Client;
    for (let method = 0; method < METHODS; method++) await tenant[`method${method}`]!('1');
  }

  const times: number[] = [];
  for (let scrape = 0; scrape < SCRAPES; scrape++) {
    const before = process.cpuUsage();
    const text = await register.metrics();
    const { user, system } = process.cpuUsage(before);
    times.push((user + system) / 1000);
    assert.match(text, new RegExp(`state="closed"} ${TENANTS}\n`));
  }
  await app.close();
  return times;
});
