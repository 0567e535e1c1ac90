import { renameSync, symlinkSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { FeignConfigError } from 'nestjs-feign';
import { startFeign, workIn } from '../support/apps.js';
import { sleep, until } from '../support/clients.js';
import { serve } from '../support/server.js';
import { Orders, startWith, Users } from '../support/settings.js';

const file = (users: string, orders = 'url: orders'): string =>
  `feign.client.config:\n  users: { ${users} }\n  order-service: { ${orders} }\n`;
const rewrite = (text: string): void => writeFileSync('application.yml', text);

describe('reloading', () => {
  it('lets a call in flight finish on its old pool', async () => {
    let held: ServerResponse | undefined;
    const server = await serve((response) => (held = response));
    const { app, context } = await startWith({ 'application.yml': file(`url: ${server.url}`) });
    const call = app.get(Users).get();
    await until(() => held);
    rewrite(file('url: elsewhere, transport: undici'));
    await context.refresh();
    held!.writeHead(200, { 'Content-Type': 'text/plain' }).end('late');
    expect(await call).toBe('late');
    await until(() => server.sockets.size === 0);
  });

  it("keeps a circuit's state unless its settings change", async () => {
    const { context } = await startWith({ 'application.yml': file('circuit-breaker.reset-timeout: 1s') });
    const stateAfter = async (users: string) => (
      rewrite(file(users)),
      await context.refresh(),
      context.circuits()[0]!.state
    );
    context.circuits()[0]!.forceOpen();
    expect(await stateAfter('circuit-breaker.reset-timeout: 1000, read-timeout: 5')).toBe('open');
    expect(await stateAfter('circuit-breaker.reset-timeout: 2s')).toBe('closed');
  });

  it.each([file('timeout: 2', 'url: a, timout: 1'), file('timeout: 2', ''), 'a: ['])(
    'applies all or nothing %#',
    async (broken) => {
      const { context, values, log } = await startWith(
        { 'application.yml': file('timeout: 1') },
        { clients: [Users, Orders] },
      );
      rewrite(broken);
      await expect(context.refresh()).rejects.toThrow(FeignConfigError);
      expect([values().timeout, log.warnings]).toEqual([1, [expect.stringContaining('the old ones stay')]]);
    },
  );

  it('watches a file that is changed, broken, replaced or new', async () => {
    const { values, log } = await startWith(
      { 'application.yml': file('timeout: 1') },
      { watch: true, clients: [Users, Orders] },
    );
    rewrite(file('timeout: 22'));
    await until(() => values().timeout === 22);
    rewrite('a: [');
    await until(() => log.warnings.length > 0);
    writeFileSync('next', file('timeout: 3'));
    renameSync('next', 'application.yml');
    await until(() => values().timeout === 3);
    writeFileSync('application.properties', 'feign.client.config.users.timeout=4');
    await until(() => values().timeout === 4);
  });

  it('watches a symlink that is swapped, as in a Kubernetes ConfigMap', async () => {
    workIn({ '..v1/application.yml': file('timeout: 1'), '..v2/application.yml': file('timeout: 2') });
    symlinkSync('..v1', '..data');
    symlinkSync('..data/application.yml', 'application.yml');
    const { context } = await startFeign({ clients: [Users], watch: true });
    symlinkSync('..v2', '..next');
    renameSync('..next', '..data');
    await until(() => context.describe('users').settings.timeout?.value === 2);
  });
});

describe('watching', () => {
  it('sees a change made during start-up', async () => {
    const defaultConfiguration = class {
      configure = () => sleep(30).then(() => (rewrite(file('url: new')), {}));
    };
    const { values } = await startWith({ 'application.yml': file('url: old') }, { watch: true, defaultConfiguration });
    expect(values().url).toBe('http://old');
    await until(() => values().url === 'http://new');
  });

  it('waits for the content of an emptied file', async () => {
    const { values } = await startWith({ 'application.yml': file('url: old') }, { watch: true });
    rewrite('');
    await sleep(800);
    expect(values().url).toBe('http://old');
    rewrite(file('url: new'));
    await until(() => values().url === 'http://new');
  });
});
