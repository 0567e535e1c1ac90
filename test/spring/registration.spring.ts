import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { FeignModule } from 'nestjs-feign';
import { FeignRegistration, FeignRegistrationModule } from 'nestjs-feign/cloud';
import { listen } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { type Server, startCaller, startEureka } from './jvm.js';
import { eventually, steadyLoad } from './load.js';

let eureka: Server;
beforeAll(async () => void (eureka = await startEureka()));
afterAll(() => eureka.kill());

const zone = (): string => `${eureka.url}/eureka/`;
const HEARTBEAT = 3;

async function listed(app: string): Promise<Record<string, unknown>[]> {
  const response = await fetch(`${zone()}apps/${app}`, { headers: { Accept: 'application/json' } });
  return response.ok ? ((await response.json()) as { application: { instance: [] } }).application.instance : [];
}

function startOrders() {
  const env = { ...process.env, FEIGN_DISCOVERY_EUREKA_URL: zone() };
  const child = spawn(process.execPath, [fileURLToPath(new URL('nest-orders.js', import.meta.url))], {
    env,
    stdio: ['pipe', 'inherit', 'inherit'],
  });
  afterTest(() => child.kill('SIGKILL'));
  return child;
}

it('lets a Spring caller find two Nest instances, and lose no POST when one gets SIGTERM', async () => {
  const [leaving, staying] = [startOrders(), startOrders()];
  const caller = await startCaller({ 'eureka.client.service-url.defaultZone': zone() });
  afterTest(caller.kill);
  async function order(): Promise<number> {
    const response = await fetch(`${caller.url}/orders`, { method: 'POST' });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
    return Number(text);
  }
  for (const { pid } of [leaving, staying]) await eventually(async () => (await order().catch(() => 0)) === pid);

  const { results, errors, stop } = steadyLoad(order);
  afterTest(stop);
  await eventually(() => results.length > 500);
  expect(new Set(results)).toEqual(new Set([leaving.pid, staying.pid]));
  leaving.kill('SIGTERM');
  await once(leaving, 'exit');
  const before = results.length;
  await eventually(() => results.length > before + 500);
  await stop();
  expect([errors, new Set(results.slice(before))]).toEqual([[], new Set([staying.pid])]);
  expect(await listed('NEST-ORDERS')).toHaveLength(1);
}, 300_000);

it('shows its status and metadata, and is listed again within two heartbeats after Eureka restarts', async () => {
  const properties = {
    'feign.discovery.eureka.url': zone(),
    'eureka.instance.lease-renewal-interval-in-seconds': HEARTBEAT,
  };
  const options = { name: 'stock', zone: 'west', metadata: { note: '订单' }, failFast: true, leave: { quiet: 0 } };
  const { app, log } = await listen({
    imports: [FeignModule.forRoot({ clients: [], properties }), FeignRegistrationModule.register(options)],
  });
  expect(await listed('STOCK')).toMatchObject([{ status: 'UP', metadata: { zone: 'west', note: '订单' } }]);
  for (const status of ['DOWN', 'UP'] as const) {
    await app.get(FeignRegistration).setStatus(status);
    expect(await listed('STOCK')).toMatchObject([{ status }]);
  }

  await eureka.kill();
  eureka = await startEureka(eureka.port);
  const restarted = Date.now();
  await eventually(async () => (await listed('STOCK')).length > 0);
  const [{ leaseInfo }] = (await listed('STOCK')) as [{ leaseInfo: { registrationTimestamp: number } }];
  expect(leaseInfo.registrationTimestamp - restarted).toBeLessThan(2 * HEARTBEAT * 1000);
  expect(log.warnings).toHaveLength(1);
  await app.close();
  expect(await listed('STOCK')).toEqual([]);
}, 300_000);
