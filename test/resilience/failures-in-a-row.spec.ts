import { beforeEach, describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignTimeoutError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build, failure, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { startWith, Users } from '../support/settings.js';
import { errorsOf, fastForward, pause, servedBy, takeRequestedTime } from '../support/virtual-time.js';

const NEVER_MS = 600_000;

describe('circuitBreaker.consecutiveFailures', () => {
  const settings: ClientSettings = {
    timeout: '2s',
    circuitBreaker: { consecutiveFailures: 10 },
    bulkhead: { maxConcurrent: 'auto' },
    ...servedBy(takeRequestedTime),
  };

  beforeEach(stopClock);

  it('opens the circuit for one worker whose service hangs', async () => {
    const client = build(Api, settings);

    for (let call = 0; call < 10; call++) {
      await expect(fastForward(client.find(NEVER_MS))).rejects.toThrow(FeignTimeoutError);
    }

    await expect(fastForward(client.find(NEVER_MS))).rejects.toMatchObject({ reason: 'circuit-open' });
  });

  it('does not count the slow calls of a batch, which time out together after the others have succeeded', async () => {
    const client = build(Api, settings);
    const batch = times(100, (index) => client.find(index % 5 === 0 ? NEVER_MS : 50));

    const errors = await fastForward(errorsOf(batch));

    expect(errors).toEqual(times(20, () => expect.any(FeignTimeoutError)));
    expect(await fastForward(errorsOf([client.find(50)]))).toEqual([]);
  });

  it("lets Resilience4j's window of 5 calls open, with one call each 3 s", async () => {
    const file = `
spring.cloud.openfeign.circuitbreaker.enabled: true
resilience4j.circuitbreaker.configs.default: { sliding-window-size: 5 }`;
    const { app } = await startWith({ 'application.yml': file }, { defaultConfiguration: servedBy(() => 500) });
    const client = app.get(Users);

    const errors: Error[] = [];
    for (let call = 0; call < 6; call++) {
      errors.push(await fastForward(failure(client.get())));
      await fastForward(pause(3000));
    }

    expect(errors).toMatchObject([...times(5, () => ({ status: 500 })), { reason: 'circuit-open' }]);
  });
});
