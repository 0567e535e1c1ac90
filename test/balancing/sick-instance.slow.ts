import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { build, times, TRANSPORTS } from '../support/clients.js';
import { deadUrl, serve } from '../support/server.js';

describe.each(TRANSPORTS)('one sick instance, on %s', (transport) => {
  it('that refuses connections costs none of 1,000 calls at once', async () => {
    const servers = [await deadUrl(), (await serve()).url];
    const client = build(Api, { transport, loadBalancer: { servers } });
    expect(await Promise.all(times(1000, () => client.get()))).toEqual(times(1000, () => 'ok'));
  });
});
