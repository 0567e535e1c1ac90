import { AsyncLocalStorage } from 'node:async_hooks';
import { writeFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { Body, Delete, Patch } from '@nestjs/common';
import { createCache } from 'cache-manager';
import fc from 'fast-check';
import Keyv from 'keyv';
import { type ClientSettings, FeignClient, remote, withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { OpenStore } from '../support/caching.js';
import { sleep } from '../support/clients.js';
import { type Handler, json, reply, serve } from '../support/server.js';
import { startWith } from '../support/settings.js';

@FeignClient('users')
class Users extends Api {
  @Patch('items')
  patch(@Body() body: unknown): Promise<unknown> {
    return remote(body);
  }

  @Delete('items')
  remove(@Body() body: unknown): Promise<unknown> {
    return remote(body);
  }
}

const steps = fc.array(
  fc.record({
    action: fc.constantFrom('read', 'read', 'read', 'abort', 'write', 'reload', 'wait'),
    tenant: fc.nat(8),
    user: fc.constantFrom('ann', 'bob'),
    language: fc.constantFrom('de', 'de', 'fr'),
    way: fc.constantFrom('interceptor', 'propagation', 'argument'),
    verb: fc.constantFrom('put', 'post', 'patch', 'remove'),
  }),
  { minLength: 30, maxLength: 60, size: 'max' },
);

function slowStore(): OpenStore {
  let count = 0;
  return Object.assign(new OpenStore(), { before: () => count++ % 5 === 0 && sleep(1) });
}

const STORES = {
  memory: () => 'memory' as const,
  Keyv: () => new Keyv(),
  'cache-manager in layers': () => createCache({ stores: [new Keyv(), new Keyv()] }),
  'a slow store': slowStore,
};

it.each(Object.entries(STORES))(
  "in %s, nobody gets another's reply or one from before a finished write, and every write arrives",
  async (_, createStore) => {
    let writes = 0;
    const inZone =
      (zone: string): Handler =>
      async (response, request, count) => {
        const { method, headers } = request;
        const body = {
          zone,
          tenant: headers.authorization,
          user: headers['x-user'],
          language: headers['accept-language'],
          writes: method === 'GET' ? writes : ++writes,
        };
        const tag = `"${writes}"`;
        await sleep(count % 3);
        if (headers['if-none-match'] === tag) return reply(304)(response, request, count);
        const control = count % 4 ? 'public, max-age=60' : 'no-cache';
        return json(body, 200, { ETag: tag, 'Cache-Control': control, Vary: 'Accept-Language' })(
          response,
          request,
          count,
        );
      };
    const [east, west] = [await serve(inZone('east')), await serve(inZone('west'))];
    const current = new AsyncLocalStorage<string>();
    const language = new AsyncLocalStorage<string>();
    const defaultConfiguration: ClientSettings = {
      cache: { store: createStore() },
      loadBalancer: {
        servers: [
          { url: east.url, zone: 'east' },
          { url: west.url, zone: 'west' },
        ],
        zone: 'east',
      },
      propagateHeaders: ['x-user'],
      identity: { of: () => current.getStore() ?? '' },
      requestInterceptors: [
        ({ headers }) => headers.set('X-User', current.getStore() ?? headers.get('x-user')),
        ({ headers }) => headers.set('Accept-Language', language.getStore()),
      ],
      methods: { post: { idempotent: true }, patch: { idempotencyKey: true } },
    };
    const file = (token: string): string => `feign.client.config.users: { auth.bearer: ${token} }`;
    const { app, context } = await startWith(
      { 'application.yml': file('t0') },
      { clients: [Users], defaultConfiguration },
    );
    const auth = { bearer: 't1' };
    const signing = (token: string): ClientSettings => ({
      auth,
      requestInterceptors: [({ headers }) => headers.set('Authorization', `Bearer ${token}`)],
    });
    const ruling = (index: number): ClientSettings => ({
      auth,
      loadBalancer: { zone: 'none', rule: { choose: (candidates) => candidates[index] } },
    });
    const created: [token: string, zone: string, ClientSettings][] = [
      ['t1', 'east', { auth }],
      ['t1', 'east', { auth, cache: { ttl: '1m' } }],
      ['t2', 'east', { auth: { bearer: 't2' }, cache: { ttl: '1m' } }],
      ['t1', 'west', { auth, loadBalancer: { zone: 'west' } }],
      ['t3', 'east', signing('t3')],
      ['t4', 'east', signing('t4')],
      ['t1', 'east', ruling(0)],
      ['t1', 'west', ruling(1)],
    ];
    const [tokens, zones] = [
      ['t0', ...created.map(([token]) => token)],
      ['east', ...created.map(([, zone]) => zone)],
    ];
    const clients = [app.get(Users), ...(await Promise.all(created.map(([, , own]) => context.create(Users, own))))];
    let [finishedWrites, reads, calledWrites] = [0, 0, 0];

    async function read(tenant: number, user: string, way: string, signal?: AbortSignal): Promise<void> {
      const expected = { tenant: `Bearer ${tokens[tenant]}`, zone: zones[tenant], user, language: language.getStore() };
      const least = finishedWrites;
      const get = (headers = {}) => clients[tenant]!.get({ headers, signal });
      const calling =
        way === 'argument'
          ? get({ 'X-User': user })
          : way === 'propagation'
            ? withIncomingHeaders({ 'x-user': user }, get)
            : current.run(user, get);
      const result = await calling.catch((error: unknown) => (signal ? undefined : error));
      if (result === undefined) return;
      reads++;
      expect(result).toMatchObject(expected);
      expect((result as { writes: number }).writes).toBeGreaterThanOrEqual(least);
    }

    const property = fc.asyncProperty(steps, async (all) => {
      const running: Promise<unknown>[] = [];
      for (const { action, tenant, user, way, verb, ...step } of all) {
        if (action === 'read' || action === 'abort') {
          const signal = action === 'abort' ? AbortSignal.timeout(1) : undefined;
          // Each is followed by the same read of the next tenant, who must not get its reply.
          for (const each of [tenant, tenant, (tenant + 1) % clients.length])
            running.push(language.run(step.language, () => read(each, user, way, signal)));
        } else if (action === 'write') {
          // Writes are all alike, as those that a cache would skip are.
          for (let turn = 0; turn < 2; turn++) {
            finishedWrites = ((await clients[tenant]![verb]('a')) as { writes: number }).writes;
            expect(finishedWrites).toBe(++calledWrites);
          }
        } else if (action === 'reload') {
          writeFileSync('application.yml', file(`t0-${user}`));
          await context.refresh();
          tokens[0] = `t0-${user}`;
        } else {
          await sleep(3);
        }
      }
      await Promise.all(running);
    });
    await fc.assert(property, { seed: 15, numRuns: 6, endOnFailure: true });
    const server = { requests: [...east.requests, ...west.requests] };
    expect(server.requests.filter(({ method }) => method === 'GET').length).toBeGreaterThan(reads / 10);
    expect(server.requests.filter(({ method }) => method === 'GET').length).toBeLessThan(reads);
  },
  120_000,
);
