import { expect, it } from '@jest/globals';
import { Get, Param } from '@nestjs/common';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BaseUrl, type ClientSettings, Feign, FeignClient, remote } from 'nestjs-feign';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { Counter, type OpenMetricsContentType, register, Registry } from 'prom-client';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, failure, sleep } from '../support/clients.js';
import { inTurn, json, reply, reset, serve } from '../support/server.js';

/** The totals are the process's, so each test has a class of its own name. */
function declare(name: string) {
  class Client {
    @Get('items/:id')
    find(@Param('id') id: unknown, @BaseUrl() url?: string): Promise<unknown> {
      return remote(id, url);
    }
  }
  Object.defineProperty(Client, 'name', { value: name });
  FeignClient(name.toLowerCase())(Client);
  return Client;
}

async function scrape(registry: Pick<Registry, 'metrics'>): Promise<Record<string, number>> {
  const lines = (await registry.metrics()).matchAll(/^([^#\n].*) (\S+)$/gm);
  return Object.fromEntries([...lines].map(([, series, value]) => [series!, Number(value)]));
}

function watched(): Registry {
  const registry = new Registry();
  afterTest(registerFeignMetrics(registry));
  return registry;
}

const GUARDED: ClientSettings = {
  ...{ timeout: '1m', retry: { maxAttempts: 2 }, circuitBreaker: { volumeThreshold: 3, resetTimeout: '1m' } },
  ...{ bulkhead: { maxConcurrent: 8 }, rateLimit: { limit: 10, period: '1h' } },
};

/** A success after a retry, two failures that open the circuit, and a refusal. */
async function exercise(name: string): Promise<void> {
  const { url } = await serve(inTurn(reply(503), json(1), reset, reset, reply(500)));
  const client = build(declare(name), { ...GUARDED, loadBalancer: { servers: [url] } }, () => ({ find: () => 0 }));
  for (let call = 0; call < 4; call++) await client.find(call);
}

it("has Feign's and Resilience4j's names in Prometheus", async () => {
  const registry = watched();
  await exercise('Stock');
  const name = 'name="Stock#find"';
  const route = 'clientName="Stock",http_method="GET",http_url="/items/{id}",http_status_code';
  expect(await scrape(registry)).toMatchObject({
    [`http_client_requests_seconds_count{${route}="200"}`]: 1,
    [`http_client_requests_seconds_count{${route}="CLIENT_ERROR"}`]: 2,
    [`http_client_requests_seconds_bucket{${route}="503",le="+Inf"}`]: 1,
    [`resilience4j_circuitbreaker_state{${name},state="open"}`]: 1,
    [`resilience4j_circuitbreaker_state{${name},state="closed"}`]: 0,
    [`resilience4j_circuitbreaker_calls_seconds_count{${name},kind="successful"}`]: 1,
    [`resilience4j_circuitbreaker_calls_seconds_count{${name},kind="failed"}`]: 2,
    [`resilience4j_circuitbreaker_buffered_calls{${name},kind="failed"}`]: 2,
    [`resilience4j_circuitbreaker_failure_rate{${name}}`]: 200 / 3,
    [`resilience4j_circuitbreaker_not_permitted_calls_total{${name},kind="not_permitted"}`]: 1,
    [`resilience4j_retry_calls_total{${name},kind="successful_with_retry"}`]: 1,
    [`resilience4j_retry_calls_total{${name},kind="failed_with_retry"}`]: 1,
    [`resilience4j_retry_calls_total{${name},kind="failed_without_retry"}`]: 1,
    [`resilience4j_timelimiter_calls_total{${name},kind="failed"}`]: 3,
    'resilience4j_bulkhead_available_concurrent_calls{name="stock"}': 8,
    'resilience4j_bulkhead_max_allowed_concurrent_calls{name="stock"}': 8,
    'resilience4j_ratelimiter_available_permissions{name="stock"}': 5,
    [`feign_rejections_total{${name},reason="circuit-open"}`]: 1,
    [`feign_fallbacks_total{${name}}`]: 3,
    'feign_instances{name="stock",state="up"}': 0,
  });
});

it('has the same measures in OpenTelemetry', async () => {
  class Reader extends MetricReader {
    protected onShutdown = () => Promise.resolve();
    protected onForceFlush = () => Promise.resolve();
  }
  const reader = new Reader();
  afterTest(instrumentFeign({ meterProvider: new MeterProvider({ readers: [reader] }) }));
  await exercise('Price');
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0]!;
  const valueOf = (name: string, labels: object): unknown =>
    metrics
      .find(({ descriptor }) => descriptor.name === name)
      ?.dataPoints.find(({ attributes }) => JSON.stringify(attributes) === JSON.stringify(labels))?.value;
  const name = 'Price#find';
  expect([
    valueOf('resilience4j.circuitbreaker.state', { name, state: 'open' }),
    valueOf('resilience4j.circuitbreaker.calls', { name, kind: 'failed' }),
    valueOf('resilience4j.retry.calls', { name, kind: 'successful_with_retry' }),
    valueOf('resilience4j.bulkhead.max.allowed.concurrent.calls', { name: 'price' }),
  ]).toMatchObject([1, { count: 2 }, 1, 8]);
});

it('counts slow calls, and has no rate before there are enough', async () => {
  const registry = watched();
  const { url } = await serve((response) => sleep(20).then(() => response.end()));
  const client = build(declare('Slow'), { url, circuitBreaker: { volumeThreshold: 2, slowCallDuration: 5 } });
  const rate = 'resilience4j_circuitbreaker_slow_call_rate{name="Slow#find"}';
  await client.find(1);
  expect(await scrape(registry)).toMatchObject({
    [rate]: -1,
    'resilience4j_circuitbreaker_slow_calls{name="Slow#find",kind="successful"}': 1,
  });
  await client.find(1);
  expect((await scrape(registry))[rate]).toBe(100);
});

it('has no tenant, origin or path value in a label, and keeps its totals when tenants close', async () => {
  const [registry, type, { url, port }] = [watched(), declare('Crm'), await serve(reply(500))];
  const { context } = await startFeign({
    clients: [],
    defaultConfiguration: { ...GUARDED, circuitBreaker: { volumeThreshold: 1 } },
  });
  const tenants = await Promise.all(['acme', 'zeta'].map((id) => context.create(type, {}, { id })));
  for (const tenant of tenants) await failure(tenant.find('kettle', url));
  const [open, failed] = [
    'state{name="Crm#find",state="open"}',
    'calls_seconds_count{name="Crm#find",kind="failed"}',
  ].map((each) => `resilience4j_circuitbreaker_${each}`);
  const series = await scrape(registry);
  expect(Object.keys(series).join()).not.toMatch(new RegExp(`acme|zeta|kettle|127.0.0.1|${port}`));
  expect(series).toMatchObject({
    [open!]: 2,
    [failed!]: 2,
    'resilience4j_bulkhead_max_allowed_concurrent_calls{name="crm"}': 16,
  });
  for (const tenant of tenants) await Feign.close(tenant);
  expect(await scrape(registry).then((after) => [after[open!], after[failed!]])).toEqual([undefined, 2]);
});

it('counts nothing while nothing watches, and can be registered again', async () => {
  const client = build(declare('Quiet'), { url: (await serve()).url });
  registerFeignMetrics()();
  await client.find(1);
  expect(register.getMetricsAsArray()).toEqual([]);
  afterTest(registerFeignMetrics());
  afterTest(registerFeignMetrics());
  await client.find(1);
  expect(
    (await scrape(register))['resilience4j_retry_calls_total{name="Quiet#find",kind="successful_without_retry"}'],
  ).toBe(1);
});

it("works with OpenMetrics and default labels, and leaves a user's metric alone", async () => {
  const registry = new Registry<OpenMetricsContentType>();
  registry.setContentType(Registry.OPENMETRICS_CONTENT_TYPE);
  registry.setDefaultLabels({ application: 'shop' });
  afterTest(registerFeignMetrics(registry));
  await exercise('Open');
  for (let turn = 0; turn < 2; turn++)
    expect((await scrape(registry))['feign_fallbacks_total{name="Open#find",application="shop"}']).toBe(3);

  const taken = new Registry();
  new Counter({ name: 'feign_fallbacks_total', help: 'Own', registers: [taken] });
  expect(() => registerFeignMetrics(taken)).toThrow("already has a metric 'feign_fallbacks_total'");
});

it('counts what the cache has done, by outcome', async () => {
  const registry = watched();
  const client = build(declare('Prices'), { url: (await serve()).url, cache: { ttl: '1h' } });
  for (let call = 0; call < 3; call++) await client.find(1);
  const series = 'feign_cache_lookups_total{code_function_name="Prices#find",feign_cache_outcome';
  expect(await scrape(registry)).toMatchObject({ [`${series}="miss"}`]: 1, [`${series}="hit"}`]: 2 });
});
