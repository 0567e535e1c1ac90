import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect, it } from '@jest/globals';
import { afterTest } from '../support/cleanup.js';
import { times } from '../support/clients.js';
import { json, serve } from '../support/server.js';
import { daemon, freePort } from './daemon.js';

async function replica(...args: string[]) {
  const child = fork('test/interop/replica.mjs', args, { execArgv: [] });
  afterTest(() => child.kill());
  await once(child, 'message');
  return async (method: string, count = 1) => {
    child.send({ method, count });
    return (await once(child, 'message'))[0] as { results: unknown[]; warnings: string[] };
  };
}

it.each(['node-redis', 'ioredis'])(
  'three replicas with %s share a cache and a limit, and outlive Redis',
  async (library) => {
    const port = await freePort();
    const stopRedis = await daemon('redis-server', ['--bind', '127.0.0.1', '--port', String(port), '--save', ''], port);
    afterTest(stopRedis);
    const server = await serve((...args) => json(args[2])(...args));
    const replicas = await Promise.all(times(3, () => replica(library, String(port), server.url)));
    const all = async (method: string, count?: number) =>
      (await Promise.all(replicas.map((ask) => ask(method, count)))).flatMap(({ results }) => results);
    const passed = (results: unknown[]): number => results.filter((result) => result !== 'rate-limited').length;

    await replicas[0]!('cached');
    expect(await all('cached')).toEqual([1, 1, 1]);
    await replicas[1]!('write');
    expect([(await replicas[2]!('cached')).results, await all('cached')]).toEqual([[3], [3, 3, 3]]);

    expect(passed(await all('limited', 20))).toBe(10);
    const start = Date.now();
    expect(passed(await all('paced', 2))).toBe(6);
    expect(Date.now() - start).toBeGreaterThanOrEqual(590);

    await stopRedis();
    expect(new Set(await all('cached'))).toEqual(new Set([20, 21, 22]));
    // Each keeps to ten, counting those that it has had.
    expect(passed(await all('limited', 20))).toBe(20);
    expect((await replicas[0]!('cached')).warnings).toEqual([
      expect.stringContaining('the cache is skipped'),
      expect.stringContaining('kept locally'),
    ]);
  },
);
