import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { seeded } from '../../apps/bench/src/overload/loads.js';
import { Service } from '../../apps/bench/src/overload/service.js';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { errorsOf, fastForward, pause, servedBy, takeRequestedTime } from '../support/virtual-time.js';

const WITHOUT_BULKHEAD: ClientSettings = {
  timeout: '2s',
  circuitBreaker: { consecutiveFailures: 10 },
  // This is the default, which `build` shortens.
  retry: { period: 100 },
};
const AUTO: ClientSettings = { ...WITHOUT_BULKHEAD, bulkhead: { maxConcurrent: 'auto' } };

interface Job {
  readonly workers: number;
  readonly items: number;
  /** The workers start one by one over this many milliseconds. */
  readonly rampUp: number;
}

/** Each worker takes the next item when its call has ended. Resolves to the errors. */
async function workThrough({ workers, items, rampUp }: Job, call: () => Promise<unknown>): Promise<Error[]> {
  const errors: Error[] = [];
  let itemsLeft = items;
  async function work(index: number): Promise<void> {
    await pause((index * rampUp) / workers);
    while (itemsLeft > 0) {
      itemsLeft--;
      errors.push(...(await errorsOf([call()])));
    }
  }
  await Promise.all(times(workers, work));
  return errors;
}

/** Makes calls at a steady rate, however long each takes. Resolves to the errors. */
function callSteadily(perSecond: number, seconds: number, call: () => Promise<unknown>): Promise<Error[]> {
  return errorsOf(times(perSecond * seconds, (index) => pause((index * 1000) / perSecond).then(call)));
}

describe('the automatic bulkhead, with a healthy service', () => {
  beforeEach(stopClock);

  it('loses no item of 100 workers that queue for 10 workers of the service', async () => {
    const service = new Service(10, 'queues');
    const client = build(Api, { ...AUTO, ...servedBy(() => service.handle(50)) });

    const job = workThrough({ workers: 100, items: 4000, rampUp: 4000 }, () => client.get());

    expect(await fastForward(job)).toEqual([]);
  });

  it('loses no more items than a client without it, when 60% of the calls get a 503 for 2 s', async () => {
    // The back-off between retries is random.
    const backOffChance = jest.spyOn(Math, 'random');
    afterTest(() => backOffChance.mockRestore());

    async function countLostItems(settings: ClientSettings): Promise<number> {
      backOffChance.mockImplementation(seeded(1));
      const random = seeded(2);
      const startedAt = performance.now();
      async function handle(): Promise<number> {
        const elapsed = performance.now() - startedAt;
        const fails = elapsed >= 1000 && elapsed < 3000 && random() < 0.6;
        await pause(fails ? 1 : 100);
        return fails ? 503 : 200;
      }
      const client = build(Api, { ...settings, ...servedBy(handle) });
      const errors = await fastForward(workThrough({ workers: 30, items: 1200, rampUp: 0 }, () => client.get()));
      return errors.length;
    }

    const lost = await countLostItems(AUTO);
    expect(lost).toBeLessThanOrEqual(await countLostItems(WITHOUT_BULKHEAD));
  });

  it.each([1, 2, 3, 4, 5, 6, 7, 8])('loses none of five batches that take 50 to 500 ms (seed %i)', async (seed) => {
    const client = build(Api, { ...AUTO, ...servedBy(takeRequestedTime) });
    const random = seeded(seed);

    for (let batch = 0; batch < 5; batch++) {
      const calls = times(100, () => client.find(Math.round(50 + 450 * random())));
      expect(await fastForward(errorsOf(calls))).toEqual([]);
    }
  });

  it('loses nothing of a burst that follows fast calls, slow calls and a rest', async () => {
    const client = build(Api, { ...AUTO, timeout: '6s', ...servedBy(takeRequestedTime) });
    const durations = [...times(12, () => 30), ...times(14, () => 1000)];
    for (const duration of durations) await fastForward(client.find(duration));
    await fastForward(pause(15_000));

    const burst = times(100, () => client.find(1000));

    expect(await fastForward(errorsOf(burst))).toEqual([]);
  });

  it('loses none of 10,000 calls at once', async () => {
    const service = new Service(256, 'queues');
    const client = build(Api, { ...AUTO, timeout: '2m', ...servedBy(() => service.handle(20)) });

    const calls = times(10_000, () => client.get());

    expect(await fastForward(errorsOf(calls))).toEqual([]);
  });

  it('loses no call of one method while another is over its quota', async () => {
    const requestsBySecond = new Map<number, number>();
    async function handle(path: string): Promise<number> {
      if (!path.endsWith('items')) return takeRequestedTime(path);
      const second = Math.floor(performance.now() / 1000);
      const requests = (requestsBySecond.get(second) ?? 0) + 1;
      requestsBySecond.set(second, requests);
      await pause(20);
      return requests > 10 ? 429 : 200;
    }
    const client = build(Api, { ...AUTO, ...servedBy(handle) });

    const overQuota = callSteadily(60, 20, () => client.get());
    const healthy = callSteadily(15, 20, () => client.find(300));

    expect(await fastForward(healthy)).toEqual([]);
    expect((await fastForward(overQuota)).length).toBeGreaterThan(600);
  });
});
