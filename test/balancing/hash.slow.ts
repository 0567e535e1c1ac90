import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import type { CallOptions, ClientSettings, LoadBalancerSettings, Transport } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build, Lines, startupError, times, TRANSPORTS } from '../support/clients.js';
import { paceClock } from '../support/clock.js';
import { named, startOrders } from '../support/instances.js';
import { json, reply } from '../support/server.js';

const BY_HEADER = { rule: 'hash', hashOn: { header: 'X-User' } } as const;
const asUser = (user: string): CallOptions => ({ headers: { 'X-User': user } });

/** Answers with the instance that was chosen. Thousands of calls need no sockets. */
const echoingOrigin: Transport = {
  execute: ({ origin }) => Promise.resolve({ status: 200, headers: { 'Content-Type': 'text/plain' }, body: origin }),
};
const urlOf = (index: number): string => `http://127.0.0.1:${1000 + index}`;

function choicesOf(servers: LoadBalancerSettings['servers'], values: readonly string[]): Promise<unknown[]> {
  const client = build(Api, { transport: echoingOrigin, loadBalancer: { ...BY_HEADER, servers } });
  return Promise.all(values.map((value) => client.get(asUser(value))));
}

const countOf = (choices: readonly unknown[], url: string): number => choices.filter((choice) => choice === url).length;

describe('10,000 values over 10 instances', () => {
  const servers = times(10, urlOf);
  const values = times(10_000, (index) => `user-${index}`);

  it('give each its share within 15%, and only the values of one that leaves move', async () => {
    const before = await choicesOf(servers, values);
    for (const url of servers) expect(Math.abs(countOf(before, url) - 1000)).toBeLessThanOrEqual(150);

    const after = await choicesOf(servers.slice(1), values);
    const movedFrom = new Set(before.filter((choice, index) => choice !== after[index]));
    expect([...movedFrom]).toEqual([servers[0]]);
  });

  it('follow the weights', async () => {
    const weights = [0, 1, 3];
    const choices = await choicesOf(
      weights.map((weight, index) => ({ url: urlOf(index), weight })),
      values,
    );
    expect(weights.map((_, index) => Math.round(countOf(choices, urlOf(index)) / 500))).toEqual([0, 5, 15]);
  });
});

it('chooses the same whatever the order of the list', async () => {
  const servers = times(6, (index) => ({ url: urlOf(index), weight: 1 + (index % 2) }));
  const values = fc.array(fc.stringMatching(/^\w{1,20}$/), { minLength: 5 });
  const orders = fc.shuffledSubarray(servers, { minLength: servers.length });
  const property = fc.asyncProperty(orders, values, async (shuffled, users) => {
    expect(await choicesOf(shuffled, users)).toEqual(await choicesOf(servers, users));
  });
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

it('chooses as replicas of earlier releases do', async () => {
  const choices = await choicesOf(times(10, urlOf), ['a', 'b', 'c', 'user-1', 'user-2', '42']);
  expect(choices.map((url) => String(url).at(-1)).join('')).toMatchInlineSnapshot(`"140666"`);
});

describe.each(TRANSPORTS)('on %s', (transport) => {
  async function startThree(loadBalancer: LoadBalancerSettings, settings: ClientSettings = {}) {
    const servers = await named('a', 'b', 'c');
    const client = build(Api, {
      transport,
      ...settings,
      loadBalancer: { servers: servers.map(({ url }) => url), ...loadBalancer },
    });
    const answersTo = async (options?: CallOptions, count = 6) => {
      const answers = new Set<unknown>();
      for (let call = 0; call < count; call++) answers.add(await client.get(options));
      return [...answers].sort() as string[];
    };
    return { client, answersTo, serverOf: (name: string) => servers['abc'.indexOf(name)]! };
  }

  it.each<[LoadBalancerSettings['hashOn'], CallOptions, ClientSettings]>([
    [{ header: 'x-user' }, asUser('ada'), {}],
    [{ cookie: 'sid' }, { headers: { Cookie: 'other=1; sid=ada' } }, {}],
    [{ context: 'user' }, { context: { user: 7 } }, {}],
    [{ query: 'user' }, {}, { defaultQueryParameters: { user: 'ada' } }],
  ])('keeps one value of %j on one instance', async (hashOn, options, settings) => {
    const { answersTo } = await startThree({ rule: 'hash', hashOn }, settings);
    expect(await answersTo(options)).toHaveLength(1);
  });

  it('goes round-robin without the value', async () => {
    expect(await (await startThree(BY_HEADER)).answersTo()).toEqual(['a', 'b', 'c']);
  });

  it('moves a user to one other instance while its own fails', async () => {
    const { answersTo, serverOf } = await startThree(BY_HEADER);
    const [own] = await answersTo(asUser('ada'));
    serverOf(own!).handler = reply(503);

    const others = await answersTo(asUser('ada'));
    expect([others.length, others.includes(own!)]).toEqual([1, false]);
  });

  it('leaves a user with an instance that is only slower than the others', async () => {
    const { client, answersTo, serverOf } = await startThree(BY_HEADER);
    const [own] = await answersTo(asUser('ada'));
    let otherUser = 0;
    while ((await client.get(asUser(`other-${otherUser}`))) === own) otherUser++;

    // A silence of over a second would count as a hang.
    paceClock();
    let release = (): void => undefined;
    const released = new Promise<void>((resolve) => (release = resolve));
    serverOf(own!).handler = (...args) => released.then(() => json(own)(...args));

    const calls = [];
    for (let round = 0; round < 4; round++) {
      calls.push(client.get(asUser('ada')));
      await client.get(asUser(`other-${otherUser}`));
    }
    release();
    expect(new Set(await Promise.all(calls))).toEqual(new Set([own]));
  });
});

describe('its settings', () => {
  const balanced = (loadBalancer: object) => ({
    url: 'lb://orders',
    loadBalancer: { servers: [urlOf(0)], ...loadBalancer },
  });

  it('need exactly one value to hash on', () => {
    expect(startupError(Api, balanced({ rule: 'hash' }))).toContain('needs loadBalancer.hashOn');
    expect(startupError(Api, balanced({ rule: 'hash', hashOn: { header: 'a', query: 'b' } }))).toContain(
      'exclude each other',
    );
  });

  it('warn of hashOn under another rule', () => {
    const logger = new Lines();
    build(Api, { ...balanced({ hashOn: { header: 'a' } }), logger });
    expect(logger.warnings).toEqual([expect.stringContaining('hashOn has no effect')]);
  });

  it('leave the name hash to a component that has it', async () => {
    const [a, b] = await named('a', 'b');
    const components = { hash: { choose: (candidates: readonly object[]) => candidates.at(-1) } };
    const file = `feign.client.config.order-service.load-balancer: { rule: hash, servers: '${a!.url},${b!.url}' }`;
    const { client } = await startOrders([file], { components });
    expect([await client.get(), await client.get()]).toEqual(['b', 'b']);
  });
});
