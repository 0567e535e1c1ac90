import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import Keyv from 'keyv';
import {
  BaseUrl,
  type ClientSettings,
  Feign,
  FeignClient,
  FeignHealthIndicator,
  FeignRejectedError,
  onFeignEvent,
  remote,
} from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { Api } from '../support/api.js';
import { startError, startFeign, workIn } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { hang, json, reply, serve } from '../support/server.js';

@FeignClient('crm')
class Crm extends Api {}

@FeignClient('hooks')
class Hooks {
  @Get('ping')
  ping(@BaseUrl() url?: string): Promise<unknown> {
    return remote(url);
  }
}

const touchy: ClientSettings = {
  circuitBreaker: { volumeThreshold: 1, resetTimeout: '1m' },
  retry: { maxAttempts: 1 },
};
const block = (text: string) => workIn({ 'application.yml': `feign.client.config.crm: { ${text} }` });

describe('a created client', () => {
  it("goes by its id, and gets its class's block without a warning", async () => {
    block('read-timeout: 7s, cache.ttl: 1m');
    const [server, { context, log }] = [await serve(), await startFeign({ clients: [] })];
    const [acme, zeta] = await Promise.all(
      ['acme', 'zeta'].map((id) => context.create(Crm, { url: server.url }, { id })),
    );
    const ids: string[] = [];
    afterTest(onFeignEvent('call', ({ contextId }) => ids.push(contextId)));
    for (const client of [acme!, zeta!]) await client.get();
    await context.evict('acme');
    for (const client of [acme!, zeta!]) await client.get();

    expect([ids, server.requests.length, log.warnings]).toEqual([['acme', 'zeta', 'acme', 'zeta'], 3, []]);
    expect(context.describe('acme')).toMatchObject({
      contextId: 'acme',
      name: 'crm',
      settings: { readTimeout: { value: 7000, source: 'application.yml:1' } },
    });
  });

  it("is found under its class's contextId if it has no id", async () => {
    const { context } = await startFeign({ clients: [] });
    await context.create(Crm, { url: 'http://127.0.0.1:1' });
    expect(context.describe('crm').settings.url!.value).toBe('http://127.0.0.1:1');
    await expect(context.evict('crm')).resolves.toBeUndefined();
  });

  it('has circuits of its own, which count for health only if it is listed', async () => {
    const [sick, well] = [await serve(reply(500)), await serve()];
    const { app, context, log } = await startFeign({
      clients: [Crm],
      defaultConfiguration: { ...touchy, url: well.url },
    });
    await failure((await context.create(Crm, { url: sick.url }, { id: 'acme' })).get());
    const health = app.get(FeignHealthIndicator);
    expect(context.circuits().filter(({ state }) => state === 'open')).toMatchObject([{ contextId: 'acme' }]);
    expect(log.warnings).toEqual(["Crm#get: the circuit of 'acme' is open"]);
    expect([undefined, ['crm'], ['acme']].map((ids) => health.isHealthy('feign', ids).feign.status)).toEqual([
      'up',
      'up',
      'down',
    ]);
    expect(await app.get(Crm).get()).toBe('ok');
  });

  it('needs an id that is free, and frees it on closing', async () => {
    const settings = { url: 'http://127.0.0.1:1' };
    const { context } = await startFeign({ clients: [Crm], defaultConfiguration: settings });
    const create = (id: unknown) => context.create(Crm, settings, { id: id as string });
    const first = await create('acme');
    for (const id of ['acme', 'crm']) expect(await startError(create(id))).toContain(`the id '${id}' is taken`);
    for (const id of ['', 7]) expect(await startError(create(id))).toContain('must be { id }');
    await Feign.close(first);
    expect(() => context.describe('acme')).toThrow('No client is running');
    await create('acme');
    expect(context.describe('acme').contextId).toBe('acme');
  });

  it('is made from a class that is turned off and has no URL', async () => {
    block('enabled: false, url: "${UNSET_CRM_URL}"');
    const [{ url }, { app, context }] = [await serve(), await startFeign({ clients: [Crm] })];
    const tenant = await context.create(Crm, { url }, { id: 'acme' });
    await context.refresh();
    expect(await tenant.get()).toBe('ok');
    expect(await failure(app.get(Crm).get())).toMatchObject({ reason: 'disabled' });
    expect(await startError(context.create(Crm, {}))).toContain('UNSET_CRM_URL');
  });
});

describe('enabled: false', () => {
  it.each([
    '',
    'url: "${UNSET_URL}"',
    'url: "http://127.0.0.1:1", auth.bearer: "${UNSET_TOKEN}"',
    'tls.ca: missing.pem',
  ])('starts with { %s }, and refuses calls', async (text) => {
    block(`enabled: false, ${text}`);
    const { app, log } = await startFeign({ clients: [Crm] });
    const error = await failure(app.get(Crm).get());
    expect(error).toBeInstanceOf(FeignRejectedError);
    expect([error, log.warnings]).toMatchObject([{ reason: 'disabled', attempts: 0 }, []]);
  });

  it('gives the fallback, also with fallbackOn outage and a placeholder in a decorator', async () => {
    @FeignClient({ url: '${UNSET_URL}', headers: { 'X-Key': '${UNSET_KEY}' } })
    class Optional extends Api {}
    const builder = Feign.builder().configure({ enabled: false, fallbackOn: 'outage' });
    expect(
      await builder
        .fallback({ get: () => 'none' })
        .target(Optional)
        .get(),
    ).toBe('none');
  });

  it('hides no other mistake, nor a placeholder that one method needs', async () => {
    block('enabled: false, read-timout: 1s');
    expect(await startError(startFeign({ clients: [Crm] }))).toContain("unknown setting 'read-timout'");
    block('enabled: false, url: "http://127.0.0.1:1", auth.bearer: "${UNSET_TOKEN}", methods.get.enabled: true');
    expect(await startError(startFeign({ clients: [Crm] }))).toContain('auth.bearer');
  });

  it('works on one method, and follows a reload', async () => {
    const properties = { 'feign.client.config.crm': { url: (await serve()).url, 'methods.get.enabled': false } };
    const { app, context } = await startFeign({ clients: [Crm], properties });
    expect([await app.get(Crm).find(1), await failure(app.get(Crm).get())]).toMatchObject([
      'ok',
      { reason: 'disabled' },
    ]);
    properties['feign.client.config.crm']['methods.get.enabled'] = true;
    await context.refresh();
    expect(await app.get(Crm).get()).toBe('ok');
  });
});

describe.each(TRANSPORTS)('on %s', (transport) => {
  const settings = { ...touchy, transport };

  it.each(['@BaseUrl', 'a target'])('gives each origin of %s a circuit', async (kind) => {
    const [sick, well] = [await serve(reply(500)), await serve()];
    let url = '';
    const target = kind === 'a target' ? { target: { resolve: () => ({ url }) } } : {};
    const { app, context } = await startFeign({ clients: [Hooks], defaultConfiguration: { ...settings, ...target } });
    const ping = (to: string) => app.get(Hooks).ping(kind === 'a target' ? void (url = to) : to);
    const health = (ids?: string[]) => app.get(FeignHealthIndicator).isHealthy('feign', ids).feign.status;
    const events: unknown[] = [];
    afterTest(onFeignEvent('circuit', ({ origin, state }) => events.push([origin, state])));

    await failure(ping(sick.url));
    expect(health()).toBe('down');
    expect(await ping(well.url)).toBe('ok');
    expect(await failure(ping(`${sick.url}/other`))).toMatchObject({
      reason: 'circuit-open',
      message: expect.stringContaining(sick.url),
    });
    expect([sick.requests.length, events, health(), health(['hooks'])]).toEqual([
      1,
      [[sick.url, 'open']],
      'up',
      'down',
    ]);

    const own = context.circuits().find(({ origin }) => !origin)!;
    own.forceOpen();
    expect(await failure(ping(well.url))).toMatchObject({ reason: 'circuit-open' });
    own.reset();
    expect(await failure(ping(sick.url))).toMatchObject({ status: 500 });
  });

  it('lets a target fail over for ever', async () => {
    const [first, second] = [await serve(reply(503)), await serve()];
    const target = { resolve: ({ attempt }: { attempt: number }) => (attempt === 1 ? first : second) };
    const client = build(Api, { ...settings, retry: { maxAttempts: 2 }, target });
    for (let call = 0; call < 5; call++) expect(await client.get()).toBe('ok');
  });

  it('drops the circuits of idle origins, but none that is forced or holds a call', async () => {
    const servers = await Promise.all([json('ok'), json('ok'), hang].map((handler) => serve(handler)));
    const circuitBreaker = { rollingWindow: 100, resetTimeout: 100 };
    const { app, context } = await startFeign({
      clients: [Hooks],
      defaultConfiguration: { transport, circuitBreaker },
    });
    const calls = servers.map(({ url }) =>
      app
        .get(Hooks)
        .ping(url)
        .catch(() => undefined),
    );
    context.circuits()[1]!.forceOpen();
    await calls[0];
    await until(() => context.circuits().length < 4);
    expect(context.circuits().map(({ origin }) => origin)).toEqual([servers[1]!.url, servers[2]!.url, undefined]);
  });

  it('lets calls in flight finish during the wait of a close, and takes no new one', async () => {
    let answer!: () => void;
    const { client, server } = await connect(
      Api,
      { transport },
      (response) => (answer = () => void response.end('late')),
    );
    const call = client.get();
    await until(() => server.requests.length);
    const closing = Feign.close(client, { wait: '1h' });
    await expect(client.get()).rejects.toThrow('the client is closed');
    await sleep(20);
    answer();
    expect(String(await call)).toBe('late');
    await closing;
    await until(() => server.sockets.size === 0);
  });

  it('ends the calls that outlast the wait', async () => {
    const { client } = await connect(Api, { transport }, hang);
    const [error] = await Promise.all([failure(client.get()), Feign.close(client, { wait: 30 })]);
    expect(error.message).toContain('the client is closed');
    await expect(Feign.close(client, { wait: 'soon' })).rejects.toThrow('must be a duration');
  });
});

describe('mock.reset()', () => {
  it.each([
    ['an open circuit', touchy, 500],
    ['a filled cache', { cache: { ttl: '1h' } }, 200],
    ['a filled store', { cache: { ttl: '1h', store: new Keyv() } }, 200],
    ['a used rate limit', { rateLimit: { limit: 1, period: '1h' } }, 200],
  ])('forgets %s', async (_, defaultConfiguration, status) => {
    const { app, context } = await startFeign(
      { clients: [Crm], defaultConfiguration },
      { imports: [FeignTestingModule] },
    );
    const [mock, clients] = [app.get(FeignMock), [app.get(Crm), await context.create(Crm, {}, { id: 'acme' })]];
    mock.on(Crm, 'get').status(status, 'old');
    await Promise.allSettled(clients.map((client) => client.get()));
    mock.reset();
    mock.on(Crm, 'get').reply('new');
    expect(await Promise.all(clients.map((client) => client.get()))).toEqual(times(2, () => 'new'));
  });
});
