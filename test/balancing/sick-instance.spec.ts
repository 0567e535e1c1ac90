import { describe, expect, it, jest } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, failure, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { type Handler, hang, json, reset, serve, type TestServer } from '../support/server.js';

const RULE_NAMES = ['round-robin', 'random', 'weighted', 'least-loaded'] as const;

describe.each(TRANSPORTS)('one sick instance, on %s', (transport) => {
  const balanced = (servers: { url: string }[], settings: ClientSettings = {}) =>
    build(Api, {
      transport,
      ...settings,
      loadBalancer: { servers: servers.map(({ url }) => url), ...settings.loadBalancer },
    });

  /** Starts calls one after another, without waiting for any that hangs. */
  async function offer(count: number, hung: TestServer, call: () => Promise<unknown>): Promise<unknown[]> {
    const errors: unknown[] = [];
    for (let turn = 0; turn < count; turn++) {
      let hasEnded = false;
      const before = hung.requests.length;
      void call()
        .catch((error: unknown) => errors.push(error))
        .finally(() => (hasEnded = true));
      while (!hasEnded && hung.requests.length === before) await sleep(1);
    }
    return errors;
  }

  it.each(RULE_NAMES)('that never answers does not fill the bulkhead, under %s', async (rule) => {
    // By chance, `random` could choose one instance ten times before any other has answered.
    let seed = 1;
    const random = jest.spyOn(Math, 'random').mockImplementation(() => (seed = (seed * 48_271) % 65_537) / 65_537);
    afterTest(() => random.mockRestore());
    const servers = [await serve(hang), await serve(), await serve()];
    const client = balanced(servers, { bulkhead: { maxConcurrent: 10 }, loadBalancer: { rule } });
    expect(await offer(120, servers[0]!, () => client.get())).toEqual([]);
    expect(servers[0]!.requests.length).toBeLessThan(10);
  });

  it('is left alone even if its callers give up first, and is used again once it answers', async () => {
    const servers = [await serve(hang), await serve(), await serve()];
    const client = balanced(servers);
    const call = () => client.get({ signal: AbortSignal.timeout(200) }).catch(() => 'gave up');
    for (let turn = 0; turn < 30; turn++) await call();
    expect(servers[0]!.requests.length).toBeLessThanOrEqual(4);
    servers[0]!.handler = json('back');
    await until(async () => (await call()) === 'back');
  });

  it('is not what long polls to all instances are taken for', async () => {
    const polling: Handler = (response, { url }) => url.endsWith('poll') || response.end();
    const servers = await Promise.all(times(3, () => serve(polling)));
    const client = balanced(servers);
    for (let turn = 0; turn < 12; turn++) void client.find('poll').catch(() => undefined);
    await until(() => servers.every(({ requests }) => requests.length === 4));
    for (let turn = 0; turn < 12; turn++) await client.find('quick');
    expect(servers.map(({ requests }) => requests.length)).toEqual([8, 8, 8]);
  });

  it('that is replaced in the registry costs no call, and the registry is not flooded', async () => {
    const [first, second] = [await serve(json('first')), await serve(json('second'))];
    const instances = jest.fn(() => [{ url: first.url }]);
    const client = build(Api, { transport, loadBalancer: { discovery: { instances } } });
    expect(await client.get()).toBe('first');
    await first.stop();
    instances.mockReturnValue([{ url: second.url }]);
    expect(await client.get()).toBe('second');

    await second.stop();
    const start = Date.now();
    for (let turn = 0; turn < 30; turn++) await failure(client.get());
    expect(instances.mock.calls.length).toBeLessThanOrEqual(3 + (Date.now() - start) / 1000);
  });

  it('is left for a POST with an idempotency key, which all attempts of the call share', async () => {
    const servers = [await serve(reset), await serve()];
    const client = balanced(servers, { idempotencyKey: true, methods: { put: { idempotencyKey: 'X-Key' } } });
    await client.post('a');
    await client.post('b', { headers: { 'Idempotency-Key': 'own' } });
    const [tried, answered] = servers.map(({ requests }) => requests.map(({ headers }) => headers['idempotency-key']));
    expect([tried, answered]).toEqual([answered, [expect.stringMatching(/^[\da-f-]{36}$/), 'own']]);
    await client.put('c');
    expect(servers[1]!.last.headers['x-key']).not.toBe(answered![0]);
    expect(servers[1]!.last.headers['x-key']).toHaveLength(36);
  });
});
