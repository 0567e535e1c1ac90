import { describe, expect, it } from '@jest/globals';
import { withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { connect } from '../support/clients.js';

describe('an incoming deadline of 0', () => {
  it('sets no limit, and is not passed on', async () => {
    const { client, server } = await connect(Api, { deadlineHeader: 'x-deadline-ms' });

    const result = await withIncomingHeaders({ 'x-deadline-ms': '0' }, () => client.get());

    expect(result).toBe('ok');
    expect(server.last.headers).not.toHaveProperty('x-deadline-ms');
  });
});
