import { writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';
import { type ClientSettings, Feign, FeignTimeoutError, type RawResponse, withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { connect, failure, Lines, sleep, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { type Handler, hang, inTurn, json, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const echo: Handler = (...args) => json(args[1].headers.authorization)(...args);
const granting =
  (seconds: unknown): Handler =>
  (...args) =>
    json({ access_token: `t${args[2]}`, expires_in: seconds })(...args);

async function secured(grant: Handler, settings: ClientSettings = {}, handler = echo) {
  stopClock();
  const [provider, logger] = [await serve(grant), new Lines()];
  const auth = { oauth2: { tokenUrl: provider.url, clientId: 'id', clientSecret: 'secret' } };
  return {
    provider,
    logger,
    ...(await connect(Api, { logger, auth, retry: { maxAttempts: 1 }, ...settings }, handler)),
  };
}

describe('a token', () => {
  it.each([
    [100, 80_000],
    ['100', 80_000],
    [3600, 3_540_000],
  ])('with expires_in: %j is renewed after %i ms', async (seconds, renewAt) => {
    const { client } = await secured(granting(seconds));
    await client.get();
    advance(renewAt - 1);
    expect(await client.get()).toBe('Bearer t1');
    advance(1);
    expect(await client.get()).toBe('Bearer t2');
  });

  it.each([undefined, '', -1, 'soon'])('with expires_in: %j is used until it is refused', async (seconds) => {
    const { client } = await secured(granting(seconds));
    await client.get();
    advance(86_400_000);
    expect(await client.get()).toBe('Bearer t1');
  });

  it('lives from when it was asked for, and not from when it came', async () => {
    const { client } = await secured(
      inTurn((...args) => {
        advance(5000);
        granting(10)(...args);
      }, granting(10)),
    );
    await client.get();
    advance(5000);
    expect(await client.get()).toBe('Bearer t2');
  });

  it('is replaced each time that the service refuses one which it had accepted', async () => {
    const refusal = json({}, 401);
    const { client } = await secured(granting(100), {}, inTurn(refusal, echo, refusal, echo));
    expect([await client.get(), await client.get()]).toEqual(['Bearer t2', 'Bearer t3']);
  });

  it('that is refused for a stream is replaced, but the stream is not sent again', async () => {
    const { client, server } = await secured(granting(100), {}, inTurn(json({}, 401), echo));
    await expect(client.put(Readable.from(['a']))).rejects.toMatchObject({ status: 401 });
    expect([await client.get(), server.requests.length]).toEqual(['Bearer t2', 2]);
  });

  it('is not asked for by a call that has its own', async () => {
    const { client, provider } = await secured(granting(100));
    expect([await client.get({ headers: { Authorization: 'own' } }), provider.requests]).toEqual(['own', []]);
  });

  it('outlives a reload that changes only readTimeout, and the next is asked for with the new timeout', async () => {
    const [provider, server] = [await serve(inTurn(granting(100), hang)), await serve(echo)];
    const file = (readTimeout: string): string => `feign.client.config.users:
      url: ${server.url}
      read-timeout: ${readTimeout}
      retry.max-attempts: 1
      auth.oauth2: { token-url: '${provider.url}', client-id: id, client-secret: secret }`;
    stopClock();
    const { app, context } = await startWith({ 'application.yml': file('20s') });
    const users = app.get(Users);
    await users.get();

    writeFileSync('application.yml', file('3s'));
    await context.refresh();
    expect([await users.get(), provider.requests.length]).toEqual(['Bearer t1', 1]);

    advance(100_000);
    const call = failure(users.get());
    await until(() => provider.requests.length === 2);
    // This is enough for the old timeout too, so that the message tells which one has applied.
    await jest.advanceTimersByTimeAsync(20_000);
    expect(await call).toBeInstanceOf(FeignTimeoutError);
    expect((await call).message).toMatch(/the token endpoint .* 3000 ms/);
  });

  it('that is traded for a user is kept for the next call of that user', async () => {
    const provider = await serve(granting(100));
    const oauth2 = { tokenUrl: provider.url, clientId: 'id', clientSecret: 's', grant: 'token-exchange' } as const;
    const { client } = await connect(Api, { auth: { oauth2 } }, echo);
    const as = (user: string) => withIncomingHeaders({ authorization: `Bearer ${user}` }, () => client.get());
    expect([await as('ann'), await as('bob'), await as('ann')]).toEqual(['Bearer t1', 'Bearer t2', 'Bearer t1']);
  });

  it('that is refused at its first use is replaced, although an earlier one was refused too', async () => {
    const refusal = json({}, 401);
    const { client } = await secured(granting(100), {}, inTurn(refusal, echo, refusal, echo));
    await client.get();
    advance(100_000);
    expect(await client.get()).toBe('Bearer t4');
  });

  it('that an interceptor finds refused in a streamed reply frees the connection for the second request', async () => {
    const endless: Handler = (response) => response.writeHead(200, { 'X-Expired': 'true' }).write('a');
    const intercept = (response: RawResponse) => (response.headers.has('x-expired') ? { status: 401 } : response);
    const settings = { responseInterceptors: [intercept], maxConnections: 1 };
    const { client, server } = await secured(granting(100), settings, inTurn(endless, echo));
    const [body] = await Promise.all([client.download(), until(() => server.requests.length === 2)]);
    expect(await text(body)).toBe('"Bearer t2"');
  });

  it('that is still awaited when its client closes causes no warning', async () => {
    const { client, provider, logger } = await secured(hang);
    const call = failure(client.get());
    await until(() => provider.requests.length === 1);
    await Feign.close(client);
    await call;
    await until(() => provider.sockets.size === 0);
    await sleep(20);
    expect(logger.warnings).toEqual([]);
  });
});

describe('a token endpoint', () => {
  const refusing = json({ error: 'invalid_client' }, 401);

  /** Checks that the next request to the provider is made after exactly that long. */
  async function expectPause({ client, provider }: Awaited<ReturnType<typeof secured>>, milliseconds: number) {
    const before = provider.requests.length;
    advance(milliseconds - 1);
    await failure(client.get());
    expect(provider.requests).toHaveLength(before);
    advance(1);
    await failure(client.get());
    expect(provider.requests).toHaveLength(before + 1);
  }

  it('that keeps failing is asked after pauses that double, up to 30 s', async () => {
    const connected = await secured(refusing);
    for (let turn = 0; turn < 2; turn++) await failure(connected.client.get());
    for (const seconds of [1, 2, 4, 8, 16, 30, 30]) await expectPause(connected, seconds * 1000);
  });

  it.each<[Record<string, string>, number]>([
    [{}, 1000],
    [{ 'Retry-After': '86400' }, 300_000],
  ])('that answers 503 with %j is left alone for %i ms', async (headers, pause) => {
    const connected = await secured(json({}, 503, headers));
    await failure(connected.client.get());
    await expectPause(connected, pause);
  });

  it('that has recovered is forgiven its earlier failures', async () => {
    const { client } = await secured(inTurn(refusing, granting(10), refusing, granting(10)));
    await failure(client.get());
    await client.get();
    advance(10_000);
    await failure(client.get());
    expect(await client.get()).toBe('Bearer t4');
  });

  it.each<[ClientSettings, number]>([
    [{ readTimeout: 0 }, 30_000],
    [{ readTimeout: '5m' }, 30_000],
    [{ readTimeout: '5s', methods: { get: { readTimeout: 10 } } }, 5000],
  ])('that is silent is given up, with %j, after %i ms', async (settings, timeout) => {
    const { client, provider } = await secured(hang, settings);
    const call = failure(client.get());
    await until(() => provider.requests.length === 1);
    await jest.advanceTimersByTimeAsync(600_000);
    expect((await call).message).toContain(` ${timeout} ms`);
  });
});
