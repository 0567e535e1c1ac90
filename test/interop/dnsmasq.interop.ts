import { describe, expect, it } from '@jest/globals';
import { type Candidate, FeignClient, type LoadBalancerRule } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { TRANSPORTS, until } from '../support/clients.js';
import { json, serve } from '../support/server.js';
import { daemon, freePort } from './daemon.js';

async function dnsmasq(records: string[], port?: number) {
  port ??= await freePort();
  const isolated = ['--no-daemon', '--conf-file=/dev/null', '--no-resolv', '--no-hosts', '--local=/test/'];
  const address = ['--listen-address=127.0.0.1', '--bind-interfaces', `--port=${port}`];
  const stop = await daemon('dnsmasq', [...isolated, ...address, ...records], port);
  afterTest(stop);
  return { port, stop };
}

/** A client of the service with that name. `offered` has what its latest call could choose from. */
async function discover(name: string, port: number, dns: object = {}, settings: object = {}) {
  @FeignClient({ name, contextId: 'found' })
  class Client extends Api {}
  const offered: Pick<Candidate, 'url' | 'weight'>[] = [];
  const rule: LoadBalancerRule = {
    choose(candidates) {
      const sorted = candidates.toSorted((left, right) => left.url.localeCompare(right.url));
      offered.splice(0, Infinity, ...sorted.map(({ url, weight }) => ({ url, weight })));
      return sorted[0];
    },
  };
  const { app, log } = await startFeign({
    clients: [Client],
    defaultConfiguration: { loadBalancer: { rule, refreshInterval: 20 }, retry: { maxAttempts: 1 }, ...settings },
    properties: { 'feign.discovery.dns': { nameServers: `127.0.0.1:${port}`, ...dns } },
  });
  return { client: app.get(Client), offered, log };
}

describe('DNS discovery, against dnsmasq', () => {
  it('reads A records, under a suffix', async () => {
    const server = await serve(json('found'));
    const { port } = await dnsmasq([
      '--host-record=users.shop.test,127.0.0.1',
      '--host-record=users.shop.test,127.0.0.2',
    ]);
    const { client, offered } = await discover('users', port, { suffix: 'shop.test', port: server.port });
    expect(await client.get()).toBe('found');
    expect(offered).toEqual([{ url: server.url }, { url: `http://127.0.0.2:${server.port}` }]);
  });

  it('reads AAAA records', async () => {
    const { port } = await dnsmasq(['--host-record=users.test,::1']);
    // A machine may have no IPv6, so this transport answers with the URL that it was given.
    const transport = { execute: ({ url }: { url: string }) => ({ status: 200, body: url }) };
    const { client } = await discover('users.test:8080', port, {}, { transport });
    expect(String(await client.get())).toBe('http://[::1]:8080/items');
  });

  it('reads the ports and weights of the SRV records of the best priority', async () => {
    const servers = await Promise.all([serve(), serve(), serve()]);
    const [light, heavy, spare] = servers.sort((left, right) => left.url.localeCompare(right.url));
    const record = (rest: string) => `--srv-host=_http._tcp.users.test,pod.test,${rest}`;
    const records = [record(`${light.port},0,1`), record(`${heavy.port},0,3`), record(`${spare.port},1,1`)];
    const { port } = await dnsmasq(['--host-record=pod.test,127.0.0.1', ...records]);
    const { client, offered } = await discover('_http._tcp.users.test', port);
    expect(await client.get()).toBe('ok');
    expect(offered).toEqual([
      { url: light.url, weight: 1 },
      { url: heavy.url, weight: 3 },
    ]);
  });

  it.each(['axios', 'undici'])(
    'checks the certificate against the name, not the address, over %s',
    async (transport) => {
      const tls = certificate('users', 'DNS:users.test');
      const server = await serve(json('secure'), { tls });
      const { port } = await dnsmasq(['--host-record=users.test,other.test,127.0.0.1']);
      const [dns, settings] = [
        { secure: true, port: server.port },
        { transport, tls: { ca: tls.cert } },
      ];
      expect(await (await discover('users.test', port, dns, settings)).client.get()).toBe('secure');
      const { client: impostor } = await discover('other.test', port, dns, settings);
      await expect(impostor.get()).rejects.toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
    },
  );

  describe.each(TRANSPORTS)('over %s', (transport) => {
    const srv = (target: string, port: number, priority = 0) =>
      `--srv-host=_https._tcp.users.test,${target},${port},${priority}`;

    it("checks the certificate of an SRV record's target against the service's name", async () => {
      async function call(name: string): Promise<unknown> {
        const tls = certificate('users', `DNS:${name}`);
        const server = await serve(json('secure'), { tls });
        const { port } = await dnsmasq(['--host-record=elsewhere.test,127.0.0.1', srv('elsewhere.test', server.port)]);
        return (
          await discover('_https._tcp.users.test', port, { secure: true }, { transport, tls: { ca: tls.cert } })
        ).client.get();
      }
      expect(await call('users.test')).toBe('secure');
      await expect(call('elsewhere.test')).rejects.toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
    });

    it('goes on to the next priority when all of the best are down', async () => {
      const spare = await serve(json('spare'));
      const records = [srv('pod.test', await freePort()), srv('pod.test', spare.port, 1)];
      const { port } = await dnsmasq(['--host-record=pod.test,127.0.0.1', ...records]);
      const { client } = await discover('_https._tcp.users.test', port, {}, { transport, retry: {} });
      expect(await client.post()).toBe('spare');
    });

    it('looks a name up again when its TTL ends', async () => {
      const [first, second] = await Promise.all([serve(json('first')), serve(json('second'))]);
      const records = (port: number) => ['--host-record=pod.test,127.0.0.1,1', srv('pod.test', port)];
      const { port, stop } = await dnsmasq(records(first.port));
      const { client } = await discover('_https._tcp.users.test', port, {}, { transport, loadBalancer: {} });
      expect(await client.get()).toBe('first');
      await stop();
      await dnsmasq(records(second.port), port);
      await until(async () => (await client.get()) === 'second');
    });
  });

  it('has no instances for an unknown name', async () => {
    const { client } = await discover('nobody.test', (await dnsmasq([])).port);
    await expect(client.get()).rejects.toMatchObject({ reason: 'no-instances' });
  });

  it('keeps the last list while the name server is down, and follows it once it is back', async () => {
    const [first, second] = await Promise.all([serve(json('first')), serve(json('second'))]);
    const records = (port: number) => [
      '--host-record=pod.test,127.0.0.1',
      `--srv-host=_http._tcp.users.test,pod.test,${port}`,
    ];
    const { port, stop } = await dnsmasq(records(first.port));
    const { client, log } = await discover('_http._tcp.users.test', port);
    expect(await client.get()).toBe('first');
    await stop();
    await until(() => log.warnings.some((warning) => warning.includes('keeping the 1 known')));
    expect(await client.get()).toBe('first');
    await dnsmasq(records(second.port), port);
    await until(async () => (await client.get()) === 'second');
  });
});
