import cluster from 'node:cluster';
import { writeFileSync } from 'node:fs';
import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, type ModuleMetadata } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { FeignContext, FeignModule } from 'nestjs-feign';
import { FeignRegistration, FeignRegistrationModule, type RegistrationOptions } from 'nestjs-feign/cloud';
import { FeignTestingModule } from 'nestjs-feign/testing';
import { listen, setEnvironment, startError, workIn } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { Lines, sleep, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { NACOS_SERVERS, serveNacos } from '../support/nacos.js';
import { deadUrl, type Handler, hang, reply, serve } from '../support/server.js';
import { Orders, startWith } from '../support/settings.js';

@Controller()
class Hello {
  @Get(['', 'items'])
  hello(): string {
    return 'hello';
  }
}

async function register(
  lines: string[],
  options: RegistrationOptions = {},
  { imports = [], adapter }: Pick<ModuleMetadata, 'imports'> & { adapter?: AbstractHttpAdapter } = {},
) {
  workIn({ 'application.yml': ['spring.application.name: order-service', ...lines].join('\n') });
  const modules = [
    FeignModule.forRoot({ clients: lines.length > 0 ? [Orders] : [] }),
    FeignRegistrationModule.register({ leave: { quiet: 0 }, ...options }),
  ];
  const started = await listen({ imports: [...modules, ...imports], controllers: [Hello] }, adapter);
  return { ...started, port: Number(new URL(started.url).port), registration: started.app.get(FeignRegistration) };
}

/** Keeps entries as test/spring/registration.spring.ts finds the real server to. */
async function serveEureka() {
  const entries = new Map<string, Record<string, unknown>>();
  const handler: Handler = (response, { method, url, text }) => {
    if (method === 'POST') {
      const { instance } = JSON.parse(text) as { instance: Record<string, string> };
      entries.set(`${url}/${encodeURIComponent(instance.instanceId!)}`, instance);
      return response.writeHead(204).end();
    }
    return response.writeHead((method === 'DELETE' ? entries.delete(url) : entries.has(url)) ? 200 : 404).end();
  };
  const server = await serve(handler);
  return {
    ...{ entries, server, handler },
    keys: [`eureka.client.service-url.defaultZone: ${server.url}/eureka/`],
    listed: async () => (await until(() => entries.size > 0), [...entries.values()]),
    async beats(count: number) {
      const wanted = server.requests.length + count;
      await until(() => server.requests.length >= wanted);
    },
  };
}
const QUICK = 'eureka.instance.lease-renewal-interval-in-seconds: 0.02';

describe('registration in Eureka', () => {
  it.each([
    ['Express', undefined],
    ['Fastify', new FastifyAdapter()],
  ])('sends the port that %s listens on, and leaves when the application closes', async (_, adapter) => {
    const eureka = await serveEureka();
    const { app, port, log } = await register(eureka.keys, { failFast: true }, { adapter });
    expect([...eureka.entries.values()]).toMatchObject([
      {
        ...{ instanceId: `127.0.0.1:order-service:${port}`, app: 'ORDER-SERVICE', vipAddress: 'order-service' },
        ...{ hostName: '127.0.0.1', status: 'UP', port: { $: port, '@enabled': 'true' } },
        leaseInfo: { renewalIntervalInSecs: 30, durationInSecs: 90 },
      },
    ]);
    await app.close();
    expect([eureka.entries.size, log.warnings]).toEqual([0, []]);
  });

  it("is filled by Spring's keys, below code, files and the environment", async () => {
    const eureka = await serveEureka();
    setEnvironment({ FEIGN_REGISTRATION_ZONE: 'east' });
    const { port } = await register(
      [
        ...eureka.keys,
        'server.port: 8080',
        'eureka.instance: { prefer-ip-address: true, ip-address: 127.0.0.9, appname: shop, status-page-url-path: /info }',
        'eureka.instance.instance-id: "${spring.cloud.client.ip-address}:${server.port}:${random.value}"',
        'eureka.instance.metadata-map: { gitCommit: 007, a: spring, b: spring }',
        'feign.registration: { port: 8443, zone: west, metadata.b: file }',
      ],
      { port: 1, secure: true, weight: 2, metadata: { a: 1, b: 'code' } },
    );
    expect(await eureka.listed()).toMatchObject([
      {
        instanceId: expect.stringMatching(`^127.0.0.1:${port}:[\\da-f]{32}$`),
        ...{ app: 'SHOP', vipAddress: 'order-service', hostName: '127.0.0.9' },
        ...{ port: { '@enabled': 'false' }, securePort: { $: 8443, '@enabled': 'true' } },
        statusPageUrl: 'https://127.0.0.9:8443/info',
        metadata: { gitCommit: '007', a: '1', b: 'file', zone: 'east', weight: '2' },
      },
    ]);
  });

  it('tells of an outage and of a restart once each, and registers again with the latest status', async () => {
    const eureka = await serveEureka();
    const { log, registration } = await register([...eureka.keys, QUICK]);
    await eureka.listed();
    eureka.server.handler = reply(503);
    await eureka.beats(3);
    await registration.setStatus('DOWN');
    eureka.entries.clear();
    eureka.server.handler = eureka.handler;
    expect(await eureka.listed()).toMatchObject([{ status: 'DOWN' }]);
    await registration.setStatus('UP');
    eureka.entries.clear();
    expect(await eureka.listed()).toMatchObject([{ status: 'UP' }]);
    expect(log.warnings).toEqual([expect.stringContaining('answered 503'), expect.stringContaining('has lost')]);
  });

  it('tries again 5 s after a failure, however long the time between heartbeats is', async () => {
    stopClock();
    const eureka = await serveEureka();
    eureka.server.handler = reply(503);
    const { log } = await register([...eureka.keys, 'eureka.instance.lease-renewal-interval-in-seconds: 60']);
    await until(() => log.warnings.length > 0);
    eureka.server.handler = eureka.handler;
    advance(5000);
    expect(await eureka.listed()).toMatchObject([{ status: 'UP' }]);
  });

  it('warns of each Maven token in its entry', async () => {
    const eureka = await serveEureka();
    const lines = [
      '---',
      "spring.application.name: '@artifactId@'",
      "eureka.instance.metadata-map.version: '@project.version@'",
    ];
    const { log } = await register([...eureka.keys, ...lines], { failFast: true });
    expect(log.warnings).toEqual([
      expect.stringContaining('Maven token @artifactId@'),
      expect.stringContaining('Maven token @project.version@'),
    ]);
  });

  it("uses discovery's servers in turn, with its credentials", async () => {
    const { server, listed } = await serveEureka();
    await register([`feign.discovery.eureka: { url: "${await deadUrl()},${server.url}", username: a, password: b }`]);
    await listed();
    expect(server.last.headers.authorization).toBe(`Basic ${btoa('a:b')}`);
  });

  it('follows a reload, and keeps its entry while nothing of it changes', async () => {
    const eureka = await serveEureka();
    const { app } = await register(eureka.keys, { name: 'a', failFast: true });
    async function reload(line: string, requests: number) {
      const before = eureka.server.requests.length;
      writeFileSync('application.yml', [...eureka.keys, line].join('\n'));
      await app.get(FeignContext).refresh();
      await until(() => eureka.server.requests.length >= before + requests);
    }
    await reload('other: 1', 0);
    await reload('feign.registration.zone: west', 1);
    await reload('feign.registration.name: b', 2);
    expect(await eureka.listed()).toMatchObject([{ app: 'B' }]);
    await reload('feign.registration.enabled: false', 1);
    expect(eureka.server.requests.map(({ method }) => method)).toEqual(['POST', 'POST', 'DELETE', 'POST', 'DELETE']);
  });
});

describe('leaving', () => {
  it('waits while requests come, and serves them', async () => {
    const eureka = await serveEureka();
    const { app, url, log } = await register(eureka.keys, { failFast: true, leave: { quiet: '1m', timeout: 1500 } });
    const closing = app.close();
    await until(() => eureka.entries.size === 0);
    expect(await (await fetch(url)).text()).toBe('hello');
    await closing;
    expect(log.warnings).toEqual([expect.stringContaining('leave.timeout')]);
  });

  it('starts the quiet time again with each request', async () => {
    const eureka = await serveEureka();
    const { url, registration, log } = await register(eureka.keys, { failFast: true, leave: { quiet: 1500 } });
    let hasLeft = false;
    const leaving = registration.leave().then(() => (hasLeft = true));
    for (let turn = 0; turn < 20; turn++) await Promise.all([(await fetch(url)).text(), sleep(100)]);
    expect(hasLeft).toBe(false);
    await leaving;
    await registration.setStatus('DOWN');
    expect([eureka.entries.size, log.warnings]).toEqual([0, []]);
  });

  it('is not held up by a silent registry, and neither is start-up', async () => {
    const server = await serve(hang);
    const { app, log } = await register([`feign.discovery.eureka.url: ${server.url}`], { leave: { timeout: 50 } });
    await until(() => server.requests.length > 0);
    await app.close();
    expect(log.warnings).toEqual([expect.stringContaining('cut short'), expect.stringContaining('expires by itself')]);
  });
});

describe.each(Object.entries(NACOS_SERVERS))('registration in Nacos %s', (_, create) => {
  const keysFor = (address: string, more = '') => [
    `spring.cloud.nacos.discovery: { server-addr: "${address}", ${more} }`,
  ];

  it('is found by a client, comes back after a restart, and is absent while it is down', async () => {
    const { nacos, address } = await serveNacos(Object.assign(create(), { users: { ann: 'secret' } }));
    const more =
      'username: ann, password: secret, namespace: ns, group: G, cluster-name: east, heart-beat-interval: 20';
    const { app, port, log, registration } = await register(keysFor(address, more), { weight: 3, zone: 'z' });
    const entry = { port, groupName: 'G', namespaceId: 'ns', clusterName: 'east', weight: 3, metadata: { zone: 'z' } };
    expect(nacos.instances).toMatchObject([entry]);
    expect(await app.get(Orders).get()).toBe('hello');

    nacos.instances = [];
    await until(() => nacos.instances.length > 0);
    await registration.setStatus('DOWN');
    await sleep(60);
    expect(nacos.instances).toEqual([]);
    await registration.setStatus('UP');
    expect(nacos.instances).toMatchObject([entry]);
    await app.close();
    expect([nacos.instances, log.warnings]).toEqual([[], [expect.stringContaining('has lost')]]);
  });

  it("stops start-up with the server's words if it is refused, unless fail-fast is off", async () => {
    const { address } = await serveNacos(create());
    expect(await startError(register(keysFor(address, 'cluster-name: a_b')))).toContain("'clusterName' should be");
    const { log } = await register(keysFor(address, 'cluster-name: a_b, fail-fast: false'));
    await until(() => log.warnings.length > 0);
    expect(log.warnings).toEqual([expect.stringContaining('It is tried again')]);
  });
});

describe('FeignRegistrationModule', () => {
  const EUREKA = 'feign.discovery.eureka.url: http://127.0.0.1:1';
  const NACOS = 'feign.discovery.nacos.url: http://127.0.0.1:1';

  it.each<[string[], object, string]>([
    [[], {}, 'no registry is set up'],
    [['feign.discovery.consul.url: http://127.0.0.1:1'], {}, 'clients use consul'],
    [[EUREKA, '---', 'spring.application.name: ${none:}'], {}, 'needs a name'],
    [[EUREKA], { id: 'a/b' }, 'has a /'],
    [[EUREKA], { prot: 1 }, "Did you mean 'port'?"],
    [
      [EUREKA, 'feign.registration.leave.quiet: soon'],
      {},
      "'registration.leave.quiet' under 'feign' must be a duration",
    ],
    [
      [EUREKA, 'eureka.instance.prefer-ip-address: maybe'],
      {},
      "'eureka.instance.prefer-ip-address' must be true or false",
    ],
    [[NACOS], { metadata: { a: 'x'.repeat(1024) } }, 'at most 1024 characters'],
  ])('stops start-up for %j', async (lines, options, problem) => {
    expect(await startError(register(lines, options))).toContain(problem);
  });

  it('does not promise another attempt when a failure stops start-up', async () => {
    workIn({ 'application.yml': `spring.application.name: a\nfeign.discovery.nacos.url: ${await deadUrl()}` });
    const log = new Lines();
    const imports = [FeignModule.forRoot({ clients: [] }), FeignRegistrationModule.register()];
    const app = (await Test.createTestingModule({ imports }).setLogger(log).compile()).createNestApplication();
    afterTest(() => app.close());
    expect(await startError(app.listen(0, '127.0.0.1'))).toContain('set feign.registration.fail-fast to false');
    expect(log.warnings).toEqual([]);
  });

  it('warns a worker of node:cluster in Nacos, and not one whose id in Eureka has its process id', async () => {
    const replaced = jest.replaceProperty(cluster, 'isWorker', true);
    afterTest(() => replaced.restore());
    const { address } = await serveNacos(NACOS_SERVERS['2.5.1']());
    const inNacos = await register([`feign.discovery.nacos.url: ${address}`]);
    expect(inNacos.log.warnings).toEqual([expect.stringContaining('Run one process for each port')]);
    const inEureka = await register((await serveEureka()).keys, { id: `orders:${process.pid}`, failFast: true });
    expect(inEureka.log.warnings).toEqual([]);
  });

  it('does not take an empty 200 from Nacos for a registration', async () => {
    const { url } = await serve(reply(200));
    expect(await startError(register([`feign.discovery.nacos.url: ${url}`]))).toContain("but not 'ok'");
  });

  it('takes the one of two registries that clients use', async () => {
    const eureka = await serveEureka();
    await register([...eureka.keys, NACOS, 'feign.client.config.default.load-balancer.discovery: eureka']);
    expect(await eureka.listed()).toHaveLength(1);
  });

  it.each(['eureka.client.register-with-eureka: false', 'feign.registration.enabled: false', 'the: test kit'])(
    'sends nothing with %s',
    async (line) => {
      const eureka = await serveEureka();
      const imports = line.includes('test kit') ? [FeignTestingModule] : [];
      const { app, log } = await register([...eureka.keys, line], { failFast: true }, { imports });
      await app.close();
      expect([eureka.server.requests, log.warnings]).toEqual([[], []]);
    },
  );

  it('is named in a warning if its keys are set without it', async () => {
    const { log } = await startWith({ 'application.yml': 'feign.registration.name: a' });
    expect(log.warnings).toEqual([expect.stringContaining('Import FeignRegistrationModule.register()')]);
  });
});
