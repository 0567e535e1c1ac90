import { writeFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { times, TRANSPORTS, until } from '../support/clients.js';
import { json, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const file = (users: string, orders = 'url: orders'): string =>
  `feign.client.config:\n  users: { ${users} }\n  order-service: { ${orders} }\n`;
const rewrite = (text: string): void => writeFileSync('application.yml', text);

describe('reloading', () => {
  it.each(TRANSPORTS)('moves a URL under steady load with no failed call, on %s', async (transport) => {
    const servers = await Promise.all(times(2, (index) => serve(json(index))));
    // A new pool each time, so that the old one is closed under the load.
    const version = (turn: number) =>
      file(`url: ${servers[turn % 2]!.url}, transport: ${transport}, max-connections: ${10 + turn}`);
    const { app, context } = await startWith({ 'application.yml': version(0) });
    let [latest, isRunning] = [undefined as unknown, true];
    const load = Promise.all(
      times(8, async () => {
        while (isRunning) latest = await app.get(Users).post('never retried');
      }),
    );
    for (let turn = 1; turn <= 9; turn++) {
      rewrite(version(turn));
      await context.refresh();
      await Promise.race([load, until(() => latest === turn % 2)]);
    }
    isRunning = false;
    await load;
    await until(() => servers[0]!.sockets.size === 0);
    expect(await app.get(Users).get()).toBe(1);
  });
});
