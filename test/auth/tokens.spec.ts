import { Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import { Feign } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, Lines, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { type Handler, hang, inTurn, json, reply, serve } from '../support/server.js';

const granting: Handler = (response, request, count) =>
  json({ access_token: `t${count}`, expires_in: 1000 })(response, request, count);

/** Gives the function that moves the clock forward. */
function controlClock(): (milliseconds: number) => void {
  const now = performance.now.bind(performance);
  let ahead = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => now() + ahead);
  afterTest(() => clock.mockRestore());
  return (milliseconds) => (ahead += milliseconds);
}

describe('tokens', () => {
  async function secured(grant: Handler, handler?: Handler, extra: object = {}) {
    const [issuer, logger] = [await serve(grant), new Lines()];
    const oauth2 = { tokenUrl: issuer.url, clientId: 'id', clientSecret: 'secret', ...extra };
    return { issuer, logger, ...(await connect(Api, { logger, timeout: '5s', auth: { oauth2 } }, handler)) };
  }

  it.each([
    ['GET', (client: Api) => client.get()],
    ['a stream', (client: Api) => client.put(Readable.from(['a']))],
  ])('are not bought for each %s that is refused, but again after a while', async (_, call) => {
    const advance = controlClock();
    const { client, issuer, server } = await secured(granting, json({}, 401));
    for (let turn = 0; turn < 50; turn++) await expect(call(client)).rejects.toMatchObject({ status: 401 });
    expect(issuer.requests).toHaveLength(2);
    advance(31_000);
    server.handler = (response, { headers }) =>
      response.writeHead(headers.authorization === 'Bearer t3' ? 204 : 401).end();
    expect([await client.get(), issuer.requests.length]).toEqual([undefined, 3]);
  });

  it.each([
    [json({}, 429, { 'Retry-After': '120' }), 121_000],
    [json({}, 500), 31_000],
    [json({ error: 'invalid_client' }, 401), 31_000],
  ])('are not asked of a failing endpoint for each call %#', async (handler, wait) => {
    const advance = controlClock();
    const { client, issuer, logger } = await secured(handler);
    for (let turn = 0; turn < 50; turn++) await expect(client.get()).rejects.toThrow('the token endpoint');
    expect(issuer.requests.length).toBeLessThanOrEqual(3);
    expect(logger.warnings[0]).toContain('No new token');
    issuer.handler = granting;
    advance(wait);
    expect(await client.get()).toBe('ok');
  });

  it('are kept, and the request is not sent again, if the 401 comes after a redirect', async () => {
    const created = reply(303, '', { Location: '/receipt' });
    const { client, issuer, server } = await secured(granting, inTurn(created, json({}, 401)));
    await expect(client.post('order')).rejects.toMatchObject({ status: 401 });
    expect(server.requests.map(({ method, url }) => `${method} ${url}`)).toEqual(['POST /items', 'GET /receipt']);
    expect(issuer.requests).toHaveLength(1);
  });

  it('wait for the whole Retry-After', async () => {
    const advance = controlClock();
    const { client, issuer } = await secured(json({}, 429, { 'Retry-After': '120' }));
    await failure(client.get());
    advance(100_000);
    await failure(client.get());
    expect(issuer.requests).toHaveLength(1);
  });

  it('are renewed in the background', async () => {
    const advance = controlClock();
    const { client, issuer, server } = await secured(inTurn(granting, hang));
    await client.get();
    advance(970_000);
    expect([await client.get(), await client.get(), server.last.headers.authorization]).toEqual([
      'ok',
      'ok',
      'Bearer t1',
    ]);
    await until(() => issuer.requests.length === 2);
  });

  it("may have Apigee's type, and are asked for with the parameters", async () => {
    const parameters = { resource: ['urn:a', 'urn:b'] };
    const { client, issuer } = await secured(json({ access_token: 'a', token_type: 'BearerToken' }), undefined, {
      parameters,
    });
    expect([await client.get(), issuer.last.text]).toEqual([
      'ok',
      'grant_type=client_credentials&resource=urn%3Aa&resource=urn%3Ab',
    ]);
  });

  it('leave no timer if the client closes while their source is still working', async () => {
    stopClock();
    const token = jest.fn(() => new Promise<never>(() => undefined));
    const client = build(Api, { url: 'http://service.test', auth: { tokenSource: { token } } });
    const failing = failure(client.get());
    await until(() => token.mock.calls.length > 0);

    await Feign.close(client);
    expect((await failing).message).toContain('the client is closed');
    expect(jest.getTimerCount()).toBe(0);
  });
});
