import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Feign, FeignError, onFeignEvent } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { folderWith } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, collect, times, TRANSPORTS, until } from '../support/clients.js';
import { paceClock } from '../support/clock.js';
import { type Handler, hang, json, reset, serve } from '../support/server.js';

const INSTANCE = fileURLToPath(new URL('../support/instance.js', import.meta.url));

async function startInstance(journal: string, port = 0): Promise<{ child: ChildProcess; port: number }> {
  const child = fork(INSTANCE, [journal, String(port)], { execArgv: [] });
  afterTest(() => child.kill('SIGKILL'));
  const [bound] = (await once(child, 'message')) as [number];
  return { child, port: bound };
}

describe.each(TRANSPORTS)('under faults, on %s', (transport) => {
  it('loses no idempotent call and repeats no POST when a process is killed, and uses it again when it returns', async () => {
    const journal = join(folderWith({ journal: '' }), 'journal');
    const instances = await Promise.all(times(3, () => startInstance(journal)));
    const client = build(Api, {
      transport,
      loadBalancer: { servers: instances.map(({ port }) => `127.0.0.1:${port}`) },
    });
    const answers: unknown[] = [];
    let [isRunning, posts] = [true, 0];
    const load = Promise.all(
      times(12, async () => {
        while (isRunning) {
          answers.push(await client.get());
          await client
            .post(`post-${posts++}`)
            .catch((error: unknown) => expect(error).toMatchObject({ name: 'FeignNetworkError' }));
        }
      }),
    );
    const progress = (count: number, start = answers.length) =>
      Promise.race([load, until(() => answers.length > start + count)]);

    await progress(100);
    instances[0]!.child.kill('SIGKILL');
    await progress(300);
    const { child } = await startInstance(journal, instances[0]!.port);
    await Promise.race([load, until(() => answers.includes(child.pid))]);
    isRunning = false;
    await load;

    const arrived = readFileSync(journal, 'utf8').trim().split('\n');
    expect(new Set(arrived).size).toBe(arrived.length);
    expect(arrived.length).toBeGreaterThan(posts - 30);
  });

  it('settles each of 5,000 calls once, and holds no permit, request or socket afterwards', async () => {
    paceClock();
    const cut: Handler = (response) =>
      response.writeHead(200, { 'Content-Type': 'application/json' }).write('[1,', () => response.destroy());
    const stall: Handler = (response) => response.writeHead(200, { 'Content-Type': 'application/json' }).write('[1,');
    const handlers = [reset, hang, stall, cut, json({}, 500), json({}, 503), ...times(14, () => json([1, 2]))];
    const faults = fc.sample(fc.noBias(fc.constantFrom(...handlers)), { seed: 5, numRuns: 1009 });
    const plans = fc.sample(fc.noBias(fc.record({ kind: fc.nat(2), leave: fc.nat(19) })), { seed: 6, numRuns: 5000 });
    let open = 0;
    const server = await serve((response, request, count) => {
      open++;
      return faults[count % faults.length]!(
        response.on('close', () => open--),
        request,
        count,
      );
    });
    const client = build(Api, {
      ...{
        transport,
        url: server.url,
        readTimeout: 150,
        maxConnections: 24,
        bulkhead: { maxConcurrent: 32, maxQueue: 16 },
      },
      circuitBreaker: { errorThresholdPercentage: 90, resetTimeout: 10 },
    });
    let ended = 0;
    afterTest(onFeignEvent('call', () => ended++));

    const outcomes = new Map<string, number>();
    await Promise.all(
      times(48, async () => {
        for (let plan; (plan = plans.pop());) {
          const controller = new AbortController();
          const options = { signal: controller.signal, timeout: plan.leave === 4 ? 3 : undefined };
          if (plan.leave < 3) setTimeout(() => controller.abort('left'), plan.leave * 3);
          const call = [
            () => client.get(options),
            () => client.post('a', options),
            () => collect(client.stream(options)),
          ][plan.kind]!;
          const outcome = await call().then(JSON.stringify, (error: unknown) =>
            error instanceof FeignError ? error.name : String(error),
          );
          outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
        }
      }),
    );
    expect([...outcomes.keys()].filter((name) => name !== 'FeignRejectedError').sort()).toEqual([
      'FeignNetworkError',
      'FeignResponseError',
      'FeignTimeoutError',
      '[1,2]',
      'left',
    ]);
    expect(ended).toBe(5000);
    await until(() => open === 0);

    server.handler = json('ok');
    expect(await Promise.all(times(48, () => client.put()))).toEqual(times(48, () => 'ok'));
    await Feign.close(client);
    await until(() => server.sockets.size === 0);
  }, 600_000);
});
