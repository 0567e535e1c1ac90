import { expect, it } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { failure, until } from '../support/clients.js';
import { startDashboard } from '../support/dashboard.js';
import { json, reply, serve } from '../support/server.js';

async function watch(settings: ClientSettings) {
  const started = await startDashboard('Express', {}, settings);
  const shown = async () => (await fetch(`${started.url}/feign/overview`)).text();
  await shown();
  return { ...started, shown };
}

it('names the latest outage as the cause, and not a later 404', async () => {
  const { shop, server, shown } = await watch({ circuitBreaker: { enabled: false } });
  for (const status of [500, 500, 500, 500, 500, 404]) {
    server.handler = reply(status);
    await failure(shop.get());
  }
  expect(await shown()).toMatch(/The latest cause: GET \S+ answered 500/);
});

it("judges by facts, so a service's words about a circuit are still the cause", async () => {
  const errorDecoder = { decode: () => new Error('the circuit of our own backend is open') };
  const { shop, server, shown } = await watch({ errorDecoder });
  server.handler = reply(500);
  await failure(shop.get());
  expect(await failure(shop.get())).toMatchObject({ reason: 'circuit-open' });
  expect(await shown()).toContain('The latest cause: the circuit of our own backend is open');
});

it('shows why an instance is out', async () => {
  const [up, down] = [await serve(), await serve(json({ status: 'DOWN' }, 503))];
  const loadBalancer = { servers: [up.url, down.url], healthCheck: { interval: 20 } };
  const { shop, shown } = await watch({ url: undefined, loadBalancer });
  await shop.get();
  await until(async () => (await shown()).includes('Instances that fail their health check: 1 of 2.'));
  expect(await shown()).toContain('"reason":"its health check answers 503"');
});
