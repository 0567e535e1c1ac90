import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { connect, failure, times } from '../support/clients.js';
import { json } from '../support/server.js';

describe('delays', () => {
  it('sends at most 1.2 requests a call to a failing service, beyond the floor', async () => {
    const { client, server } = await connect(Api, { transport: 'undici' }, json({}, 503));
    const start = performance.now();
    await Promise.all(
      times(20, async () => {
        for (let call = 0; call < 100; call++) await failure(client.get());
      }),
    );
    const floor = 100 * Math.ceil((performance.now() - start) / 9000);
    expect(server.requests.length).toBeGreaterThan(2000 * 1.1);
    expect(server.requests.length).toBeLessThanOrEqual(2000 * 1.2 + floor);
  });
});
