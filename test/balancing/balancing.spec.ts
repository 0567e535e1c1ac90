import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignClient, type LoadBalancerRule, type ServiceInstance } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startError, startFeign } from '../support/apps.js';
import { build, failure, Lines, sleep, times, until } from '../support/clients.js';
import { eurekaWith } from '../support/eureka.js';
import { deadUrl, type Handler, hang, json, reply, serve, type TestServer } from '../support/server.js';

const trio = () => Promise.all(times(3, (index) => serve(json(index))));

async function answers(client: Api, count: number): Promise<unknown[]> {
  const results: unknown[] = [];
  while (results.length < count) results.push(await client.get());
  return results;
}

describe('rules', () => {
  async function balanced(loadBalancer: ClientSettings['loadBalancer'], extras: Partial<ServiceInstance>[] = []) {
    const servers = await trio();
    const list = servers.map(({ url }, index) => ({ url, ...extras[index] }));
    return { servers, client: build(Api, { loadBalancer: { servers: list, ...loadBalancer } }) };
  }

  it('go round by default', async () => {
    expect(await answers((await balanced({})).client, 6)).toEqual([0, 1, 2, 0, 1, 2]);
  });

  it('reach every instance at random', async () => {
    expect(new Set(await answers((await balanced({ rule: 'random' })).client, 80))).toEqual(new Set([0, 1, 2]));
  });

  it('share by weight', async () => {
    const { client } = await balanced({ rule: 'weighted' }, [{ weight: 3 }, {}, { weight: 0 }]);
    expect((await answers(client, 8)).sort()).toEqual([0, 0, 0, 0, 0, 0, 1, 1]);
  });

  it('avoid a busy instance', async () => {
    const { client, servers } = await balanced({ rule: 'least-loaded' });
    servers[0]!.handler = hang;
    while (servers[0]!.requests.length === 0) await Promise.race([client.get().catch(() => undefined), sleep(50)]);
    expect(await answers(client, 30)).not.toContain(0);
  });

  it('may be a component', async () => {
    const rule: LoadBalancerRule = {
      choose: (candidates, { method }) => Promise.resolve(candidates.at(method === 'GET' ? -1 : 0)),
    };
    const { client } = await balanced({ rule });
    expect([await client.get(), await client.post()]).toEqual([2, 0]);
  });

  it('prefer the own zone, and leave it when it fails', async () => {
    const { client, servers } = await balanced({ zone: 'b' }, [{ zone: 'a' }, { zone: 'b' }]);
    expect(await answers(client, 3)).toEqual([1, 1, 1]);
    await servers[1]!.stop();
    expect(new Set(await answers(client, 6))).toEqual(new Set([0, 2]));
  });

  it('eject an instance that keeps failing, and probe it later', async () => {
    const { client, servers } = await balanced({});
    servers[0]!.handler = json({}, 503);
    await until(async () => (await client.get(), servers[0]!.requests.length === 3));
    await Promise.all(times(30, () => client.get()));
    expect(servers[0]!.requests.length).toBeLessThanOrEqual(4);
    servers[0]!.handler = json(0);
    await until(async () => (await client.get()) === 0);
    expect(await answers(client, 3)).toContain(0);
  });

  it('try all when all are ejected, a new one for each retry', async () => {
    const { client, servers } = await balanced({});
    for (const server of servers) server.handler = json({}, 503);
    for (let turn = 0; turn < 5; turn++) await failure(client.get());
    expect(servers.map(({ requests }) => requests.length)).toEqual([5, 5, 5]);
  });
});

describe('a custom discovery', () => {
  it('is asked once however many calls wait, then in the background, and a failure keeps the last list', async () => {
    const [servers, logger] = [await trio(), new Lines()];
    let [asked, answer] = [0, (): unknown => [{ url: servers[0]!.url }]];
    const discovery = { instances: () => (asked++, sleep(5).then(answer) as Promise<ServiceInstance[]>) };
    const client = build(Api, { logger, loadBalancer: { discovery, refreshInterval: 10 } });
    const burst = times(20, () => client.get());
    await sleep(1);
    expect([asked, await Promise.all(burst)]).toEqual([1, times(20, () => 0)]);

    answer = () => 'nonsense';
    await until(() => logger.warnings.length > 0);
    expect([await client.get(), logger.warnings]).toEqual([
      0,
      [expect.stringContaining("instances of 'Api'; keeping the 1 known")],
    ]);
    answer = () => [{ url: servers[1]!.url }];
    await until(async () => (await client.get()) === 1);
  });

  it('leads to the fallback when it has no instance', async () => {
    const client = build(Api, { loadBalancer: { discovery: { instances: () => [] } } }, (cause) => ({
      get: () => cause,
    }));
    expect(await client.get()).toMatchObject({ name: 'FeignRejectedError', reason: 'no-instances' });
  });
});

describe('registries', () => {
  @FeignClient('orders')
  class Orders extends Api {}

  /** Starts a client, and gives the instances that its rule is offered. */
  async function discover(discovery: object) {
    let offered: readonly ServiceInstance[] = [];
    const rule: LoadBalancerRule = { choose: (candidates) => void (offered = candidates) };
    const defaultConfiguration = { loadBalancer: { rule, refreshInterval: 10, keepOnEmpty: 0 } };
    const { app, log } = await startFeign({
      clients: [Orders],
      defaultConfiguration,
      properties: { feign: { discovery } },
    });
    const list = async (): Promise<string[]> => {
      offered = [];
      await expect(app.get(Orders).get()).rejects.toMatchObject({ reason: 'no-instances' });
      return offered.map(({ url, weight, zone }) => [url, weight ?? '-', zone ?? '-'].join(' '));
    };
    return { list, log, app };
  }

  const eureka = (instance: unknown): Handler => json({ application: { name: 'ORDERS', instance } });
  const up = { hostName: 'a.internal', ipAddr: '10.0.0.1', status: 'UP', port: { $: 8080, '@enabled': 'true' } };

  it('reads Eureka: instances that are up, with secure ports, weights, zones and credentials', async () => {
    const registry = await serve(
      eureka([
        { ...up, securePort: { $: 443, '@enabled': 'false' }, metadata: { zone: 'z1', weight: '3' } },
        {
          ...up,
          securePort: { $: '8443', '@enabled': true },
          dataCenterInfo: { metadata: { 'availability-zone': 'z2' } },
        },
        { ...up, status: 'DOWN' },
      ]),
    );
    const { list } = await discover({ eureka: { url: `${registry.url.replace('//', '//ann:pw@')}/eureka/` } });
    expect(await list()).toEqual(['http://a.internal:8080 3 z1', 'https://a.internal:8443 - z2']);
    expect(registry.last).toMatchObject({
      url: '/eureka/apps/ORDERS',
      headers: { accept: 'application/json', authorization: `Basic ${btoa('ann:pw')}` },
    });
  });

  it("reads Eureka's odd forms: one instance not in a list, a port as text, an unknown service", async () => {
    const registry = await serve(eureka({ ...up, port: '81' }));
    const { list, log } = await discover({ eureka: { url: registry.url, preferIpAddress: true } });
    expect(await list()).toEqual(['http://10.0.0.1:81 - -']);
    registry.handler = eurekaWith([]);
    await until(async () => (await list()).length === 0);
    expect(log.warnings).toEqual([]);
  });

  it('reads Consul, where an empty service address means that of the node', async () => {
    const registry = await serve(
      json([
        {
          Node: { Address: '10.0.0.1' },
          Service: { Address: '', Port: 80, Meta: null, Tags: null, Weights: { Passing: 5 } },
          Checks: [{ Status: 'passing' }],
        },
        {
          Node: { Address: '10.0.0.1' },
          Service: { Address: 'fd00::2', Port: '443', Tags: ['secure=true', 'v1'], Meta: { zone: 'z' } },
        },
        { Node: { Address: '10.0.0.3' }, Service: { Port: 80 }, Checks: [{ Status: 'critical' }] },
      ]),
    );
    const { list } = await discover({ consul: { url: registry.url, token: 'acl', datacenter: 'dc2', tag: 'v1' } });
    expect(await list()).toEqual(['http://10.0.0.1:80 5 -', 'https://[fd00::2]:443 - z']);
    expect(registry.last).toMatchObject({
      url: '/v1/health/service/orders?passing=true&dc=dc2&tag=v1',
      headers: { 'x-consul-token': 'acl' },
    });
    registry.handler = json([]);
    await until(async () => (await list()).length === 0);
  });

  it('reads Nacos, after one login', async () => {
    const host = { ip: '10.0.0.1', port: 80, weight: 2.5, healthy: true, enabled: true, clusterName: 'east' };
    const hosts = [
      host,
      { ...host, port: '443', metadata: { secure: 'true' } },
      { ...host, healthy: false },
      { ...host, enabled: false },
      { ...host, weight: 0 },
    ];
    const registry = await serve((response, request, count) =>
      json(request.method === 'POST' ? { accessToken: 'jwt', tokenTtl: 18000 } : { hosts })(response, request, count),
    );
    const { list } = await discover({
      nacos: { url: `${registry.url}/nacos`, username: 'ann', password: 'p w', group: 'G', namespace: 'n' },
    });
    expect(await list()).toEqual(['http://10.0.0.1:80 2.5 east', 'https://10.0.0.1:443 2.5 east']);
    await until(() => registry.requests.length > 2);
    expect(registry.requests.filter(({ method }) => method === 'POST')).toMatchObject([
      { url: '/nacos/v1/auth/login', text: 'username=ann&password=p+w' },
    ]);
    expect(registry.last.url).toBe('/nacos/v1/ns/instance/list?serviceName=orders&groupName=G&namespaceId=n');
    hosts.length = 0;
    await until(async () => (await list()).length === 0);
  });

  it.each([json({ other: 1 }), reply(200, '<html>'), reply(500), eureka({ status: 'UP' })])(
    'tries the next URL, and keeps the last list through nonsense %#',
    async (nonsense) => {
      const registry = await serve(eureka(up));
      const { list, log } = await discover({ eureka: { url: [await deadUrl(), registry.url] } });
      expect(await list()).toHaveLength(1);
      registry.handler = nonsense;
      await until(() => log.warnings.length > 0);
      expect([await list(), log.warnings[0]]).toEqual([
        ['http://a.internal:8080 - -'],
        expect.stringContaining(`Eureka at ${registry.url}`),
      ]);
    },
  );

  it('starts while the registry is down, finds it later, and leaves it on close', async () => {
    const url = await deadUrl();
    const { list, app } = await discover({ eureka: { url } });
    expect(await list()).toEqual([]);
    const registry: TestServer = await serve(eureka(up), { port: Number(new URL(url).port) });
    await until(async () => (await list()).length === 1);
    await app.close();
    await until(() => registry.sockets.size === 0);
  });

  it('refuses an unclear choice of registry at start-up', async () => {
    expect(await startError(discover({ eureka: { url: 'a' }, consul: { url: 'b' } }))).toContain(
      'eureka and consul are both set up',
    );
    expect(await startError(discover({ consul: { token: 't' } }))).toContain('Set feign.discovery.consul.url');
  });
});
