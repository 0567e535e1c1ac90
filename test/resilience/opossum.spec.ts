import { EventEmitter } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import CircuitBreaker from 'opossum';
import { afterTest } from '../support/cleanup.js';

// docs/architecture.md lists what the circuit breaker uses each of these for.

function failingBreaker(options: CircuitBreaker.Options) {
  const fail = (): Promise<void> => {
    throw new Error('failed');
  };
  const breaker = new CircuitBreaker(fail, { timeout: false, ...options });
  afterTest(() => breaker.shutdown());
  return breaker;
}

function increment(breaker: CircuitBreaker<[], void>, counter: string): void {
  (breaker.status as unknown as { increment(counter: string): void }).increment(counter);
}

describe('opossum still', () => {
  it('counts a call that status.increment adds when it decides whether to open', async () => {
    const breaker = failingBreaker({ volumeThreshold: 1, errorThresholdPercentage: 50 });
    increment(breaker, 'fires');
    increment(breaker, 'fires');
    await breaker.fire().catch(() => undefined);
    expect(breaker.stats).toMatchObject({ fires: 3, failures: 1 });
    expect(breaker.closed).toBe(true);
  });

  it('opens before fire returns, if the action throws at once', () => {
    const breaker = failingBreaker({ volumeThreshold: 1 });
    breaker.fire().catch(() => undefined);
    expect(breaker.opened).toBe(true);
  });

  it('moves its window by one bucket for each rotate event of its controller', () => {
    const rotateBucketController = new EventEmitter();
    const breaker = failingBreaker({ rotateBucketController, rollingCountBuckets: 2 });
    increment(breaker, 'fires');
    rotateBucketController.emit('rotate');
    expect(breaker.stats.fires).toBe(1);
    rotateBucketController.emit('rotate');
    expect(breaker.stats.fires).toBe(0);
  });
});
