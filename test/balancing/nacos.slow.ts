import { describe, expect, it } from '@jest/globals';
import { startError } from '../support/apps.js';
import { failure, until } from '../support/clients.js';
import { answersOf, named, startOrders } from '../support/instances.js';
import { NACOS_SERVERS, type NacosInstance, serveNacos } from '../support/nacos.js';
import { deadUrl, serve } from '../support/server.js';

const OFTEN = 'feign.client.config.default.load-balancer.refresh-interval: 10';

describe.each(Object.entries(NACOS_SERVERS))('Nacos %s', (_, create) => {
  /** The instances answer a and b. */
  async function setUp(...entries: Partial<NacosInstance>[]) {
    const { nacos, server, address } = await serveNacos(create());
    const servers = await named('a', 'b');
    nacos.instances = entries.map((entry, index) => ({
      serviceName: 'order-service',
      port: servers[index]!.port,
      ...entry,
    }));
    const start = (keys = '', ...lines: string[]) =>
      startOrders([`spring.cloud.nacos.discovery: { server-addr: '${address}', ${keys} }`, ...lines]);
    return { nacos, server, address, start };
  }

  it('lists all clusters, unless some are named', async () => {
    const { start, server } = await setUp({}, { clusterName: 'east' });
    expect(await answersOf((await start()).client)).toBe('aabb');
    const own = await startOrders([`feign.discovery.nacos: { url: '${server.url}', clusters: east }`]);
    expect(await answersOf(own.client)).toBe('bbbb');
  });

  it('leaves out an unhealthy instance, until its protect threshold is reached', async () => {
    const { start, nacos } = await setUp({}, { healthy: false });
    expect(await answersOf((await start()).client)).toBe('aaaa');
    nacos.protectThreshold = 0.6;
    expect(await answersOf((await start()).client)).toBe('aabb');
  });

  it('is asked without a token if it refuses the login, as it does while authentication is off', async () => {
    const { start, server } = await setUp({});
    const { client, warnings } = await start('username: nacos, password: pw', OFTEN);
    expect([await client.get(), warnings]).toEqual(['a', []]);
    const before = server.requests.length;
    await until(() => server.requests.length > before + 2);
    expect(server.requests.slice(before).filter(({ method }) => method === 'POST')).toEqual([]);
  });

  it('gets its token in a header alone', async () => {
    const { start, nacos, server } = await setUp({});
    nacos.users = { ann: 'hunter2' };
    expect(await (await start('username: ann, password: hunter2')).client.get()).toBe('a');
    expect([server.last.headers.accesstoken, server.last.url]).toEqual([
      'the-token',
      expect.not.stringMatching(/token/i),
    ]);
  });

  it("has a wrong password named with the step and the server's words", async () => {
    const { start, nacos } = await setUp({});
    nacos.users = { ann: 'right' };
    const { client, warnings } = await start('username: ann, password: hunter2');
    await failure(client.get());
    expect(warnings).toEqual([
      expect.stringMatching(
        /the login as 'ann' answered (403|500) \(.+\), and without a token the list of instances answered 403 \(.*not found/,
      ),
    ]);
    expect(warnings[0]).not.toContain('hunter2');
  });

  it('may be the second of two addresses with a semicolon between', async () => {
    const { address } = await setUp({});
    const { client } = await startOrders([`spring.cloud.nacos.server-addr: ${(await deadUrl()).slice(7)};${address}`]);
    expect(await client.get()).toBe('a');
  });

  it.each([
    ['spring.cloud.loadbalancer.configurations: weighted', 'abbb'],
    ['spring.cloud.loadbalancer.nacos.enabled: true', 'aaab'],
    ['feign.client.config.default.load-balancer.rule: weighted', 'aaab'],
  ])('takes the weights that go with %s', async (line, expected) => {
    const { start } = await setUp({ weight: 3 }, { metadata: { weight: '3' } });
    expect(await answersOf((await start('', line)).client)).toBe(expected);
  });

  it("prefers the application's own cluster, under nacos.enabled", async () => {
    const { start } = await setUp({}, { clusterName: 'east', metadata: { zone: 'z1' } });
    const { client, warnings } = await start('cluster-name: east', 'spring.cloud.loadbalancer.nacos.enabled: true');
    expect([await answersOf(client), warnings]).toEqual(['bbbb', []]);
  });

  it('empties a list at once, unless naming-push-empty-protection is on', async () => {
    const { start, nacos } = await setUp({});
    const [plain, guarded] = [await start('', OFTEN), await start('naming-push-empty-protection: true', OFTEN)];
    await Promise.all([plain.client.get(), guarded.client.get()]);
    nacos.instances = [];
    await until(() =>
      plain.client.get().then(
        () => false,
        () => true,
      ),
    );
    await until(() => guarded.warnings.length > 0);
    expect(await guarded.client.get()).toBe('a');
  });
});

describe("Nacos's keys", () => {
  it.each(['namespace', 'group'])('warn of a %s outside discovery', async (key) => {
    const { warnings } = await startOrders([`spring.cloud.nacos: { server-addr: 127.0.0.1, ${key}: dev }`]);
    expect(warnings).toEqual([
      expect.stringContaining(`'spring.cloud.nacos.${key}' applies here, but Spring's discovery ignores it`),
    ]);
  });

  it.each(['namespace', 'group'])('set nothing up with a %s that is unset', async (key) => {
    const starting = startOrders([`spring.cloud.nacos.discovery: { server-addr: 127.0.0.1, ${key}: '\${UNSET}' }`]);
    expect(await startError(starting)).toContain('it has no URL');
  });
});

it('finds a Nacos whose context-path is /', async () => {
  const [instance] = await named('a');
  const nacos = Object.assign(NACOS_SERVERS['2.5.1'](), {
    instances: [{ serviceName: 'order-service', port: instance!.port }],
  });
  const { url } = await serve((response, request, count) =>
    nacos.handler(response, { ...request, url: `/nacos${request.url}` }, count),
  );
  const { client, context } = await startOrders([
    `spring.cloud.nacos.discovery: { server-addr: '${url}', context-path: / }`,
  ]);
  expect(await client.get()).toBe('a');
  expect(context.describe('order-service').registry).toMatchObject({ url: [`${url}/`] });
});
