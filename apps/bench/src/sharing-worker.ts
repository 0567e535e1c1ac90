import assert from 'node:assert/strict';
import type { ClientSettings } from 'nestjs-feign';
import { injectClient } from './client.js';
import { inLanes } from './lanes.js';
import { SMALL } from './payloads.js';
import { answerParent } from './processes.js';

const CALLS = 2000;

/** The requests that reach the server's slow routes during some work. */
async function requestsDuring(url: string, work: () => Promise<unknown>): Promise<number> {
  const count = async (): Promise<number> => Number(await (await fetch(`${url}/count`)).text());
  const before = await count();
  await work();
  return (await count()) - before;
}

/** With one instance of three at 1 s, and two at 10 ms. */
async function tail(urls: string[], rule: 'round-robin' | 'fastest', settings: ClientSettings) {
  const servers = [1000, 10, 10].map((delay, index) => `${urls[index]}/after/${delay}`);
  const client = await injectClient({ transport: 'undici', loadBalancer: { servers, rule }, ...settings });
  const latencies = new Float64Array(CALLS);
  async function call(index: number): Promise<void> {
    const start = performance.now();
    assert.equal((await client.find('42', 'name')).name, SMALL.name);
    latencies[index] = performance.now() - start;
  }
  const requests = await requestsDuring(urls[0]!, () => inLanes(32, CALLS, call));
  return { p99: latencies.sort()[CALLS * 0.99]!, requests };
}

/** How the heap grows, in a cache of 32 MB. */
async function growthAfterMillion(url: string): Promise<number> {
  const client = await injectClient({ url, transport: 'undici', cache: { ttl: '1h' } });
  function used(): number {
    globalThis.gc!();
    const { heapUsed, external } = process.memoryUsage();
    return heapUsed + external;
  }
  const before = used();
  await inLanes(32, 1_000_000, (index) => client.find(String(index), 'name'));
  const growth = used() - before;
  assert.equal((await client.find('0', 'name')).name, SMALL.name);
  return growth;
}

async function measure(urls: string[]) {
  const client = await injectClient({ url: `${urls[0]}/after/10`, transport: 'undici', cache: { enabled: true } });
  return {
    together: await requestsDuring(urls[0]!, () => inLanes(1000, 1000, () => client.find('42', 'name'))),
    plain: await tail(urls, 'round-robin', {}),
    hedged: await tail(urls, 'fastest', { hedge: { delay: '50ms' } }),
  };
}

export type SharingResult = Awaited<ReturnType<typeof measure>>;

answerParent(({ urls, million }: { urls: string[]; million?: true }) =>
  million ? growthAfterMillion(urls[0]!) : measure(urls),
);
