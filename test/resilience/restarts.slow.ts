import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { constants, createSecureServer, type Http2ServerRequest, type Http2ServerResponse } from 'node:http2';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { type ClientSettings, FeignNetworkError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { build, sleep, times, until } from '../support/clients.js';
import { open } from '../support/raw.js';

type Fault = 'none' | 'reset before' | 'reset after' | 'cut' | 'refuse';
const FAULTS = fc.sample(
  fc.noBias(
    fc.constantFrom<Fault>('reset before', 'reset after', 'cut', 'refuse', ...times(76, () => 'none' as const)),
  ),
  { seed: 7, numRuns: 997 },
);

/** Four instances that honour idempotency keys in one store. The first hangs, and the others have seeded faults. */
async function startCluster(isHttp2: boolean) {
  const tls = certificate('cluster');
  const [done, journal, faulted] = [new Set<unknown>(), [] as string[], new Set<string>()];
  let [count, hung] = [0, 0];

  async function handle(
    request: IncomingMessage | Http2ServerRequest,
    response: ServerResponse | Http2ServerResponse,
  ): Promise<void> {
    const body = await text(request);
    const breakOff = (code: number = constants.NGHTTP2_INTERNAL_ERROR): unknown =>
      'stream' in request
        ? code === constants.NGHTTP2_REFUSED_STREAM
          ? request.stream.close(code)
          : request.stream.destroy(new Error('fault'))
        : request.socket.resetAndDestroy();
    const fault = faulted.has(body) ? 'none' : FAULTS[count++ % FAULTS.length];
    if (fault !== 'none') faulted.add(body);
    if (fault === 'reset before' || fault === 'refuse')
      return void breakOff(fault === 'refuse' ? constants.NGHTTP2_REFUSED_STREAM : undefined);
    const key = request.headers['idempotency-key'];
    if (key === undefined || !done.has(key)) journal.push(body);
    done.add(key);
    if (fault === 'reset after') return void breakOff();
    const writer = response as ServerResponse;
    writer.writeHead(200, { 'Content-Type': 'text/plain' });
    if (fault === 'cut') writer.write('do', () => breakOff());
    else writer.end('done');
  }

  function start(index: number, port?: number) {
    const listener = (...args: Parameters<typeof handle>): unknown =>
      index === 0 ? hung++ : handle(...args).catch(() => undefined);
    return isHttp2
      ? open(createSecureServer(tls, listener), 'https', port)
      : open(createServer(listener), 'http', port);
  }
  const instances = await Promise.all(times(4, start));
  async function restart(index: number, whileDown: () => Promise<unknown>): Promise<void> {
    await instances[index]!.stop();
    await whileDown();
    instances[index] = await start(index, instances[index]!.port);
  }
  const settings = {
    loadBalancer: { servers: instances.map(({ url }) => url) },
    ...(isHttp2 && { http2: true, tls: { ca: tls.cert } }),
  };
  return { settings, restart, journal, hung: () => hung };
}

describe.each([
  ['axios', false],
  ['undici', false],
  ['undici', true],
] as const)('a rolling restart with seeded faults and a hung instance, on %s, HTTP/2 %s', (transport, isHttp2) => {
  async function run(extra: ClientSettings) {
    const cluster = await startCluster(isHttp2);
    const client = build(Api, {
      transport,
      ...cluster.settings,
      readTimeout: '20s',
      retry: { maxAttempts: 6 },
      ...extra,
    });
    const outcomes = new Map<string, unknown>();
    let [isRunning, posts] = [true, 0];
    // A lane does not wait for a call that hangs.
    const lanes = times(8, async () => {
      while (isRunning) {
        const body = `post-${posts++}`;
        const call = client.post(body).catch((error: unknown) => error);
        await Promise.race([call.then((outcome) => outcomes.set(body, outcome)), sleep(200)]);
      }
    });
    const progress = (start = outcomes.size) => until(() => outcomes.size > start + 150);
    await progress();
    for (const index of [1, 2, 3]) await cluster.restart(index, progress).then(() => sleep(1100));
    isRunning = false;
    await Promise.all(lanes);
    await until(() => outcomes.size + cluster.hung() >= posts);
    expect(cluster.hung()).toBeLessThan(40);
    expect(new Set(cluster.journal).size).toBe(cluster.journal.length);
    return { outcomes: new Map(outcomes), journal: new Set(cluster.journal) };
  }

  it('doubles no POST, and reports none as done that was lost or cut', async () => {
    const { outcomes, journal } = await run({});
    const wrong = [...outcomes].filter(
      ([body, outcome]) => !(outcome instanceof FeignNetworkError) && !(outcome === 'done' && journal.has(body)),
    );
    expect(wrong).toEqual([]);
    expect([...outcomes.values()].some((outcome) => outcome !== 'done')).toBe(true);
  }, 60_000);

  it('loses no POST with an idempotency key', async () => {
    const { outcomes, journal } = await run({ idempotencyKey: true });
    expect([...outcomes].filter(([body, outcome]) => outcome !== 'done' || !journal.has(body))).toEqual([]);
  }, 60_000);
});
