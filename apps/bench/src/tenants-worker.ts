import assert from 'node:assert/strict';
import dns from 'node:dns';
import { setTimeout as sleep } from 'node:timers/promises';
import { Get } from '@nestjs/common';
import { BaseUrl, Feign, FeignClient, FeignContext, remote } from 'nestjs-feign';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { register } from 'prom-client';
import { startWithDashboard, type TransportName } from './client.js';
import { inLanes } from './lanes.js';
import { answerParent } from './processes.js';

const COUNT = 10_000;
const WARM_UP = 1000;
/** Twice the default window and reset time of a circuit, after which an idle origin is forgotten. */
const FORGOTTEN_AFTER = 31_000;

@FeignClient('tenants')
abstract class TenantClient {
  @Get('items/42?fields=name')
  find(@BaseUrl() url?: string): Promise<{ id: number }> {
    return remote(url);
  }
}

export interface TenantsQuestion {
  url: string;
  kind: 'tenants' | 'origins';
  transport: TransportName;
}

async function heap(): Promise<number> {
  for (let turn = 0; turn < 3; turn++) await sleep(100).then(() => globalThis.gc!());
  return process.memoryUsage().heapUsed;
}

// Each origin has a name of its own, and all lead to the one server on loopback.
const { lookup } = dns;
dns.lookup = ((_: string, ...rest: [object, () => void]) => lookup('127.0.0.1', ...rest)) as typeof lookup;

/** The heap before, at the height, and after. The dashboard and the metrics are on. */
answerParent(async ({ url, kind, transport }: TenantsQuestion) => {
  registerFeignMetrics();
  const { app, look } = await startWithDashboard(TenantClient, {
    url,
    transport,
    idleTimeout: '1s',
    cache: { ttl: '1m', maxSize: '64KB' },
  });
  const [context, shared] = [app.get(FeignContext), app.get(TenantClient)];
  async function serve(first: number, count: number): Promise<number> {
    const tenants: TenantClient[] = [];
    await inLanes(8, count, async (index) => {
      const name = `tenant-${first + index}`;
      const client = kind === 'origins' ? shared : await context.create(TenantClient, {}, { id: name });
      tenants.push(client);
      assert.equal(
        (await client.find(kind === 'origins' ? url.replace('127.0.0.1', `${name}.test`) : undefined)).id,
        42,
      );
    });
    await Promise.all([look(), register.metrics()]);
    const height = await heap();
    if (kind === 'origins') await sleep(FORGOTTEN_AFTER);
    else for (const tenant of tenants.splice(0)) await Feign.close(tenant);
    return height;
  }
  await serve(COUNT, WARM_UP);
  const before = await heap();
  const sizes = [before, await serve(0, COUNT), await heap()];
  // V8 does not shrink the table of a WeakMap, so only a second round tells that from a leak.
  if (kind === 'tenants') await serve(2 * COUNT, COUNT);
  return kind === 'tenants' ? [...sizes, await heap()] : sizes;
});
