import { writeFileSync } from 'node:fs';
import { beforeEach, describe, expect, it } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build, failure, Lines, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { startWith, Users } from '../support/settings.js';
import { errorsOf, fastForward, pause, servedBy, takeRequestedTime } from '../support/virtual-time.js';

const NEVER_MS = 600_000;

/** A service that notes, for each request, how many are in flight with it. */
function countingService() {
  const inFlightCounts: number[] = [];
  let inFlight = 0;
  const settings = servedBy(async (path) => {
    const isAbandoned = path.endsWith(String(NEVER_MS));
    if (isAbandoned) return takeRequestedTime(path);
    inFlight++;
    inFlightCounts.push(inFlight);
    await takeRequestedTime(path);
    inFlight--;
    return 200;
  });
  return { settings, inFlightCounts };
}

describe('the automatic bulkhead, after a jam', () => {
  beforeEach(stopClock);

  /** The service answers quickly, then slowly, and then lets a crowd of calls time out. */
  async function jam(settings: ClientSettings = {}) {
    const logger = new Lines();
    const service = countingService();
    const client = build(Api, {
      timeout: '2s',
      circuitBreaker: { consecutiveFailures: 10 },
      bulkhead: { maxConcurrent: 'auto' },
      logger,
      ...service.settings,
      ...settings,
    });
    for (const duration of [50, 1200, 1400, 1600, 1800]) await fastForward(client.find(duration));
    await fastForward(errorsOf(times(30, () => client.find(NEVER_MS))));

    service.inFlightCounts.length = 0;
    return { client, logger, inFlightCounts: service.inFlightCounts };
  }

  it('limits the calls in flight, lets the others wait, and warns once', async () => {
    const { client, logger, inFlightCounts } = await jam();

    const errors = await fastForward(errorsOf(times(20, () => client.find(50))));

    expect(errors).toEqual([]);
    expect(inFlightCounts.slice(0, 2)).toEqual([1, 1]);
    expect(Math.max(...inFlightCounts)).toBeLessThan(10);
    expect(logger.warnings).toEqual([expect.stringContaining('the service is overloaded')]);
  });

  it('forgets the limit once no call has waited for a whole timeout', async () => {
    const { client, inFlightCounts } = await jam();
    await fastForward(pause(2100));

    await fastForward(Promise.all(times(20, () => client.find(50))));

    expect(Math.max(...inFlightCounts)).toBe(20);
  });

  it('refuses the calls beyond maxQueue', async () => {
    const { client } = await jam({ bulkhead: { maxConcurrent: 'auto', maxQueue: 2 } });

    const errors = await fastForward(errorsOf(times(5, () => client.find(50))));

    expect(errors).toMatchObject(times(2, () => ({ reason: 'bulkhead-full' })));
  });

  it('refuses a waiting call that has no timeout after readTimeout', async () => {
    const { client } = await jam({ timeout: 0, readTimeout: '2s' });
    // These two hold the only place in turn, for 2.7 s in all.
    const earlier = errorsOf([client.find(800), client.find(1900)]);
    const startedAt = performance.now();

    const error = await fastForward(failure(client.find(50)));

    expect(error).toMatchObject({ reason: 'bulkhead-full' });
    expect(performance.now() - startedAt).toBeGreaterThanOrEqual(2000);
    expect(performance.now() - startedAt).toBeLessThanOrEqual(2100);
    expect(await fastForward(earlier)).toEqual([]);
  });
});

describe('a fixed bulkhead that a reload lowers from 10 to 5', () => {
  const fileWith = (limit: number) =>
    `feign.client.config.users.bulkhead: { max-concurrent: ${limit}, max-queue: 100 }`;

  it('counts the calls in flight against the new limit', async () => {
    stopClock();
    const { settings, inFlightCounts } = countingService();
    const { app, context } = await startWith({ 'application.yml': fileWith(10) }, { defaultConfiguration: settings });
    const client = app.get(Users);
    const before = errorsOf(times(10, () => client.find(1000)));
    await fastForward(pause(10));

    writeFileSync('application.yml', fileWith(5));
    await context.refresh();
    const after = errorsOf(times(20, () => client.find(1000)));

    expect(await fastForward(Promise.all([before, after]))).toEqual([[], []]);

    expect(Math.max(...inFlightCounts)).toBe(10);
    expect(Math.max(...inFlightCounts.slice(10))).toBe(5);
  });
});
