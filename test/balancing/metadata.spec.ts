import { describe, expect, it } from '@jest/globals';
import { type Candidate, FeignClient, withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build, connect } from '../support/clients.js';
import { eurekaWith } from '../support/eureka.js';
import { answersOf, named, startOrders } from '../support/instances.js';
import { Nacos } from '../support/nacos.js';
import { json, serve } from '../support/server.js';
import { startWith } from '../support/settings.js';

const SIMPLE = 'spring.cloud.discovery.client.simple.instances';

describe("an instance's metadata", () => {
  const transport = 'axios';

  async function servers() {
    const [a, b] = await named('a', 'b');
    return [{ url: a!.url }, { url: b!.url, metadata: { hint: 'canary', version: '2' } }];
  }

  it('limits the instances that are called', async () => {
    const loadBalancer = { servers: await servers(), metadata: { version: 2 } };
    expect(await answersOf(build(Api, { transport, loadBalancer }))).toBe('bbbb');
    const client = build(Api, { transport, loadBalancer: { ...loadBalancer, metadata: { version: 2, hint: 'x' } } });
    await expect(client.get()).rejects.toThrow('has no instances with the values of loadBalancer.metadata');
  });

  it('keeps a request with a hint on the instances of that hint', async () => {
    const client = build(Api, {
      transport,
      propagateHeaders: ['X-Hint'],
      loadBalancer: { servers: await servers(), hintHeader: 'X-Hint' },
    });
    expect(await withIncomingHeaders({ 'x-hint': 'canary' }, () => answersOf(client))).toBe('bbbb');
    expect([await answersOf(client), await answersOf(client, 4, { 'X-Hint': 'other' })]).toEqual(['aabb', 'aabb']);
  });

  it('is read against lb://, with its path', async () => {
    const [server, asked] = [await serve(), [] as string[]];
    const discovery = { instances: (name: string) => (asked.push(name), [{ url: `${server.url}/base` }]) };
    await build(Api, { transport, url: 'lb://orders/api', loadBalancer: { discovery } }).get();
    expect([asked, server.last.url]).toEqual([['orders'], '/base/api/items']);
  });
});

describe('a rule', () => {
  const metadata = { gitCommit: 'abc' };
  const nacos = (port: number) =>
    Object.assign(new Nacos('2.5.1'), { instances: [{ serviceName: 'order-service', port, metadata }] }).handler;
  const SOURCES: Record<string, [id: string, (port: number) => string | Promise<string>]> = {
    servers: [
      'one',
      (port) =>
        `feign.client.config.order-service.load-balancer.servers: [{ url: '127.0.0.1:${port}', id: one, metadata.gitCommit: abc }]`,
    ],
    'servers without an id': [
      '127.0.0.1:PORT',
      (port) => `${SIMPLE}.order-service: [{ host: 127.0.0.1, port: ${port}, metadata: { gitCommit: abc } }]`,
    ],
    Eureka: [
      'iPORT',
      async (port) =>
        `feign.discovery.eureka.url: ${(await serve(eurekaWith([{ app: 'A', vipAddress: 'order-service', port, metadata: { ...metadata, '@class': 'java.util.Map' } }]))).url}`,
    ],
    Nacos: [
      '127.0.0.1#PORT#DEFAULT#DEFAULT_GROUP@@order-service',
      async (port) => `feign.discovery.nacos.url: ${(await serve(nacos(port))).url}`,
    ],
    Consul: [
      'one',
      async (Port) =>
        `feign.discovery.consul.url: ${(await serve(json([{ Service: { ID: 'one', Address: '127.0.0.1', Port, Meta: metadata } }]))).url}`,
    ],
  };

  it.each(Object.entries(SOURCES))('sees the id and the metadata from %s', async (_, [id, line]) => {
    const { port } = await serve();
    let seen: Candidate | undefined;
    const rule = { choose: ([first]: readonly Candidate[]) => (seen = first) };
    await (await startOrders([await line(port)], { defaultConfiguration: { loadBalancer: { rule } } })).client.get();
    expect([seen!.id, seen!.metadata]).toEqual([id.replace('PORT', String(port)), metadata]);
  });

  it("sees Consul's tags as Spring reads them, and a bare tag sets no weight or zone", async () => {
    const { port } = await serve();
    const Service = {
      Address: '127.0.0.1',
      Port: port,
      Weights: { Passing: 3 },
      Tags: ['key=YQ==', 'empty=', 'weight', 'zone'],
    };
    const consul = await serve(json([{ Node: { Meta: { zone: 'west' } }, Service }]));
    let seen: Candidate | undefined;
    const rule = { choose: ([first]: readonly Candidate[]) => (seen = first) };
    const { client } = await startOrders([`feign.discovery.consul.url: ${consul.url}`], {
      defaultConfiguration: { loadBalancer: { rule } },
    });
    await client.get();
    expect([seen!.metadata, seen!.weight, seen!.zone]).toEqual([
      { key: 'YQ==', empty: '', weight: 'weight', zone: 'zone' },
      3,
      'west',
    ]);
  });
});

describe("lb:// takes Spring's keys of the service that it names", () => {
  @FeignClient({ name: 'shop', url: 'lb://orders/api' })
  class Shop extends Api {}

  it.each([
    ['the decorator', '', 'orders', '/api/items'],
    ['a file', 'feign.client.config.shop.url: lb://stock', 'stock', '/items'],
  ])('in %s', async (_, line, service, path) => {
    const { server } = await connect(Api);
    const yml = [line, `${SIMPLE}.${service}: [{ uri: '${server.url}' }]`, `${service}.ribbon.ReadTimeout: 1234`];
    const { app, values, log } = await startWith({ 'application.yml': yml.join('\n') }, { clients: [Shop] });
    await app.get(Shop).get();
    expect([server.last.url, values('shop').readTimeout, log.warnings]).toEqual([path, 1234, []]);
  });
});
