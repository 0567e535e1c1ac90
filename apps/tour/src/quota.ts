import assert from 'node:assert/strict';
import { Get } from '@nestjs/common';
import { Feign, remote } from 'nestjs-feign';
import { RatesController } from '../../inventory/src/rates.controller.js';
import { say, step } from './narration.js';
import type { Service } from './service.js';

const BATCH_SIZE = 70;

abstract class RatesClient {
  @Get('rates')
  rate(): Promise<{ rate: number }> {
    return remote();
  }
}

export async function showQuota(inventory: Service): Promise<void> {
  step('The rates service accepts 20 calls a second. A client with an automatic rate limit finds that out by itself.');
  const rates = Feign.builder()
    .configure({ url: inventory.url, rateLimit: { limit: 'auto' } })
    .target(RatesClient);
  const results = await Promise.allSettled(Array.from({ length: BATCH_SIZE }, () => rates.rate()));
  await Feign.close(rates);

  const answered = results.filter(({ status }) => status === 'fulfilled').length;
  const { refusals } = inventory.app.get(RatesController);
  say(`${BATCH_SIZE} calls at once: ${answered} answered. ${refusals} requests got a 429, and were sent again.`);
  assert.equal(answered, BATCH_SIZE);
  assert.ok(refusals < BATCH_SIZE, 'The client has not slowed down');
}
