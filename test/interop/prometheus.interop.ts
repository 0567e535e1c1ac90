import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { Registry } from 'prom-client';
import { Api } from '../support/api.js';
import { folderWith } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { connect, failure, until } from '../support/clients.js';
import { reply, serve } from '../support/server.js';
import { daemon, freePort } from './daemon.js';

/** Runs what `npm start -- --serve` runs, and gives the address that it prints. */
async function startDemo(): Promise<URL> {
  execFileSync('npx', ['nest', 'build', 'tour']);
  const demo = spawn(process.execPath, ['dist/apps/tour/src/main.js', '--serve'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  afterTest(() => (demo.kill(), once(demo, 'close')));
  let output = '';
  demo.stdout.on('data', (chunk) => (output += String(chunk)));
  await until(() => output.includes('Metrics:'));
  return new URL(/Dashboard: (\S+)/.exec(output)![1]!);
}

/** Starts a Prometheus that scrapes the host, and gives the function that asks it for a number. */
async function startPrometheus(host: string): Promise<(query: string) => Promise<number>> {
  const port = await freePort();
  const job = { job_name: 'demo', scrape_interval: '500ms', static_configs: [{ targets: [host] }] };
  const folder = folderWith({ 'prometheus.yml': JSON.stringify({ scrape_configs: [job] }) });
  const flags = [`--config.file=${join(folder, 'prometheus.yml')}`, `--storage.tsdb.path=${join(folder, 'data')}`];
  afterTest(await daemon('prometheus', [...flags, `--web.listen-address=127.0.0.1:${port}`], port));

  return async (query) => {
    const response = await fetch(`http://127.0.0.1:${port}/api/v1/query?${new URLSearchParams({ query }).toString()}`);
    const answer = response.ok
      ? ((await response.json()) as { data: { result: { value: [number, string] }[] } })
      : undefined;
    return Number(answer?.data.result[0]?.value[1]);
  };
}

it('shows a first burst of failures in increase()', async () => {
  const registry = new Registry();
  afterTest(registerFeignMetrics(registry));
  const { client } = await connect(Api, { circuitBreaker: { volumeThreshold: 5, resetTimeout: '1h' } }, reply(500));
  const exporter = await serve(async (response) =>
    response.writeHead(200, { 'Content-Type': registry.contentType }).end(await registry.metrics()),
  );
  const valueOf = await startPrometheus(new URL(exporter.url).host);
  await until(async () => (await valueOf('up')) === 1);

  for (let call = 0; call < 8; call++) await failure(client.get());
  const failures = 'resilience4j_circuitbreaker_calls_seconds_count{name="Api#get",kind="failed"}';
  const refusals = 'feign_rejections_total{name="Api#get",reason="circuit-open"}';
  await until(async () => (await valueOf(refusals)) === 3);
  // Prometheus extrapolates, so the figures may be higher than the counts.
  expect(await valueOf(`increase(${failures}[1m])`)).toBeGreaterThanOrEqual(5);
  expect(await valueOf(`increase(${refusals}[1m])`)).toBeGreaterThanOrEqual(3);
}, 60_000);

it('is scraped by Prometheus, and passes promtool', async () => {
  const demo = await startDemo();
  expect(await (await fetch(demo)).text()).toContain('<title>Feign clients</title>');
  const valueOf = await startPrometheus(demo.host);
  await until(async () => (await valueOf('feign_instances{name="users",state="ejected"}')) === 1);
  await until(
    async () => (await valueOf('rate(resilience4j_circuitbreaker_calls_seconds_count{kind="successful"}[5s])')) > 0,
  );
  expect(await valueOf('sum(resilience4j_circuitbreaker_state{name="InventoryClient#stock"})')).toBe(1);
  expect(
    await valueOf(
      'histogram_quantile(0.5, rate(http_client_requests_seconds_bucket{clientName="InventoryClient",http_status_code="200"}[5s]))',
    ),
  ).toBeGreaterThan(0);

  const input = await (await fetch(new URL('/metrics', demo))).text();
  const { stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
  // Its one remark is on the style of Feign's own label `clientName`, which dashboards for Feign depend on.
  expect(new Set((stdout + stderr).trim().split('\n'))).toEqual(
    new Set(["http_client_requests_seconds label names should be written in 'snake_case' not 'camelCase'"]),
  );
}, 120_000);
