import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignClient } from 'nestjs-feign';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { failure, TRANSPORTS } from '../support/clients.js';
import { answersOf, named, startOrders } from '../support/instances.js';
import { type Server, startEureka, startShop } from './jvm.js';
import { eventually, steadyLoad } from './load.js';
import { ServiceClient } from './shop.client.js';

let eureka: Server;
beforeAll(async () => void (eureka = await startEureka()));
afterAll(() => eureka.kill());

const zone = (): string => `${eureka.url}/eureka/`;

/** Registers an instance as Spring does, until the end of the test. */
async function register(app: string, port: number, fields: object = {}): Promise<void> {
  const instance = {
    ...{
      app,
      instanceId: `i${port}`,
      hostName: '127.0.0.1',
      ipAddr: '127.0.0.1',
      vipAddress: 'order-service',
      status: 'UP',
    },
    port: { $: port, '@enabled': 'true' },
    dataCenterInfo: { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: 'MyOwn' },
    ...fields,
  };
  const request = {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ instance }),
  };
  expect((await fetch(`${zone()}apps/${app}`, request)).status).toBe(204);
  afterTest(() => fetch(`${zone()}apps/${app}/i${port}`, { method: 'DELETE' }));
}

describe('the real Eureka', () => {
  const start = (...lines: string[]) => startOrders([`eureka.client.service-url.defaultZone: ${zone()}`, ...lines]);

  it('lists the instances of a VIP address in any case, with their metadata, and only those that are up', async () => {
    const [a, b, c, d] = await named('a', 'b', 'c', 'd');
    await register('ORDER-SERVICE', a!.port, { metadata: { zone: 'West', weight: '' } });
    await register('OTHER', b!.port, { vipAddress: 'ORDER-SERVICE', metadata: { hint: 'canary' } });
    await register('ORDER-SERVICE', c!.port, { status: 'DOWN' });
    await register('ORDER-SERVICE', d!.port, { vipAddress: 'other' });
    const answersWith = async (keys: string) =>
      answersOf((await start(`feign.client.config.default.load-balancer: { ${keys} }`)).client);
    expect([
      await answersWith('rule: weighted'),
      await answersWith('zone: west'),
      await answersWith('metadata.hint: canary'),
    ]).toEqual(['aabb', 'aaaa', 'bbbb']);
  });

  it('has an instance of another VIP address called, with a warning', async () => {
    await register('ORDER-SERVICE', (await named('a'))[0]!.port, { vipAddress: 'canary' });
    const { client, warnings } = await start();
    expect([await client.get(), warnings]).toEqual(['a', [expect.stringContaining('with the address canary')]]);
  });

  it('tells an unknown service from a URL without /eureka', async () => {
    const [right, wrong] = [await start(), await startOrders([`eureka.client.service-url.defaultZone: ${eureka.url}`])];
    await Promise.all([failure(right.client.get()), failure(wrong.client.get())]);
    expect([right.warnings, wrong.warnings]).toEqual([[], [expect.stringContaining('usually ends in /eureka')]]);
  });

  it('fails no GET under load when one of two Spring instances is killed, nor when it restarts itself', async () => {
    @FeignClient('shop')
    class Shop extends ServiceClient {}
    const shops = await Promise.all(
      [1, 2].map(() => startShop({ 'eureka.client.enabled': true, 'eureka.client.service-url.defaultZone': zone() })),
    );
    for (const shop of shops) afterTest(shop.kill);
    const ports = shops.map(({ port }) => port);
    const isListed = async (port: number) => (await (await fetch(`${zone()}apps`)).text()).includes(`shop:${port}`);
    for (const port of ports) await eventually(() => isListed(port));

    const applications = await Promise.all(
      TRANSPORTS.map((transport) => {
        const defaultConfiguration: ClientSettings = {
          transport,
          apiVersion: { header: 'X-Version' },
          loadBalancer: { refreshInterval: 200 },
        };
        return startFeign({
          clients: [Shop],
          defaultConfiguration,
          properties: { 'eureka.client.service-url.defaultZone': zone() },
        });
      }),
    );
    const loads = applications.map(({ app }) => steadyLoad(() => app.get(Shop).port()));
    for (const { stop } of loads) afterTest(stop);
    async function expectCallsOf(...expected: number[]): Promise<void> {
      const before = loads.map(({ results }) => results.length);
      await eventually(() =>
        loads.every(
          ({ results }, index) =>
            results.length > before[index]! + 200 && expected.every((port) => results.slice(-50).includes(port)),
        ),
      );
      expect(loads.flatMap(({ errors }) => errors)).toEqual([]);
    }
    await expectCallsOf(...ports);

    await eureka.kill();
    eureka = await startEureka(eureka.port);
    for (const port of ports) await eventually(() => isListed(port));
    await expectCallsOf(...ports);

    await shops[0]!.kill();
    await expectCallsOf(ports[1]!);
    await fetch(`${zone()}apps/SHOP/shop:${ports[0]}`, { method: 'DELETE' });
    // Nest has one logger for all applications of a process.
    const keptLists = () => applications.at(-1)!.log.warnings.filter((line) => line.includes('keepOnEmpty')).length;
    const before = keptLists();
    await eventually(async () => {
      // Whenever the other registers again, it is removed, so that the clients surely see an empty registry.
      await fetch(`${zone()}apps/SHOP/shop:${ports[1]}`, { method: 'DELETE' });
      return keptLists() >= before + applications.length;
    });
    await expectCallsOf(ports[1]!);
  }, 400_000);
});
