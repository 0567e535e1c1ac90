import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { FeignContext } from 'nestjs-feign';
import { QuotesClient } from '../../storefront/src/quotes.client.js';
import { say, step } from './narration.js';
import type { Service } from './service.js';

/** The status shows this limit while an automatic bulkhead has none. */
const NO_LIMIT = 1000;
const BURST_SIZE = 20;
const CALLS_PER_SECOND = 120;
/** The overload ends once the limit has let this many calls succeed. */
const ANSWERS_TO_SHOW = 50;
/** That takes about 9 seconds, but may take longer on a busy machine. */
const MAX_SECONDS = 30;

function currentLimit(storefront: Service): number {
  const { clients } = storefront.app.get(FeignContext).status();
  return clients.find(({ contextId }) => contextId === 'quotes')!.bulkhead!.limit;
}

/** Makes a second's calls without waiting for any. If a timer fires late, the calls catch up. */
async function callForOneSecond(call: () => void): Promise<void> {
  const startedAt = performance.now();
  for (let count = 1; count <= CALLS_PER_SECOND; count++) {
    call();
    const wait = startedAt + (count * 1000) / CALLS_PER_SECOND - performance.now();
    if (wait > 0) await sleep(wait);
  }
}

export async function showBurst(storefront: Service): Promise<void> {
  step('The quotes service has four workers. A burst is no overload, so the automatic bulkhead lets it through.');
  const quotes = storefront.app.get(QuotesClient);
  const results = await Promise.allSettled(Array.from({ length: BURST_SIZE }, () => quotes.quote()));
  const answered = results.filter(({ status }) => status === 'fulfilled').length;

  say(`${BURST_SIZE} calls at once: ${answered} answered, and there is no limit.`);
  assert.equal(answered, BURST_SIZE);
  assert.equal(currentLimit(storefront), NO_LIMIT);
}

export async function showOverload(storefront: Service): Promise<void> {
  step('It can answer 40 calls a second, and is asked for 120. It jams, and a limit brings the answers back.');
  const quotes = storefront.app.get(QuotesClient);
  const calls: Promise<unknown>[] = [];
  let answered = 0;
  let failed = 0;
  function askForQuote(): void {
    const call = quotes.quote().then(
      () => answered++,
      () => failed++,
    );
    calls.push(call);
  }

  let limit = NO_LIMIT;
  let answeredUnderLimit = 0;
  for (let second = 1; second <= MAX_SECONDS && answeredUnderLimit < ANSWERS_TO_SHOW; second++) {
    answered = 0;
    failed = 0;
    await callForOneSecond(askForQuote);
    if (limit !== NO_LIMIT) answeredUnderLimit += answered;

    limit = currentLimit(storefront);
    const limitText = limit === NO_LIMIT ? 'There is no limit.' : `The limit is ${limit}.`;
    say(`Second ${second}: ${answered} answered, ${failed} failed. ${limitText}`);
  }
  await Promise.all(calls);

  assert.ok(limit < NO_LIMIT, 'The bulkhead has set no limit');
  assert.ok(answeredUnderLimit >= ANSWERS_TO_SHOW, 'The answers have not come back');
}
