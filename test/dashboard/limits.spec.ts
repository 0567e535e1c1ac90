import { describe, expect, it } from '@jest/globals';
import { describeLimits } from '../../libs/dashboard/src/limits.js';

describe('the line about a bulkhead', () => {
  it('says that an automatic one has no limit', () => {
    const bulkhead = { auto: true, limit: 1000, running: 3, waiting: 0 };
    expect(describeLimits({ bulkhead })).toEqual([{ label: 'Bulkhead (auto)', text: 'no limit, 3 running' }]);
  });

  it('shows the limit that an automatic one has set', () => {
    const bulkhead = { auto: true, limit: 20, running: 20, waiting: 7 };
    expect(describeLimits({ bulkhead })).toEqual([{ label: 'Bulkhead (auto)', text: '20 of 20 running, 7 waiting' }]);
  });

  it('shows a fixed limit of 1000 as a limit', () => {
    const bulkhead = { auto: false, limit: 1000, running: 3, waiting: 0 };
    expect(describeLimits({ bulkhead })).toEqual([{ label: 'Bulkhead', text: '3 of 1000 running, 0 waiting' }]);
  });
});

describe('the line about a rate limit', () => {
  it('shows the calls that wait before an automatic one has measured a quota', () => {
    const rateLimit = { auto: true, limit: 0, period: 1000, available: 0, waiting: 30 } as const;
    expect(describeLimits({ rateLimit })).toEqual([{ label: 'Rate limit (auto)', text: 'no pace set, 30 waiting' }]);
  });

  it('shows the pace of an automatic one', () => {
    const rateLimit = { auto: true, limit: 20, period: 1000, available: 1, waiting: 4 } as const;
    expect(describeLimits({ rateLimit })).toEqual([
      { label: 'Rate limit (auto)', text: 'paced at 20 a second, 4 waiting' },
    ]);
  });

  it('shows what is left of a fixed one', () => {
    const rateLimit = { limit: 10, period: 2000, available: 6, waiting: 0 };
    expect(describeLimits({ rateLimit })).toEqual([{ label: 'Rate limit', text: '6 of 10 left in 2.0 s, 0 waiting' }]);
  });
});
