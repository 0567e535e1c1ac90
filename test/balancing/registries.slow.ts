import { describe, expect, it, jest } from '@jest/globals';
import { FeignClient } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { failure, times, until } from '../support/clients.js';
import { eurekaWith } from '../support/eureka.js';
import { type Handler, json, reply, serve, type TestServer } from '../support/server.js';

@FeignClient('api')
class Client extends Api {}

/** Answers the listed paths, and 404 to all others. */
const routes =
  (table: Record<string, Handler>): Handler =>
  (response, request, count) =>
    (table[request.url.split('?')[0]!] ?? reply(404))(response, request, count);

describe('a registry', () => {
  async function discover(discovery: object) {
    const properties = { feign: { discovery } };
    const { app, log } = await startFeign({ clients: [Client], properties });
    return { client: app.get(Client), log };
  }
  const answers = async (client: Api) => new Set(await Promise.all(times(4, () => client.get())));
  const entry = ({ port }: TestServer, vipAddress: string) => ({
    hostName: '127.0.0.1',
    status: 'UP',
    port,
    vipAddress,
  });

  it('is asked at its next URL for a service that the first does not know, and one that none knows is logged', async () => {
    const instance = entry(await serve(), 'api');
    const [first, second] = [
      await serve(eurekaWith([])),
      await serve(routes({ '/apps/API': json({ application: { instance } }) })),
    ];
    expect(await (await discover({ eureka: { url: [first.url, second.url] } })).client.get()).toBe('ok');

    const { client, log } = await discover({ eureka: { url: first.url } });
    await expect(client.get()).rejects.toMatchObject({ reason: 'no-instances' });
    expect(log.lines).toContain("Discovery knows no healthy instance of 'api'");
  });

  it('finds Eureka instances by their VIP address', async () => {
    const [main, canary] = [await serve(json('main')), await serve(json('canary'))];
    const applications = { application: [{ name: 'SHOP', instance: [entry(main, 'api')] }] };
    const registry = await serve(routes({ '/vips/api': json({ applications }) }));
    expect(await answers((await discover({ eureka: { url: registry.url } })).client)).toEqual(new Set(['main']));

    registry.handler = routes({
      '/vips/api': json({ applications: { application: [] } }),
      '/apps/API': json({ application: { instance: [entry(main, 'web,API'), entry(canary, 'api-canary')] } }),
    });
    expect(await answers((await discover({ eureka: { url: registry.url } })).client)).toEqual(new Set(['main']));
  });

  it.each([
    ['', '/nacos'],
    ['/registry', '/registry'],
    ['/gateway', '/gateway/nacos'],
    ['', ''],
  ])('reads Nacos 3 at the URL path %j, under %j', async (path, context) => {
    const data = [{ ip: '127.0.0.1', port: (await serve()).port }];
    const registry = await serve(
      routes({
        [`${context}/v3/auth/user/login`]: json({ accessToken: 'jwt', tokenTtl: 18_000 }),
        [`${context}/v3/client/ns/instance/list`]: json({ code: 0, data }),
      }),
    );
    const nacos = { url: registry.url + path, username: 'ann', password: 'pw', clusters: 'east' };
    expect(await (await discover({ nacos })).client.get()).toBe('ok');
    expect(registry.last).toMatchObject({
      url: expect.stringContaining('clusterName=east'),
      headers: { accesstoken: 'jwt' },
    });
  });

  it('asks only the API version that is set', async () => {
    const registry = await serve(json({ data: [{ ip: '127.0.0.1', port: (await serve()).port }] }));
    await (await discover({ nacos: { url: registry.url, apiVersion: 'v3' } })).client.get();
    expect(registry.requests.map(({ url }) => url.split('?')[0])).toEqual(['/nacos/v3/client/ns/instance/list']);
  });

  it("is asked again after Nacos's cacheMillis", async () => {
    const registry = await serve(json({ cacheMillis: 1000, hosts: [{ ip: '127.0.0.1', port: (await serve()).port }] }));
    await (await discover({ nacos: { url: registry.url } })).client.get();
    await until(() => registry.requests.length === 2);
    expect(registry.last.url).toContain('/v1/ns/instance/list');
  });

  it.each([
    ['consul', (ports: number[]) => ports.map((Port) => ({ Service: { Address: '127.0.0.1', Port } }))],
    ['nacos', (ports: number[]) => ({ hosts: ports.map((port) => ({ ip: '127.0.0.1', port })) })],
    [
      'eureka',
      (ports: number[]) => ({
        application: { instance: ports.map((port) => ({ ipAddr: '127.0.0.1', status: 'UP', port })) },
      }),
    ],
  ])('skips one bad entry of %s, with a warning', async (name, body) => {
    const registry = await serve(json(body([0, (await serve()).port])));
    const { client, log } = await discover({ [name]: { url: registry.url } });
    expect([await client.get(), log.warnings]).toEqual(['ok', [expect.stringContaining('1 of 2 entries are skipped')]]);
  });

  it("names Consul's ACL when it hides the service, over TLS of its own and in a namespace", async () => {
    const tls = certificate('consul');
    const registry = await serve(json([], 200, { 'X-Consul-Results-Filtered-By-ACLs': 'true' }), { tls });
    const { client, log } = await discover({
      consul: { url: registry.url, namespace: 'shop', tls: { ca: tls.certFile } },
    });
    await expect(client.get()).rejects.toMatchObject({ reason: 'no-instances' });
    expect([log.warnings, registry.last.url]).toEqual([
      [expect.stringContaining('ACL')],
      '/v1/health/service/api?passing=true&ns=shop',
    ]);
  });

  it('is asked less and less often while it fails', async () => {
    const registry = await serve(reply(500));
    const { client } = await discover({ consul: { url: registry.url } });
    const start = performance.now();
    const clock = jest.spyOn(performance, 'now');
    afterTest(() => clock.mockRestore());
    for (let second = 0; second < 20; second++) {
      clock.mockReturnValue(start + second * 1001);
      await failure(client.get());
    }
    expect(registry.requests).toHaveLength(5);
  });
});
