import { execFile } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import type { TLSSocket } from 'node:tls';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import {
  type ConfigImporter,
  Feign,
  FeignClient,
  type FeignModuleOptions,
  type InvocationHandlerFactory,
  withResponse,
} from 'nestjs-feign';
import { setEnvironment, startFeign, workIn } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { times, until } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { serve } from '../support/server.js';

const rewrite = (text: string): void => writeFileSync('application.yml', text);
const withHeader = (value: string): string =>
  `feign.client.config.default.default-request-headers.X-Version: ${value}\n`;

/** Starts an application with two clients, and lists the client's name for each method that is compiled. */
async function startCounting(file: string, options: FeignModuleOptions = {}) {
  const server = await serve();
  workIn({ 'application.yml': file });
  const compiled: string[] = [];
  const countAs = (name: string): InvocationHandlerFactory => ({
    create() {
      compiled.push(name);
      return (_, next) => next();
    },
  });

  const Shop = declared(Get('${shop.route:items}'));
  FeignClient({ name: 'shop', url: server.url, configuration: { invocationHandlerFactory: countAs('shop') } })(Shop);
  const Other = declared(Get());
  FeignClient({ name: 'other', url: server.url, configuration: { invocationHandlerFactory: countAs('other') } })(Other);
  const started = await startFeign({ clients: [Shop, Other], ...options });

  async function compiledFor(text: string): Promise<string[]> {
    compiled.length = 0;
    rewrite(text);
    await started.context.refresh();
    return [...compiled];
  }
  return { ...started, server, Shop, compiled, compiledFor };
}

describe('a reload compiles', () => {
  const timeout = 'feign.client.config.shop.timeout: 1s\n';

  it('nothing if no setting has changed, and still shows where each is written now', async () => {
    const { context, compiledFor, Shop } = await startCounting(timeout);
    await context.create(Shop, { timeout: 5 });

    expect(await compiledFor(timeout)).toEqual([]);
    expect(await compiledFor('unrelated: 1\nfeign.client.config.shop.timeout: 1000')).toEqual([]);
    expect(context.describe('shop').settings.timeout).toEqual({ value: 1000, source: 'application.yml:2' });
  });

  it('only the client whose settings have changed', async () => {
    const { compiledFor } = await startCounting('');
    expect(await compiledFor(timeout)).toEqual(['shop']);
    expect((await compiledFor(timeout + withHeader('2'))).sort()).toEqual(['other', 'shop']);
  });

  it('a client whose route has a placeholder that has changed', async () => {
    const { compiledFor, app, Shop, server } = await startCounting('');
    expect(await compiledFor('shop.route: goods')).toEqual(['shop']);
    await app.get(Shop).call();
    expect(server.last.url).toBe('/goods');
    await expect(compiledFor('shop.route: ${UNSET}')).rejects.toThrow('${UNSET}');
  });

  it('a client whose proxy comes from a variable that has changed', async () => {
    const file = 'feign.client.config.shop.proxy: env';
    const { compiledFor } = await startCounting(file);
    expect(await compiledFor(file)).toEqual([]);
    setEnvironment({ no_proxy: 'changed.test' });
    expect(await compiledFor(file)).toEqual(['shop']);
  });

  it('no tenant whose template has an unset placeholder that the tenant replaces', async () => {
    const file = 'feign.client.config.shop: { enabled: false, path: "${UNSET}" }';
    const { compiledFor, context, Shop } = await startCounting(file);
    await context.create(Shop, { path: '/tenant' });
    expect(await compiledFor(file)).toEqual([]);
  });
});

describe('a reload of many tenants', () => {
  async function startTenants() {
    const started = await startCounting(withHeader('1'));
    const tenants = await Promise.all(
      times(1200, (index) => started.context.create(started.Shop, {}, { id: `t${index}` })),
    );
    const versionOf = async (index: number) => {
      await tenants.at(index)!.call();
      return started.server.last.headers['x-version'];
    };
    return { ...started, tenants, versionOf };
  }

  it('gives the last tenant the new settings as soon as the first has them', async () => {
    const { context, tenants, server, versionOf } = await startTenants();
    const shownVersion = (id: string) => context.describe(id).settings['defaultRequestHeaders.X-Version']!.value;
    rewrite(withHeader('2'));
    const reloading = context.refresh();
    while (shownVersion('t0') !== '2') await new Promise(setImmediate);

    // The event loop has turned in the middle of the switch.
    expect(shownVersion('t1199')).toBe('1');
    const closing = Feign.close(tenants[1198]!);
    await Promise.all([tenants[1199]!.call(), withResponse(tenants[1196]!).call()]);
    expect(server.requests.map(({ headers }) => headers['x-version'])).toEqual(['2', '2']);

    await Promise.all([reloading, closing]);
    expect([shownVersion('t1197'), await versionOf(1100)]).toEqual(['2', '2']);
    await expect(tenants[1198]!.call()).rejects.toThrow('closed');
  });

  it('changes none if the last one has a mistake', async () => {
    const { context, Shop, versionOf } = await startTenants();
    await context.create(Shop, { url: 'http://127.0.0.1:1' });
    rewrite(`${withHeader('2')}feign.client.config.shop: { http2: true, url: 'https://127.0.0.1:1' }`);

    await expect(context.refresh()).rejects.toThrow('http2');
    expect([await versionOf(0), await versionOf(-1)]).toEqual(['1', '1']);
  });

  it('fits 2,000 of them in a 256 MB heap', async () => {
    const program = fileURLToPath(new URL('reload-tenants.mjs', import.meta.url));
    const { stdout } = await promisify(execFile)(process.execPath, ['--max-old-space-size=256', program]);
    expect(JSON.parse(stdout)).toEqual({ timeouts: [2000], compiledWithoutChange: 0 });
  });
});

it('creates a client while a reload waits for an importer', async () => {
  let answer = (): void => undefined;
  let isSlow = false;
  let isWaiting = false;
  const importer: ConfigImporter = {
    prefix: 'slow',
    async load() {
      if (!isSlow) return [];
      isWaiting = true;
      await new Promise<void>((resolve) => (answer = resolve));
      return [{ name: 'slow', properties: withHeader('2') }];
    },
  };
  const { context, Shop, server } = await startCounting('spring.config.import: slow:x', { importers: [importer] });

  isSlow = true;
  const reloading = context.refresh();
  await until(() => isWaiting);
  const tenant = await context.create(Shop);
  answer();
  await reloading;

  await tenant.call();
  expect(server.last.headers['x-version']).toBe('2');
});

it("sends a tenant's renewed certificate, with watch", async () => {
  const [own, first, renewed] = [certificate('server'), certificate('first'), certificate('renewed')];
  const tls = { ...own, requestCert: true, rejectUnauthorized: false };
  const server = await serve(
    (response) => response.end((response.socket as TLSSocket).getPeerCertificate().subject.CN),
    { tls },
  );
  const { context, Shop, compiled } = await startCounting('', { watch: true });
  const tenant = await context.create(Shop, {
    url: server.url,
    tls: { ca: own.cert, cert: first.certFile, key: first.keyFile },
  });
  expect(String(await tenant.call())).toBe('first');

  compiled.length = 0;
  copyFileSync(renewed.certFile, first.certFile);
  copyFileSync(renewed.keyFile, first.keyFile);
  await until(async () => String(await tenant.call()) === 'renewed');
  expect(compiled).toEqual(['shop']);
});
