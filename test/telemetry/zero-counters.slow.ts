import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { type ClientSettings, remote } from 'nestjs-feign';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { Registry } from 'prom-client';
import { afterTest } from '../support/cleanup.js';
import { build, type Class, sleep } from '../support/clients.js';
import { serve } from '../support/server.js';

/** The totals are the process's, so each test has a class of its own name. */
function declare(name: string, methodCount = 1): Class<Record<string, () => Promise<unknown>>> {
  const type = class {};
  Object.defineProperty(type, 'name', { value: name });
  for (let index = 0; index < methodCount; index++) {
    const descriptor = { value: (): unknown => remote() };
    Object.defineProperty(type.prototype, `m${index}`, descriptor);
    Get()(type.prototype, `m${index}`, descriptor);
  }
  return type as never;
}

function watched(options?: { buckets: number[] }) {
  const registry = new Registry();
  afterTest(registerFeignMetrics(registry, options));
  return async (pattern: RegExp) => (await registry.metrics()).split('\n').filter((line) => pattern.test(line));
}

const url = 'http://127.0.0.1:1';
const GUARDED: ClientSettings = {
  ...{ timeout: '1s', bulkhead: { maxConcurrent: 1 }, rateLimit: { limit: 1 }, cache: { ttl: '1m' } },
  loadBalancer: { servers: [url] },
};

describe('counters start at zero', () => {
  it.each(['Before', 'After'])("for each of a method's features, if it is built %s registering", async (name) => {
    const buildClient = () => build(declare(name), GUARDED, () => ({ m0: () => 0 }));
    if (name === 'Before') buildClient();
    const scrape = watched();
    if (name === 'After') buildClient();

    const lines = await scrape(new RegExp(`(_total|_count)\\{.*"${name}#m0"`));
    expect(lines.map((line) => line.replace(/\w+="\w+#m0",?|\w+=|"/g, '')).sort()).toEqual([
      ...['hit', 'miss', 'revalidated', 'stale'].map((outcome) => `feign_cache_lookups_total{${outcome}} 0`),
      'feign_fallbacks_total{} 0',
      ...['bulkhead-full', 'circuit-open', 'no-instances', 'rate-limited'].map(
        (why) => `feign_rejections_total{${why}} 0`,
      ),
      ...['failed', 'ignored', 'successful'].map(
        (kind) => `resilience4j_circuitbreaker_calls_seconds_count{${kind}} 0`,
      ),
      'resilience4j_circuitbreaker_not_permitted_calls_total{not_permitted} 0',
      ...['failed_with', 'failed_without', 'successful_with', 'successful_without'].map(
        (kind) => `resilience4j_retry_calls_total{${kind}_retry} 0`,
      ),
      ...['failed', 'successful', 'timeout'].map((kind) => `resilience4j_timelimiter_calls_total{${kind}} 0`),
    ]);
  });

  it('only for the features that are on', async () => {
    const scrape = watched();
    build(declare('Plain'), { url });
    expect(await scrape(/Plain#/)).toEqual(Array(4).fill(expect.stringMatching(/^resilience4j_retry_calls_total/)));
  });

  it("in a big client, only with a method's first call", async () => {
    const scrape = watched();
    const client = build(declare('Big', 51), { url: (await serve()).url });
    build(declare('Small', 50), { url });
    expect([(await scrape(/Big#/)).length, (await scrape(/Small#/)).length]).toEqual([0, 200]);
    await client.m7!();
    expect(await scrape(/Big#.* 0$/)).toEqual(Array(3).fill(expect.stringContaining('Big#m7')));
  });

  it('in OpenTelemetry too, without a false call in a histogram', async () => {
    class Reader extends MetricReader {
      protected onShutdown = () => Promise.resolve();
      protected onForceFlush = () => Promise.resolve();
    }
    const reader = new Reader();
    build(declare('Traced'), GUARDED, () => ({ m0: () => 0 }));
    afterTest(instrumentFeign({ meterProvider: new MeterProvider({ readers: [reader] }) }));

    const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0]!;
    const pointsOf = (name: string) => metrics.find(({ descriptor }) => descriptor.name === name)?.dataPoints;
    expect(pointsOf('feign.fallbacks')).toMatchObject([{ attributes: { name: 'Traced#m0' }, value: 0 }]);
    expect(pointsOf('resilience4j.circuitbreaker.calls')).toBeUndefined();
  });
});

describe('buckets', () => {
  it('apply to their own registry', async () => {
    const [own, usual] = [watched({ buckets: [0.001, 600] }), watched()];
    const server = await serve((response) => sleep(5).then(() => response.end()));
    await build(declare('Report'), { url: server.url, circuitBreaker: { enabled: true } }).m0!();

    for (const series of [/requests_seconds_bucket.*"Report"/, /calls_seconds_bucket.*Report#m0.*successful/]) {
      const counts = (await own(series)).map((line) => line.replace(/.*le="(.*)"\}/, '$1'));
      expect(counts).toEqual(['0.001 0', '600 1', '+Inf 1']);
      expect(await usual(series)).toHaveLength(15);
    }
  });

  it.each([[[]], [[2, 1]], [[1, 1]], [[0]], [[1, Infinity]], [['1']], [30]])('refuse %j', (buckets) => {
    expect(() => watched({ buckets: buckets as number[] })).toThrow('buckets must be seconds in rising order');
  });

  it('are not ignored under a wrong name', () => {
    expect(() => watched({ bucket: [1] } as never)).toThrow("has no option 'bucket'. Did you mean 'buckets'?");
  });
});
