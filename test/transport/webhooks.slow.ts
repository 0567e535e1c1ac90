import { once } from 'node:events';
import { createServer } from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import * as common from '@nestjs/common';
import axios from 'axios';
import { BaseUrl, type ClientSettings, FeignClient, FeignRejectedError, remote } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startError, startFeign } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, type Class, failure, startupError, TRANSPORTS } from '../support/clients.js';
import { serveDns } from '../support/dns.js';
import { recipe } from '../support/recipes.js';
import { json, reply, serve } from '../support/server.js';

const [ALLOWED, FORBIDDEN] = ['127.0.0.1', '127.0.0.2'];
const REFUSED = { name: 'FeignRejectedError', reason: 'address-not-allowed' };

/** A server at the allowed address, and a listener at the forbidden one that counts its connections. Both have one port. */
async function servePair(handler = json('ok', 200, { Connection: 'close' })) {
  const server = await serve(handler);
  const forbidden = { connections: 0 };
  const listener = createServer((socket) => {
    forbidden.connections++;
    socket.destroy();
  });
  await once(listener.listen(server.port, FORBIDDEN), 'listening');
  afterTest(() => listener.close());
  return { server, forbidden, at: (host: string) => `http://${host}:${server.port}` };
}

describe.each(TRANSPORTS)('allowedAddresses on %s', (transport) => {
  const guarded = (url: string, settings: ClientSettings = {}) =>
    build(Api, { url, transport, allowedAddresses: [ALLOWED], ...settings });

  it.each([FORBIDDEN, '2130706434', '0x7f.2', '[::ffff:127.0.0.2]'])('refuses %s at once', async (host) => {
    const { at, forbidden } = await servePair();
    const client = guarded(at(host));
    const errors = [await failure(client.get()), await failure(client.post(Readable.from(['upload'])))];
    expect(errors).toMatchObject([{ ...REFUSED, attempts: 1 }, REFUSED]);
    expect(errors[0]).toBeInstanceOf(FeignRejectedError);
    expect(errors[0]!.message).toContain('is not in allowedAddresses');
    expect(forbidden.connections).toBe(0);
  });

  it('connects to the very address that it has checked, though DNS changes', async () => {
    const { at, forbidden } = await servePair();
    const dns = await serveDns([ALLOWED], [FORBIDDEN]);
    const client = guarded(at('hooks.test'));
    expect([await client.get(), dns.queries]).toEqual(['ok', 1]);
    expect(await failure(client.get())).toMatchObject(REFUSED);
    expect(forbidden.connections).toBe(0);
  });

  it('is needed for that', async () => {
    const { at, forbidden } = await servePair();
    await serveDns([FORBIDDEN]);
    await failure(build(Api, { url: at('hooks.test'), transport }).post());
    expect(forbidden.connections).toBeGreaterThan(0);
  });

  it("uses only the allowed ones of a name's addresses", async () => {
    const { at, forbidden } = await servePair();
    await serveDns([FORBIDDEN, ALLOWED]);
    expect([await guarded(at('hooks.test')).get(), forbidden.connections]).toEqual(['ok', 0]);
  });

  it.each([FORBIDDEN, 'inner.test'])('refuses a redirect to %s', async (host) => {
    const { at, server, forbidden } = await servePair();
    await serveDns([FORBIDDEN]);
    server.handler = reply(302, '', { Location: at(host) });
    expect(await failure(guarded(server.url).get())).toMatchObject(REFUSED);
    expect([server.requests.length, forbidden.connections]).toEqual([1, 0]);
  });

  it('holds for https, for HTTP/2 and for the token endpoint', async () => {
    const own = certificate('localhost');
    const secure = await serve(json('ok'), { tls: own });
    const settings = { tls: { ca: own.cert }, http2: transport === 'undici' };
    expect(await guarded(secure.url, settings).get()).toBe('ok');
    expect(await failure(guarded(secure.url, { ...settings, allowedAddresses: ['public'] }).get())).toMatchObject(
      REFUSED,
    );

    const { at, server, forbidden } = await servePair();
    const oauth2 = { tokenUrl: at(FORBIDDEN), clientId: 'id', clientSecret: 'secret' };
    expect((await failure(guarded(server.url, { auth: { oauth2 } }).get())).message).toContain(
      'not in allowedAddresses',
    );
    expect([server.requests.length, forbidden.connections]).toEqual([0, 0]);
  });

  it('reports a name without an address as a network error', async () => {
    await serveDns([]);
    expect(await failure(guarded('http://gone.test:1').get())).toMatchObject({ name: 'FeignNetworkError' });
  });

  it('opens no circuit, and frees its place in the pool', async () => {
    const { at } = await servePair();
    const client = guarded(at(FORBIDDEN), { maxConnections: 1, circuitBreaker: { volumeThreshold: 1 } });
    for (let call = 0; call < 5; call++) expect(await failure(client.get())).toMatchObject(REFUSED);
  });
});

it.each<[object, string]>([
  [{ proxy: 'http://127.0.0.1:1' }, 'as a proxy hides the address'],
  [{ proxy: 'env' }, 'as a proxy hides the address'],
  [{ transport: axios.create() }, 'as the transport that you handed in hides'],
  [{ transport: { execute: () => ({ status: 200 }) } }, 'as the transport that you handed in hides'],
  [{ allowedAddresses: [] }, 'allowedAddresses is empty'],
  ...['private', 'example.test', '10.0.0.0/33', '10.0.0/8'].map((entry): [object, string] => [
    { allowedAddresses: [entry] },
    'must be public, an IP address, or a range',
  ]),
])('allowedAddresses stops start-up %#', (settings, problem) => {
  expect(startupError(Api, { allowedAddresses: ['public'], ...settings })).toContain(problem);
});

interface Webhooks {
  deliver(url: string, event: object): Promise<void>;
}

describe.each(TRANSPORTS)("the manual's webhook client on %s", (transport) => {
  async function startWebhooks(own: Record<string, string> = { 'allowed-addresses': ALLOWED }) {
    const { WebhooksClient } = recipe<{ WebhooksClient: Class<Webhooks> }>('webhooks.client.ts', {
      '@nestjs/common': common,
    });
    const entries = Object.entries({ transport, ...own }).map(([key, value]) => [
      `feign.client.config.webhooks.${key}`,
      value,
    ]);
    const { app, log } = await startFeign({
      clients: [WebhooksClient],
      defaultConfiguration: { auth: { bearer: 'ours' } },
      properties: Object.fromEntries(entries) as Record<string, string>,
    });
    expect(log.warnings).toEqual([]);
    return app.get(WebhooksClient);
  }

  it('refuses loopback', async () => {
    const server = await serve();
    expect(await failure((await startWebhooks({})).deliver(server.url, {}))).toMatchObject(REFUSED);
    expect(server.connections).toBe(0);
  });

  it('resolves for OK labelled as JSON, and sends no credentials', async () => {
    const server = await serve(reply(200, 'OK', { 'Content-Type': 'application/json' }));
    expect(await (await startWebhooks()).deliver(server.url, { id: 1 })).toBeUndefined();
    expect([server.last.text, server.last.headers.authorization]).toEqual(['{"id":1}', undefined]);
  });

  it('fails for a 301, and keeps the path secret', async () => {
    const server = await serve(reply(301, '', { Location: '/moved' }));
    const error = await failure((await startWebhooks()).deliver(`${server.url}/hooks/T0P`, {}));
    expect([error, server.requests.length]).toMatchObject([{ status: 301 }, 1]);
    expect(error.message).not.toContain('T0P');
  });
});

describe('a webhook client that inherits', () => {
  @FeignClient({ name: 'hooks', configuration: { preset: 'webhook' } })
  class Hooks {
    @common.Post()
    deliver(@BaseUrl() url: string): Promise<void> {
      return remote(url);
    }
  }

  it.each<[ClientSettings, string[]]>([
    [{ auth: { basic: { username: 'a', password: 'b' } } }, ['auth']],
    [{ propagateHeaders: ['x-tenant'] }, ['propagateHeaders']],
    [{ defaultRequestHeaders: { 'X-Api-Key': 'k', 'X-App': 'shop' } }, ['defaultRequestHeaders.X-Api-Key']],
    [{ requestInterceptors: [() => undefined] }, ['requestInterceptors']],
    [{ followRedirects: true, maskPath: true }, ['followRedirects']],
    [{ auth: 'none', readTimeout: '1s' }, []],
  ])('%j is warned of %j', async (defaultConfiguration, settings) => {
    const { log } = await startFeign({ clients: [Hooks], defaultConfiguration });
    expect(log.warnings.map((warning) => /preset webhook, but inherits (\S+)/.exec(warning)?.[1])).toEqual(settings);
  });

  it.each([
    ['default.preset', 'spring', 'its preset webhook is replaced'],
    ['default.allowed-addresses', '127.0.0.0/8', 'but inherits allowedAddresses'],
    ['hooks.methods.deliver.preset', 'spring', "would replace the client's preset webhook"],
  ])('does not lose its check of addresses to %s', async (key, value, problem) => {
    const properties = { [`feign.client.config.${key}`]: value };
    expect(await startError(startFeign({ clients: [Hooks], properties }))).toContain(problem);
  });
});
