import type { IncomingMessage } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { type CanActivate, type ExecutionContext, Inject, Injectable, Module, VersioningType } from '@nestjs/common';
import { FeignDashboardModule } from 'nestjs-feign/dashboard';
import { map } from 'rxjs';
import { request } from 'undici';
import type { Overview } from '../../libs/feign/src/integrations/dashboard/shown.js';
import { failure, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { PLATFORMS, Shop, startDashboard } from '../support/dashboard.js';
import { json } from '../support/server.js';

@Module({ providers: [{ provide: 'KEY', useValue: 'sesame' }], exports: ['KEY'] })
class KeyModule {}

@Injectable()
class KeyGuard implements CanActivate {
  constructor(@Inject('KEY') private readonly key: string) {}

  canActivate(context: ExecutionContext): boolean {
    return context.switchToHttp().getRequest<IncomingMessage>().headers['x-key'] === this.key;
  }
}

const OWN = { 'X-Feign-Dashboard': '1' };
const FORCE = 'action=forceOpen&client=shop&method=Shop%23get';

async function post(url: string, query: string, headers: Record<string, string> = OWN): Promise<number> {
  const { statusCode, body } = await request(`${url}/feign/changes?${query}`, { method: 'POST', headers, reset: true });
  await body.dump();
  return statusCode;
}

const overview = async (url: string, query = ''): Promise<Overview> =>
  (await (await fetch(`${url}/feign/overview?${query}`)).json()) as Overview;

describe.each(PLATFORMS)('the dashboard on %s', (platform) => {
  it("serves one page that may load nothing, whatever the application's prefix, versions and interceptors", async () => {
    const { url } = await startDashboard(platform, { path: 'admin/clients' }, {}, (app) =>
      app
        .setGlobalPrefix('api')
        .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' })
        .useGlobalInterceptors({ intercept: (_, next) => next.handle().pipe(map((data: unknown) => ({ data }))) }),
    );
    const page = await fetch(`${url}/api/admin/clients`);
    expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none';.*frame-ancestors 'none'$/);
    expect(await page.text()).toMatch(/^<!doctype html>/);
    expect(await (await fetch(`${url}/api/admin/clients/overview`)).json()).toMatchObject({ total: 1 });
  });

  it('puts all its routes behind the guards', async () => {
    const { url } = await startDashboard(platform, { guards: [KeyGuard], imports: [KeyModule], allowChanges: true });
    const statuses = async (headers: Record<string, string>) => [
      (await fetch(`${url}/feign`, { headers })).status,
      (await fetch(`${url}/feign/overview`, { headers })).status,
      await post(url, FORCE, { ...OWN, ...headers }),
    ];
    expect([await statuses({}), await statuses({ 'X-Key': 'sesame' })]).toEqual([
      times(3, () => 403),
      times(3, () => 200),
    ]);
  });

  it('makes no change without allowChanges', async () => {
    const { url, shop } = await startDashboard(platform);
    expect([await post(url, FORCE), await shop.get()]).toEqual([403, 'ok']);
  });

  it('makes no change for another site, even one that CORS allows', async () => {
    const { url, shop } = await startDashboard(platform, { allowChanges: true }, {}, (app) =>
      app.enableCors({ origin: true, credentials: true }),
    );
    const others: Record<string, string>[] = [
      {},
      { Origin: url },
      { ...OWN, 'Sec-Fetch-Site': 'cross-site' },
      { ...OWN, 'Sec-Fetch-Site': 'same-site', Origin: url },
      { ...OWN, Origin: 'http://other.test', 'X-Forwarded-Host': 'other.test' },
      { ...OWN, Origin: 'null' },
    ];
    for (const headers of others) expect(await post(url, FORCE, headers)).toBe(403);
    expect(await shop.get()).toBe('ok');
    expect(await post(url, FORCE, { ...OWN, Origin: url })).toBe(200);
  });

  it('forces a circuit, evicts a cache and reloads, and logs each', async () => {
    const { url, shop, server, log } = await startDashboard(
      platform,
      { allowChanges: true },
      { methods: { find: { cache: { ttl: '1h' } } } },
    );
    await shop.find(1);
    for (const query of [FORCE, 'action=evict&client=shop', 'action=reload']) expect(await post(url, query)).toBe(200);
    await shop.find(1);
    expect([await failure(shop.get()), server.requests.length]).toMatchObject([{ reason: 'circuit-open' }, 2]);
    expect(log.warnings.filter((line) => line.startsWith('From the dashboard'))).toHaveLength(3);
    for (const query of ['action=constructor', 'action=evict&client=nobody', 'action=reset&client=shop'])
      expect(await post(url, query)).toBe(400);
  });
});

it('says which client is unwell and why, worst first, and bounds the list', async () => {
  const { url, context, server } = await startDashboard('Express', {}, { auth: { bearer: 'sesame-seed' } });
  const tenants = await Promise.all(times(60, (index) => context.create(Shop, {}, { id: `tenant-${index}` })));
  await tenants[0]!.get();
  server.handler = json({ message: 'disk is full' }, 500);
  for (let call = 0; call < 2; call++) await failure(tenants[59]!.get());

  const { total, clients } = await overview(url, 'settings=shop');
  expect([total, clients.length]).toEqual([61, 50]);
  expect(clients.slice(0, 3)).toMatchObject([
    {
      contextId: 'tenant-59',
      health: 'down',
      reasons: ['The circuit of Shop#get is open.', expect.stringMatching(/^100% .*disk is full$/)],
    },
    { contextId: 'tenant-0', health: 'well', reasons: [] },
    {
      contextId: 'shop',
      health: 'idle',
      settings: { 'auth.bearer': { value: '***', source: 'defaultConfiguration' } },
    },
  ]);
  expect((await overview(url, 'filter=NT-58')).clients).toMatchObject([{ contextId: 'tenant-58' }]);
});

it.each([
  [20, 'unwell'],
  [21, 'well'],
])('finds a client with one outage in %i calls %s, as the line is at 5%%', async (calls, health) => {
  stopClock();
  const settings = { circuitBreaker: { enabled: false }, retry: { maxAttempts: 1 } };
  const { url, shop, server } = await startDashboard('Express', {}, settings);
  for (let call = 1; call < calls; call++) await shop.get();
  server.handler = json({}, 503);
  await failure(shop.get());
  expect((await overview(url)).clients).toMatchObject([{ contextId: 'shop', health }]);
});

it.each([
  [undefined, 'it needs guards'],
  [{ guards: [] }, 'it needs guards'],
  [{ guards: 'none', allowChanges: 'false' }, 'allowChanges must be true or false'],
  [{ guards: 'none', allowChange: true }, "Did you mean 'allowChanges'?"],
  [{ guards: 'none', path: ':any' }, 'its path must be plain'],
])('refuses the options %j', (options, message) =>
  expect(() => FeignDashboardModule.register(options as never)).toThrow(message),
);
