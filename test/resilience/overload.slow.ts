import { describe, expect, it } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { parse } from 'yaml';
import { type Result, scoreOf, shareOf } from '../../apps/bench/src/overload/drive.js';
import { type Arrival, HEALTHY, overload, poisson, seeded } from '../../apps/bench/src/overload/loads.js';
import { Service } from '../../apps/bench/src/overload/service.js';
import { simulate } from '../../apps/bench/src/overload/simulation.js';
import { examplesOf } from '../support/manual.js';

// All of this runs on a virtual clock with seeded loads, so no result depends on the machine.
const auto = (): ClientSettings => ({ bulkhead: { maxConcurrent: 'auto' } });
const between = (results: Result[], from: number, to: number) =>
  results.filter(({ at }) => at >= from * 1000 && at < to * 1000);

describe.each([2, 4, 8])('bulkhead.maxConcurrent auto, before %i workers', (workers) => {
  it.each([
    ['queues', 0, 0.9],
    ['queues', 5, 0.9],
    ['sheds', 0, 0.8],
    ['sheds', 5, 0.8],
  ] as const)('keeps a service that %s busy, after %i calm seconds', async (excess, warm, least) => {
    const results = await simulate(new Service(workers, excess), overload(workers, seeded(1), warm), auto);
    const { goodput, recovery } = scoreOf(results, workers);
    expect(goodput).toBeGreaterThanOrEqual(least);
    // Two workers without a queue are often both busy even at half load, so some calls use up their retries.
    const shedsAtHalfLoad = workers === 2 && excess === 'sheds';
    expect(recovery).toBeGreaterThanOrEqual(shedsAtHalfLoad ? 0.96 : 0.98);
  });

  it.each(Object.entries(HEALTHY))('does not throttle a healthy service with %s', async (_, load) => {
    const results = await simulate(new Service(workers, 'queues'), load(workers, seeded(1)), auto);
    expect(shareOf(results, 'ok')).toBeGreaterThan(0.99);
  });
});

it('has little goodput without a limit, as the comparison for the others', async () => {
  const results = await simulate(new Service(4, 'queues'), overload(4, seeded(1)), () => ({
    circuitBreaker: { enabled: false },
  }));
  expect(scoreOf(results, 4)).toMatchObject({ goodput: 0, recovery: 0 });
});

it("is what the manual's first example of resilience sets", () => {
  const example = parse(examplesOf('docs/resilience.md', 'yaml')[0]!.code) as Record<string, { users: unknown }>;
  expect(example['feign.client.config']!.users).toEqual({
    timeout: '2s',
    'circuit-breaker': { 'consecutive-failures': 10 },
    bulkhead: { 'max-concurrent': 'auto' },
  });
});

describe('an automatic limit', () => {
  it('shares a service with other replicas', async () => {
    const { goodput, recovery } = scoreOf(await simulate(new Service(8, 'queues'), overload(8, seeded(1)), auto, 4), 8);
    expect(Math.min(goodput, recovery)).toBeGreaterThan(0.95);
  });

  it('does not throttle a service that sheds a tenth of its calls at any load', async () => {
    const [random, service] = [seeded(1), new Service(100, 'queues')];
    const flaky = { handle: (work: number) => (random() < 0.1 ? Promise.resolve(503) : service.handle(work)) };
    expect(shareOf(await simulate(flaky, poisson(random, 0.05, [0, 30]), auto), 'refused')).toBe(0);
  });

  it.each([
    ['sheds every call', () => Promise.resolve(503)],
    ['hangs', () => new Promise<number>(() => undefined)],
  ])('leaves a service that %s to the breaker, and opens up again', async (_, fail) => {
    const [service, reached] = [new Service(8, 'queues'), [] as number[]];
    function handle(work: number): Promise<number> {
      const second = performance.now() / 1000;
      reached.push(second);
      return second > 2 && second < 20 ? fail() : service.handle(work);
    }
    const results = await simulate({ handle }, poisson(seeded(1), 0.04, [0, 40]), auto);
    expect(reached.filter((second) => second > 14 && second < 20).length).toBeLessThan(10);
    expect(shareOf(between(results, 32, 40), 'ok')).toBe(1);
  });
});

describe.each<[string, ClientSettings]>([
  ['rate limit', { rateLimit: { limit: 4, period: 100, maxWait: '3s' } }],
  ['bulkhead', { bulkhead: { maxConcurrent: 4, maxQueue: 1000 } }],
])('the queue of a %s', (_, settings) => {
  it('refuses at once a call that cannot finish in time', async () => {
    const all = await simulate(new Service(4, 'queues'), poisson(seeded(1), 0.12, [0, 12]), () => ({
      timeout: '1s',
      ...settings,
    }));
    const results = between(all, 2, 12);
    const refusals = results.filter(({ outcome }) => outcome === 'refused');
    expect(results.length * shareOf(results, 'ok')).toBeGreaterThan(0.9 * 400);
    expect(shareOf(results, 'failed')).toBe(0);
    expect(refusals.filter(({ duration }) => duration === 0).length).toBeGreaterThan(0.9 * refusals.length);
  });
});

it.each<[string, ClientSettings]>([
  ['bulkhead', { bulkhead: { maxConcurrent: 1, maxQueue: 50 } }],
  ['rate limit', { rateLimit: { limit: 1, period: 85, maxWait: '1s' } }],
])('refuses nothing at a %s because the first call was slow', async (_, settings) => {
  const burst = Array.from({ length: 11 }, (_, index): Arrival => ({
    at: 0,
    method: 'usual',
    work: index === 0 ? 500 : 2,
  }));
  const results = await simulate(new Service(4, 'queues'), burst, () => ({ timeout: '1s', ...settings }));
  expect(shareOf(results, 'ok')).toBe(1);
});
