import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { FeignContext, onFeignEvent } from 'nestjs-feign';
import type { ProductPage } from '../../storefront/src/storefront.controller.js';
import { Instance } from '../../users/src/users.controller.js';
import { showGeneratedClient } from './generated.js';
import { say, step } from './narration.js';
import { showBurst, showOverload } from './overload.js';
import { showQuota } from './quota.js';
import type { Service } from './service.js';

export const PAGE = '/users/1/products/kettle';

/** Walks through the storefront's behaviour, and throws at the first outcome that is not as told. */
export async function tour(storefront: Service, firstUsers: Service, inventory: Service): Promise<void> {
  const feign = storefront.app.get(FeignContext);
  const circuit = () => feign.circuits().find(({ methodKey }) => methodKey === 'InventoryClient#stock')!;
  async function page(): Promise<ProductPage> {
    const response = await fetch(storefront.url + PAGE);
    assert.equal(response.status, 200);
    return (await response.json()) as ProductPage;
  }

  step('The storefront asks the users and inventory services through two injected clients.');
  const { user, stock } = await page();
  say(JSON.stringify({ user, stock }));
  assert.deepEqual([user.name, stock.available, stock.askedBy], ['Ada', 12, 'storefront']);

  await showGeneratedClient(storefront, inventory);

  step("The code asks for the warehouse 'main', but application.yml overrides it.");
  const { source } = feign.describe('inventory').settings['defaultQueryParameters.warehouse']!;
  say(`The inventory saw '${stock.warehouse}', from ${source}.`);
  assert.equal(stock.warehouse, 'rotterdam');

  step('The inventory stops, and the fallback answers.');
  await inventory.stop();
  const degraded = (await page()).stock;
  say(JSON.stringify(degraded));
  assert.equal(degraded.unavailableBecause, 'FeignNetworkError');

  step('The list of warehouses is cached, so a stale copy answers during the outage.');
  const outcomes: string[] = [];
  onFeignEvent('cache', ({ outcome }) => outcomes.push(outcome));
  const pickup = await (await fetch(`${storefront.url}/pickup/NL`)).text();
  say(`${outcomes.join()}: ${pickup}`);
  assert.deepEqual([outcomes, pickup.includes('rotterdam')], [['stale'], true]);

  step('After more failures the circuit opens, and calls no longer wait for the network.');
  for (let calls = 0; circuit().state === 'closed' && calls < 20; calls++) await page();
  const refused = (await page()).stock;
  say(`The circuit is ${circuit().state}: ${JSON.stringify(refused)}`);
  assert.equal(refused.unavailableBecause, 'FeignRejectedError');

  step('The inventory returns. One probe succeeds, and the circuit closes.');
  await inventory.start();
  while (circuit().state === 'open') await sleep(50);
  const recovered = (await page()).stock;
  say(`The circuit is ${circuit().state}: ${JSON.stringify(recovered)}`);
  assert.deepEqual([circuit().state, recovered.available], ['closed', 12]);

  step('The users service has two instances. One turns slow, and a hedge gets the answer from the other.');
  const hedges: string[] = [];
  onFeignEvent('hedge', ({ methodKey }) => hedges.push(methodKey));
  firstUsers.app.get(Instance).delay = 2000;
  const answeredBy = [(await page()).user.servedBy, (await page()).user.servedBy];
  firstUsers.app.get(Instance).delay = 0;
  say(`2 pages, both from users-2. Hedges: ${hedges.length}.`);
  assert.deepEqual([answeredBy, hedges[0]], [['users-2', 'users-2'], 'UsersClient#find']);

  step('One instance stops in mid-traffic, and no call is lost.');
  const servedBy: (string | undefined)[] = [];
  async function shopper(): Promise<void> {
    for (let pages = 0; pages < 25; pages++) {
      if (servedBy.push((await page()).user.servedBy) === 60) await firstUsers.stop();
    }
  }
  await Promise.all(Array.from({ length: 8 }, shopper));
  const count = (name: string): number => servedBy.filter((each) => each === name).length;
  say(`200 pages: ${count('users-1')} from users-1, ${count('users-2')} from users-2.`);
  assert.deepEqual(
    [count('users-1') > 0, count('users-1') + count('users-2'), servedBy.at(-1)],
    [true, 200, 'users-2'],
  );

  await showBurst(storefront);
  await showOverload(storefront);
  await showQuota(inventory);

  console.log('\nEvery outcome was as told. `npm start -- --serve` keeps the services up, with a live dashboard.');
}
