import { describe, expect, it } from '@jest/globals';
import { startError } from '../support/apps.js';
import { failure, until } from '../support/clients.js';
import { type EurekaEntry, eurekaWith } from '../support/eureka.js';
import { answersOf, named, startOrders } from '../support/instances.js';
import { json, reply, serve } from '../support/server.js';

const ZONE = 'eureka.client.service-url.defaultZone';
const balancer = (keys: string): string => `feign.client.config.default.load-balancer: { ${keys} }`;

/** The instances answer a and b. */
async function setUp(given: Partial<EurekaEntry>[], ...lines: string[]) {
  const servers = await named('a', 'b');
  const entries = given.map((entry, index) => ({
    app: 'ORDER-SERVICE',
    vipAddress: 'order-service',
    port: servers[index]!.port,
    ...entry,
  }));
  const registry = await serve(eurekaWith(entries));
  return { ...(await startOrders([`${ZONE}: ${registry.url}/eureka`, ...lines])), servers, entries, registry };
}

describe('Eureka', () => {
  it.each([{ vipAddress: 'ORDER-SERVICE', app: 'OTHER' }, { vipAddress: 'Order-Service' }])(
    'finds %j too',
    async (entry) => {
      expect(await answersOf((await setUp([{}, entry])).client)).toBe('aabb');
    },
  );

  it('compares zones in any case', async () => {
    expect(await answersOf((await setUp([{}, { metadata: { zone: 'West' } }], balancer('zone: wEST'))).client)).toBe(
      'bbbb',
    );
  });

  it('takes an empty weight for 1', async () => {
    expect(await answersOf((await setUp([{}, { metadata: { weight: '' } }], balancer('rule: weighted'))).client)).toBe(
      'aabb',
    );
  });

  it('warns when it calls an instance that has another VIP address', async () => {
    const { client, warnings } = await setUp([{ vipAddress: 'order-service-canary' }]);
    expect([await client.get(), warnings]).toEqual([
      'a',
      [expect.stringContaining('with the address order-service-canary')],
    ]);
  });

  it('is told from a wrong URL', async () => {
    const { client, warnings } = await startOrders([`${ZONE}: ${(await serve(reply(404))).url}`]);
    await failure(client.get());
    expect(warnings).toEqual([expect.stringContaining('usually ends in /eureka')]);
  });

  it.each([[[]], [[{ vipAddress: 'order-service-canary' }]]])(
    'has failed if vips/ answers 503 and apps/ has only %j',
    async (entries) => {
      const { client, warnings, registry } = await setUp(entries);
      const { handler } = registry;
      registry.handler = (...args) => (args[1].url.includes('/vips/') ? reply(503) : handler)(...args);
      await failure(client.get());
      expect(warnings).toEqual([expect.stringContaining('answered 503')]);
    },
  );

  it('shows its URL, without the password', async () => {
    const { context } = await startOrders([`${ZONE}: http://ann:hunter2@127.0.0.1:1/eureka`]);
    expect(context.describe('order-service').registry).toMatchObject({
      url: [expect.stringMatching(/^http:\/\/[^2]*127.0.0.1:1\/eureka$/)],
    });
  });

  it("has Spring's default address if its keys name none, and no other registry is set up", async () => {
    const registryOf = async (...lines: string[]) =>
      (await startOrders(['eureka.client.enabled: true', ...lines])).context.describe('order-service').registry;
    expect(await registryOf()).toMatchObject({ name: 'eureka', url: ['http://localhost:8761/eureka'] });
    expect(await registryOf('spring.cloud.consul.host: 127.0.0.1')).toMatchObject({ name: 'consul' });
    expect(await startError(registryOf('eureka.client.fetch-registry: false'))).toContain('it has no URL');
  });

  it.each([
    'eureka.client: { region: eu, availability-zones.eu: one }',
    'eureka.client.fetch-registry: false',
    'spring.cloud.discovery.enabled: false',
  ])('warns of %s', async (line) => {
    expect((await setUp([], line)).warnings).toEqual([expect.stringMatching(/^application.yml:2: the Spring key/)]);
  });
});

describe('when Eureka knows nobody, the last list', () => {
  async function emptied(keys = '') {
    const started = await setUp([{}], balancer(`refresh-interval: 10, ${keys}`));
    await started.client.get();
    started.entries.length = 0;
    await until(() => started.warnings.length > 0);
    return started;
  }
  const reasonOf = (calling: Promise<unknown>) => calling.catch(({ reason }: { reason?: string }) => reason);

  it('stays, with one warning, though its instance answers with an error', async () => {
    const { client, warnings, servers, registry } = await emptied();
    servers[0]!.handler = json({}, 500);
    await expect(client.get()).rejects.toMatchObject({ status: 500 });
    const before = registry.requests.length;
    await until(() => registry.requests.length > before + 6);
    servers[0]!.handler = json('a');
    expect([await client.get(), warnings]).toEqual(['a', [expect.stringContaining('stays for up to 60 s')]]);
  });

  it('goes after keepOnEmpty', async () => {
    const { client } = await emptied('keep-on-empty: 200ms');
    await until(async () => (await reasonOf(client.get())) !== 'a');
    expect(await reasonOf(client.get())).toBe('no-instances');
  });

  it('goes when its instances no longer answer', async () => {
    const { client, servers } = await emptied();
    await servers[0]!.stop();
    await failure(client.get());
    expect(await reasonOf(client.get())).toBe('no-instances');
  });

  it('goes at once if Eureka lists its instances as down', async () => {
    const { client, entries, warnings } = await setUp([{}], balancer('refresh-interval: 10'));
    await client.get();
    entries[0]!.status = 'DOWN';
    await until(async () => (await reasonOf(client.get())) === 'no-instances');
    expect(warnings).toEqual([]);
  });
});
