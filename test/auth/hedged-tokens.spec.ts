import { describe, expect, it } from '@jest/globals';
import type { Transport } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { fastForward, pause } from '../support/virtual-time.js';

describe('a hedged call', () => {
  it('replaces a revoked token whose 401 comes after the hedge has started', async () => {
    stopClock();
    let issued = 0;
    const tokenSource = { token: () => ({ token: `token-${++issued}`, expiresIn: 3600 }) };
    const sent: unknown[] = [];
    const transport: Transport = {
      async execute({ headers }) {
        const authorization = headers.get('authorization');
        sent.push(authorization);
        await pause(150);
        return { status: authorization === 'Bearer token-1' ? 401 : 200 };
      },
    };
    const client = build(Api, { url: 'http://service.test', transport, auth: { tokenSource }, hedge: { delay: 100 } });

    await fastForward(client.get());

    expect(sent.slice(0, 3)).toEqual(['Bearer token-1', 'Bearer token-1', 'Bearer token-2']);
    expect(issued).toBe(2);
  });
});
