import { setTimeout as sleep } from 'node:timers/promises';
import type { Service } from './service.js';
import { PAGE } from './tour.js';

async function shop(url: string): Promise<never> {
  for (;;) {
    await (await fetch(url)).arrayBuffer();
    await sleep(100 + 200 * Math.random());
  }
}

async function failInTurns(service: Service, upFor: number, downFor: number): Promise<never> {
  for (;;) {
    await sleep(upFor);
    await service.stop();
    await sleep(downFor);
    await service.start();
  }
}

/** Keeps the storefront busy while one instance of users, and now and then the inventory, stops and returns. */
export function keepBusy(storefront: Service, firstUsers: Service, inventory: Service): Promise<unknown> {
  const shoppers = [PAGE, PAGE, PAGE, PAGE, '/pickup/NL', '/shipping'].map((path) => shop(storefront.url + path));
  return Promise.all([...shoppers, failInTurns(firstUsers, 5000, 25_000), failInTurns(inventory, 25_000, 15_000)]);
}
