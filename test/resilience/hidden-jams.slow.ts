import { beforeEach, describe, expect, it } from '@jest/globals';
import { Service } from '../../apps/bench/src/overload/service.js';
import { Api } from '../support/api.js';
import { build, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { errorsOf, fastForward, pause, servedBy } from '../support/virtual-time.js';

const CACHE_HIT_MS = 2;
const SECONDS = 24;
const COUNTED_FROM_SECOND = 16;

/** Calls steadily, and resolves to how many calls a second succeed once the limit has settled. */
async function successesPerSecond(perSecond: number, call: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  let successes = 0;
  async function callAndCount(index: number): Promise<void> {
    await pause((index * 1000) / perSecond);
    await call();
    const second = (performance.now() - startedAt) / 1000;
    if (second >= COUNTED_FROM_SECOND && second < SECONDS) successes++;
  }
  await errorsOf(times(perSecond * SECONDS, callAndCount));
  return successes / (SECONDS - COUNTED_FROM_SECOND);
}

describe('the automatic bulkhead, at three times the capacity', () => {
  beforeEach(stopClock);

  function clientOf(service: Service): Api {
    async function handle(path: string): Promise<number> {
      const work = Number(path.split('/').at(-1));
      if (work !== CACHE_HIT_MS) return service.handle(work);
      await pause(CACHE_HIT_MS);
      return 200;
    }
    return build(Api, {
      ...servedBy(handle),
      timeout: '2s',
      circuitBreaker: { consecutiveFailures: 10 },
      bulkhead: { maxConcurrent: 'auto' },
    });
  }

  it("keeps the service busy although 30% of the calls are hits in the service's cache", async () => {
    const client = clientOf(new Service(4, 'queues'));
    const hits = successesPerSecond(50, () => client.find(CACHE_HIT_MS));
    const misses = successesPerSecond(120, () => client.find(100));
    const [answeredMisses] = await fastForward(Promise.all([misses, hits]));
    expect(answeredMisses).toBeGreaterThan(0.9 * 40);
  });

  it('keeps a very quick service busy, whose answers are no such hits', async () => {
    const client = clientOf(new Service(1, 'queues'));
    const answered = await fastForward(successesPerSecond(600, () => client.find(5)));
    expect(answered).toBeGreaterThan(0.9 * 200);
  });
});
