// Each list here is so long that quadratic work could not end within the time limit of the child process.

import { describe, expect, it } from '@jest/globals';
import { startInChild } from '../support/child.js';
import { times } from '../support/clients.js';

const URL_LINE = 'feign.client.config.users.url=http://users';

describe('a long list is read in linear time', () => {
  const start = (lines: string[]) => startInChild('application.properties', [URL_LINE, ...lines].join('\n'));

  it('in a setting', async () => {
    const items = times(80_000, (index) => `feign.client.config.users.redact[${index}]=a`);
    expect(await start(items)).toEqual({ result: '80001' });
  });

  it('in a Spring key', async () => {
    const key = 'resilience4j.timelimiter.instances.users.timeout-duration';
    const items = times(20_000, (index) => `${key}[${index}]=2s`);
    const { warning } = await start(['spring.cloud.openfeign.circuitbreaker.enabled=true', ...items]);
    expect(warning).toContain(key);
  });
});
