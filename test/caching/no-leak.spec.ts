import { AsyncLocalStorage } from 'node:async_hooks';
import { writeFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import Keyv from 'keyv';
import { type ClientSettings, withIncomingHeaders } from 'nestjs-feign';
import { sleep } from '../support/clients.js';
import { json, reply, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const steps = fc.array(
  fc.record({
    action: fc.constantFrom('read', 'read', 'read', 'abort', 'write', 'reload', 'wait'),
    tenant: fc.constantFrom(0, 1, 2),
    user: fc.constantFrom('ann', 'bob'),
    way: fc.constantFrom('interceptor', 'propagation', 'argument'),
  }),
  { minLength: 30, maxLength: 60 },
);

it("nobody ever gets another's reply, or one from before a finished write", async () => {
  let writes = 0;
  const server = await serve(async (response, request, count) => {
    const { method, headers } = request;
    const body = {
      tenant: headers.authorization,
      user: headers['x-user'],
      writes: method === 'GET' ? writes : ++writes,
    };
    const tag = `"${writes}"`;
    await sleep(count % 3);
    if (headers['if-none-match'] === tag) return reply(304)(response, request, count);
    return json(body, 200, { ETag: tag, 'Cache-Control': count % 4 ? 'public, max-age=60' : 'no-cache' })(
      response,
      request,
      count,
    );
  });
  const current = new AsyncLocalStorage<string>();
  const defaultConfiguration: ClientSettings = {
    cache: { store: new Keyv() },
    propagateHeaders: ['x-user'],
    identity: { of: () => current.getStore() ?? '' },
    requestInterceptors: [({ headers }) => headers.set('X-User', current.getStore() ?? headers.get('x-user'))],
  };
  const file = (token: string): string => `feign.client.config.users: { url: '${server.url}', auth.bearer: ${token} }`;
  const { app, context } = await startWith({ 'application.yml': file('t0') }, { defaultConfiguration });
  const tokens = ['t0', 't1', 't2'];
  const clients = [
    app.get(Users),
    await context.create(Users, { auth: { bearer: 't1' } }),
    await context.create(Users, { auth: { bearer: 't2' } }),
  ];
  let [finishedWrites, reads] = [0, 0];

  async function read(tenant: number, user: string, way: string, signal?: AbortSignal): Promise<void> {
    const [expected, least] = [{ tenant: `Bearer ${tokens[tenant]}`, user }, finishedWrites];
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
    for (const { action, tenant, user, way } of all) {
      if (action === 'read' || action === 'abort') {
        running.push(read(tenant, user, way, action === 'abort' ? AbortSignal.timeout(1) : undefined));
      } else if (action === 'write') {
        finishedWrites = ((await clients[tenant]!.put('a')) as { writes: number }).writes;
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
  await fc.assert(property, { seed: 15, numRuns: 25 });
  expect(server.requests.filter(({ method }) => method === 'GET').length).toBeGreaterThan(reads / 10);
});
