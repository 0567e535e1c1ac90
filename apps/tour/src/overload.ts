import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { FeignContext } from 'nestjs-feign';
import { QuotesClient } from '../../storefront/src/quotes.client.js';
import { say, step } from './narration.js';
import type { Service } from './service.js';

const SECONDS = 6;

/** Asks for 120 quotes in one second, without waiting for any. Each outcome is added once it is known. */
async function rush(quotes: QuotesClient, outcomes: string[]): Promise<void> {
  for (let turn = 0; turn < 40; turn++) {
    for (let call = 0; call < 3; call++) {
      quotes.quote().then(
        () => outcomes.push('answered'),
        ({ name }: Error) => outcomes.push(name === 'FeignRejectedError' ? 'refused' : 'failed'),
      );
    }
    await sleep(25);
  }
}

export async function showOverload(storefront: Service): Promise<void> {
  step('The quotes service can answer 40 calls a second, and is asked for 120. The bulkhead finds that out by itself.');
  const limit = () =>
    storefront.app
      .get(FeignContext)
      .status()
      .clients.find(({ contextId }) => contextId === 'quotes')!.bulkhead!.limit;
  const outcomes: string[] = [];
  const count = (name: string): number => outcomes.filter((each) => each === name).length;
  for (let second = 1; second <= SECONDS; second++) {
    outcomes.length = 0;
    await rush(storefront.app.get(QuotesClient), outcomes);
    say(
      `Second ${second}: ${count('answered')} answered, ${count('refused')} refused, ${count('failed')} timed out. The limit is ${limit()}.`,
    );
  }
  assert.deepEqual(
    [limit() < 20, count('answered') > 20, count('refused') > 0, count('failed')],
    [true, true, true, 0],
  );
}
