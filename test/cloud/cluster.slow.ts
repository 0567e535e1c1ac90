import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, it } from '@jest/globals';
import { afterTest } from '../support/cleanup.js';
import { until } from '../support/clients.js';
import { serve } from '../support/server.js';

/** Starts two workers that share a port, and waits until both have registered in a stub of Eureka. */
async function startWorkers(variables: Record<string, string> = {}) {
  const ids = new Set<string>();
  const eureka = await serve((response, { method, url, text }) => {
    if (method === 'POST') ids.add((JSON.parse(text) as { instance: { instanceId: string } }).instance.instanceId);
    if (method === 'DELETE') ids.delete(decodeURIComponent(url.split('/').at(-1)!));
    response.writeHead(method === 'POST' ? 204 : 200).end();
  });

  const exec = fileURLToPath(new URL('../spring/nest-orders.js', import.meta.url));
  cluster.setupPrimary({ exec, execArgv: [], silent: true });
  const environment = { FEIGN_DISCOVERY_EUREKA_URL: eureka.url, FEIGN_REGISTRATION_LEAVE_QUIET: '0', ...variables };
  const workers = [cluster.fork(environment), cluster.fork(environment)];

  let log = '';
  for (const worker of workers) {
    afterTest(() => worker.process.kill('SIGKILL'));
    worker.process.stdout!.on('data', (chunk) => (log += String(chunk)));
  }
  await Promise.all(workers.map((worker) => once(worker, 'listening')));
  await until(() => eureka.requests.length >= workers.length);
  return { ids, workers, log: () => log };
}

async function stop(worker: Worker): Promise<void> {
  worker.process.kill('SIGTERM');
  await once(worker.process, 'close');
}

it('warns workers that share an entry, which the first to exit removes', async () => {
  const { ids, workers, log } = await startWorkers();
  await stop(workers[0]!);
  expect([ids.size, log()]).toEqual([0, expect.stringContaining('is a worker of node:cluster')]);
});

it("keeps the host in Eureka with the manual's id for each worker", async () => {
  const id = '${spring.cloud.client.hostname}:orders:${random.value}';
  const { ids, workers, log } = await startWorkers({
    SPRING_APPLICATION_JSON: JSON.stringify({ 'eureka.instance.instance-id': id }),
  });
  await stop(workers[0]!);
  expect([ids.size, log()]).toEqual([1, '']);
});
