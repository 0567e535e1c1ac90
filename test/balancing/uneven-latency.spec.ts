import { beforeEach, describe, expect, it } from '@jest/globals';
import type { Transport } from 'nestjs-feign';
import { seeded } from '../../apps/bench/src/overload/loads.js';
import { Api } from '../support/api.js';
import { build, Lines, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { errorsOf, fastForward, pause } from '../support/virtual-time.js';

const servers = ['http://a.test', 'http://b.test', 'http://c.test'];
const CALLS_PER_SECOND = 40;

/** Calls three instances, which answer half of the calls in 2 ms and half in 300 ms, unless they hang. */
async function callFor(seconds: number, hungServer?: string) {
  const random = seeded(1);
  const transport: Transport = {
    async execute({ url }) {
      const usualDuration = random() < 0.5 ? 2 : 300;
      const hangs = hungServer !== undefined && url.startsWith(hungServer);
      await pause(hangs ? 600_000 : usualDuration);
      return { status: 200 };
    },
  };
  const logger = new Lines();
  const client = build(Api, { transport, logger, timeout: '10s', loadBalancer: { servers } });

  const calls = times(seconds * CALLS_PER_SECOND, async (index) => {
    await pause((index * 1000) / CALLS_PER_SECOND);
    return client.get();
  });
  return { errors: await fastForward(errorsOf(calls)), warnings: logger.warnings };
}

describe('instances that answer some calls much sooner than others', () => {
  beforeEach(stopClock);

  it('are not ejected', async () => {
    expect(await callFor(25)).toEqual({ errors: [], warnings: [] });
  });

  it('take over from one that hangs, long before its first call times out', async () => {
    const { errors, warnings } = await callFor(5, 'http://b.test');

    expect(errors.length).toBeLessThanOrEqual(8);
    expect(warnings).toEqual([expect.stringContaining('http://b.test is ejected')]);
  });
});
