import { fork } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, times } from '../support/clients.js';

const CALLS = 60;

/** It runs in a process of its own, since the throttler requires Nest's ES modules, which Jest on Node 20 cannot do. */
async function startThrottledApp(options: { limit: number; ttl: number; setHeaders: boolean }): Promise<string> {
  const child = fork('test/interop/servers/nest-throttled.mjs', [JSON.stringify(options)], { execArgv: [] });
  afterTest(() => child.kill());
  const [url] = (await once(child, 'message')) as [string];
  return url;
}

describe('@nestjs/throttler', () => {
  it.each([
    { headers: 'with', setHeaders: true },
    { headers: 'without', setHeaders: false },
  ])('carries out each call of a batch once under limit: auto, $headers its headers', async ({ setHeaders }) => {
    const url = await startThrottledApp({ limit: 20, ttl: 1000, setHeaders });
    const client = build(Api, { url, rateLimit: { limit: 'auto' } });

    const results = await Promise.all(times(CALLS, () => client.post({})));
    const counts = (results as { count: number }[]).map(({ count }) => count);
    expect(new Set(counts)).toEqual(new Set(times(CALLS, (index) => index + 1)));
  });
});
