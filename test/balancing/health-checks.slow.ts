import { describe, expect, it } from '@jest/globals';
import { type ServiceInstance, withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { build, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { answersOf, named, startOrders } from '../support/instances.js';
import { json, reply, serve } from '../support/server.js';
import { Orders } from '../support/settings.js';

/** An instance that answers calls with its name, and any path with `health` in it as `health` says. */
async function instance(name: string) {
  const state = { health: json({ status: 'UP' }), checkedAt: [] as number[] };
  const server = await serve((response, request, count) => {
    if (!request.url.includes('health')) return json(name)(response, request, count);
    state.checkedAt.push(performance.now());
    return state.health(response, request, count);
  });
  return Object.assign(state, { server, checks: () => server.requests.filter(({ url }) => url.includes('health')) });
}

async function startTwo(lines: readonly string[]) {
  const [a, b] = [await instance('a'), await instance('b')];
  const servers = `feign.client.config.order-service.load-balancer.servers: [${a.server.url}, ${b.server.url}]`;
  const started = await startOrders([servers, ...lines]);
  const states = () =>
    started.context
      .status()
      .clients[0]!.instances.map(({ state }) => state)
      .join();
  return { ...started, a, b, states };
}

const EVERY_20_MS = 'feign.client.config.default.load-balancer.health-check.interval: 20ms';

describe.each(TRANSPORTS)('on %s', (transport) => {
  const onTransport = `feign.client.config.default.transport: ${transport}`;

  it('an instance that is down gets no calls until it is up again, unless all are down', async () => {
    const { client, a, b, states, context, warnings } = await startTwo([EVERY_20_MS, onTransport]);
    b.health = json({ status: 'DOWN' }, 503);
    await client.get();
    await until(() => states() === 'up,down');
    expect(await answersOf(client)).toBe('aaaa');
    expect(context.status().clients[0]!.instances[1]!.reason).toBe('its health check answers 503');
    expect(warnings).toEqual([
      `The instance ${b.server.url} of 'order-service' is down, as its health check answers 503`,
    ]);

    a.health = reply(302);
    await until(() => states() === 'down,down');
    expect(await answersOf(client)).toBe('aabb');

    b.health = reply(204);
    await until(() => states() === 'down,up');
    expect(await answersOf(client)).toBe('bbbb');
  });

  it("checks start with the first call, carry no user's headers, count for nothing, and stop at shutdown", async () => {
    const guards =
      'feign.client.config.order-service: { propagate-headers: x-user, auth.bearer: own, rate-limit: { limit: 2, period: 1h }, circuit-breaker.enabled: true }';
    const { app, client, context, a, b } = await startTwo([EVERY_20_MS, onTransport, guards]);
    await sleep(60);
    expect(a.checks()).toEqual([]);

    context.status();
    await withIncomingHeaders({ 'x-user': 'ada' }, () => client.get());
    await until(() => a.checks().length >= 3 && b.checks().length >= 3);
    expect(
      new Set(a.checks().map(({ url, headers }) => JSON.stringify([url, headers['x-user'], headers.authorization]))),
    ).toEqual(new Set(['["/actuator/health",null,null]']));
    const { rateLimit, circuits, methods } = context.status().clients[0]!;
    const total = (counted: readonly { calls: number }[]): number => counted.reduce((sum, { calls }) => sum + calls, 0);
    expect([rateLimit!.available, total(circuits), total(methods)]).toEqual([1, 1, 1]);

    await app.close();
    await until(() => a.server.sockets.size === 0);
    const count = a.checks().length;
    await sleep(80);
    expect(a.checks()).toHaveLength(count);
  });
});

it('spreads the checks over the interval', async () => {
  const instances = await Promise.all(times(4, (index) => instance(String(index))));
  const client = build(Api, {
    loadBalancer: { servers: instances.map(({ server }) => server.url), healthCheck: { interval: 400 } },
  });
  const startedAt = performance.now();
  await client.get();

  await until(() => instances.every(({ checkedAt }) => checkedAt.length > 0));
  // A busy machine can only make a check later.
  for (const [index, { checkedAt }] of instances.entries())
    expect(checkedAt[0]! - startedAt).toBeGreaterThan(index * 100 - 20);
});

it('follows the registry without a call, and lets tenants share the checks', async () => {
  const [a, b] = [await instance('a'), await instance('b')];
  let listed = [{ url: a.server.url }];
  const loadBalancer = {
    discovery: { instances: () => listed },
    refreshInterval: 10,
    healthCheck: { path: 'health?deep', interval: 50 },
  };
  const { context } = await startFeign({ clients: [], configFiles: false, defaultConfiguration: { loadBalancer } });

  const startedAt = performance.now();
  for (let tenant = 0; tenant < 10; tenant++) await (await context.create(Orders)).get();
  await until(() => a.checks().length >= 3);
  expect(a.checks().length).toBeLessThanOrEqual(2 + (performance.now() - startedAt) / 45);

  listed = [{ url: b.server.url }];
  await until(() => b.checks().length >= 2);
  const count = a.checks().length;
  await until(() => b.checks().length >= 5);
  expect([a.checks().length, b.checks()[0]!.url]).toEqual([count, '/health?deep']);
});

describe("Spring's keys", () => {
  it.each([
    ['', '/actuator/health'],
    ['path.default: /health/all', '/health/all'],
    ['path: { order-service: /health/own, default: /health/all, other: /no }', '/health/own'],
  ])('turn the checks on, with %j', async (keys, path) => {
    const line = `spring.cloud.loadbalancer: { configurations: health-check, health-check: { interval: 20ms, ${keys} } }`;
    const { client, b, states, warnings } = await startTwo([line]);
    expect(warnings).toEqual([]);

    b.health = json({ status: 'DOWN' }, 503);
    await client.get();
    await until(() => states() === 'up,down');
    expect([await answersOf(client), b.checks()[0]!.url]).toEqual(['aaaa', path]);
  });

  it('warn of a port that is not used', async () => {
    const { warnings } = await startTwo([
      'spring.cloud.loadbalancer: { configurations: health-check, health-check.port: 1 }',
    ]);
    expect(warnings).toEqual([expect.stringContaining("each instance's own port")]);
  });
});

describe('a Discovery', () => {
  it.each<object>([{ latency: 12 }, { priority: 1 }, { inFlight: 'x', ttl: 0, isEjected: true }])(
    'is read without its field %j',
    async (extra) => {
      const [a, b] = await named('a', 'b');
      const client = build(Api, {
        loadBalancer: { discovery: { instances: () => [{ url: a!.url, ...extra }, { url: b!.url }] } },
      });
      expect(await answersOf(client)).toBe('aabb');
    },
  );

  it('is asked by FeignContext.instances before any call, and only once', async () => {
    let lookUps = 0;
    function instances(): ServiceInstance[] {
      lookUps++;
      return [{ url: 'http://user:hush@127.0.0.1:1/api', metadata: { zone: 'z', version: '2' } }];
    }
    const defaultConfiguration = { loadBalancer: { discovery: { instances } } };
    const { context } = await startFeign({ clients: [Orders], configFiles: false, defaultConfiguration });

    const expected = [
      { url: 'http://127.0.0.1:1/api', id: '127.0.0.1:1', zone: 'z', metadata: { zone: 'z', version: '2' } },
    ];
    expect([await context.instances('order-service'), await context.instances('order-service'), lookUps]).toEqual([
      expected,
      expected,
      1,
    ]);

    await context.create(Orders, { url: 'http://127.0.0.1:1' }, { id: 'fixed' });
    expect(await context.instances('fixed')).toEqual([]);
    await expect(context.instances('order-servic')).rejects.toThrow("Did you mean 'order-service'?");
  });
});
