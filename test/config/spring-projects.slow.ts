import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import type { FeignModuleOptions } from 'nestjs-feign';
import { HYSTRIX } from '../../libs/feign/src/config/spring/hystrix.js';
import {
  LOAD_BALANCER,
  LOAD_BALANCER_SERVICE,
  NACOS_CLIENT,
} from '../../libs/feign/src/config/spring/load-balancer.js';
import { OPENFEIGN } from '../../libs/feign/src/config/spring/openfeign.js';
import { CONSUL, EUREKA, EUREKA_CLIENT, NACOS } from '../../libs/feign/src/config/spring/registries.js';
import { RESILIENCE4J } from '../../libs/feign/src/config/spring/resilience4j.js';
import { RIBBON, RIBBON_SERVICE } from '../../libs/feign/src/config/spring/ribbon.js';
import { SECURITY } from '../../libs/feign/src/config/spring/security.js';
import { startError } from '../support/apps.js';
import { inTurn, json, serve } from '../support/server.js';
import { type Files, Orders, startWith, Users } from '../support/settings.js';

const SERVERS = 'feign.client.config.order-service.load-balancer.servers: a';
const BREAKER_ON = 'spring.cloud.openfeign.circuitbreaker.enabled: true';

/** Starts a client with a URL and a balanced one. */
async function startBoth(lines: string[], files: Files = {}, options: FeignModuleOptions = {}) {
  const started = await startWith(
    { 'application.yml': lines.join('\n'), ...files },
    { clients: [Users, Orders], ...options },
  );
  const without = (values: object, name: string) =>
    Object.fromEntries(Object.entries(values).filter(([key]) => key !== name));
  return {
    ...started,
    warnings: started.log.warnings,
    users: without(started.values(), 'url'),
    orders: without(started.values('order-service'), 'loadBalancer.servers'),
  };
}

describe('the registries of Spring', () => {
  it.each([
    (address: string) =>
      `spring.cloud.nacos.discovery: { server-addr: '${address}', namespace: dev, group: G, username: ann, password: pw, weight: 2 }`,
    (address: string) =>
      `spring.cloud.nacos: { server-addr: '${address}', username: ann, password: pw, discovery: { namespace: dev, group: G } }`,
  ])('set up Nacos, also from bootstrap.yml %#', async (text) => {
    const hosts = [{ ip: '127.0.0.1', port: (await serve()).port }];
    const registry = await serve(inTurn(json({ accessToken: 'jwt' }), json({ hosts })));
    const { app, context, warnings } = await startBoth([], { 'bootstrap.yml': text(`127.0.0.1:${registry.port}`) });
    expect([await app.get(Orders).get(), warnings, registry.requests[0]!.text]).toEqual([
      'ok',
      [],
      'username=ann&password=pw',
    ]);
    expect(registry.last.url).toContain('serviceName=order-service&groupName=G&namespaceId=dev');
    expect(context.describe('order-service').registry).toEqual({
      name: 'nacos',
      source: expect.stringMatching(/^bootstrap.yml:1 \(spring.*server-addr\)$/),
      url: [registry.url],
      namespace: 'dev',
      group: 'G',
    });
    expect(context.describe('users').registry).toBeUndefined();
  });

  it('set up Consul', async () => {
    const registry = await serve(json([{ Service: { Address: '127.0.0.1', Port: (await serve()).port } }]));
    const { app, warnings } = await startBoth([
      `spring.cloud.consul: { host: 127.0.0.1, port: ${registry.port}, discovery: { acl-token: acl, default-query-tag: v1, prefer-ip-address: true } }`,
    ]);
    expect([await app.get(Orders).get(), warnings]).toEqual(['ok', []]);
    expect(registry.last).toMatchObject({
      url: '/v1/health/service/order-service?passing=true&tag=v1',
      headers: { 'x-consul-token': 'acl' },
    });
  });

  it.each([
    'spring.cloud.nacos.discovery: { server-addr: a, enabled: false }',
    'spring.cloud.consul: { host: a, enabled: false }',
    'spring.cloud: { consul.host: a, discovery.enabled: false }',
    'spring.cloud.nacos.discovery.server-addr: ${UNSET}',
  ])('set up none for %s', async (line) => {
    expect(await startError(startBoth([line]))).toContain('it has no URL');
  });

  it('leave a registry that the file already sets up the chosen one', async () => {
    const { context, warnings } = await startBoth([
      'eureka.client.serviceUrl.defaultZone: http://127.0.0.1:1/eureka',
      'spring.cloud.nacos.server-addr: 127.0.0.1',
    ]);
    expect([context.describe('order-service').registry?.name, warnings]).toEqual([
      'eureka',
      [expect.stringContaining('nacos is set up beside eureka')],
    ]);
  });
});

describe('Resilience4j', () => {
  const FILE = `resilience4j:
  circuitbreaker:
    configs:
      default: { failure-rate-threshold: 40, wait-duration-in-open-state: 10s, register-health-indicator: true }
      timed: { sliding-window-type: TIME_BASED, sliding-window-size: 30, minimum-number-of-calls: 50 }
    instances:
      order-service: { base-config: timed }
      'Users#find(String)': { failure-rate-threshold: 90 }
  timelimiter.instances: { UsersgetCallOptions.timeout-duration: 2s, users_put.timeout-duration: 3s }
  bulkhead.instances.users.max-concurrent-calls: 7`;

  it("gives defaults, bases, clients and methods their values while Feign's breaker is on", async () => {
    const { users, orders, warnings, context } = await startBoth([SERVERS, BREAKER_ON, FILE]);
    const shared = {
      'circuitBreaker.enabled': true,
      'circuitBreaker.errorThresholdPercentage': 40,
      'circuitBreaker.resetTimeout': 10_000,
    };
    expect(orders).toEqual({ ...shared, 'circuitBreaker.rollingWindow': 30_000, 'circuitBreaker.volumeThreshold': 50 });
    expect(users).toEqual({
      ...shared,
      'bulkhead.maxConcurrent': 7,
      'methods.find.circuitBreaker.errorThresholdPercentage': 90,
      'methods.get.timeout': 2000,
      'methods.put.timeout': 3000,
    });
    expect([warnings, context.describe('users').settings['bulkhead.maxConcurrent']!.source]).toEqual([
      [],
      'application.yml:12 (resilience4j.bulkhead.instances.users.max-concurrent-calls)',
    ]);
  });

  it('belongs to annotations while it is off: one warning, which lists every key', async () => {
    const { users, warnings } = await startBoth([SERVERS, FILE]);
    expect([users, warnings.length, warnings[0]!.match(/'resilience4j\./g)!.length]).toEqual([{}, 1, 11]);
  });

  it.each([
    ['retry.instances.users.max-attempts: 5', 'retry.max-attempts'],
    ['ratelimiter.instances.users.limit-for-period: 5', 'rate-limit.limit'],
    ['thread-pool-bulkhead.instances.users.max-thread-pool-size: 5', 'bulkhead.max-concurrent'],
  ])('names our own setting for %s, with or without the breaker', async (line, setting) => {
    for (const breaker of ['', BREAKER_ON]) {
      const { warnings } = await startBoth([SERVERS, breaker, `resilience4j.${line}`]);
      expect(warnings).toEqual([expect.stringContaining(`Use a client's ${setting}`)]);
    }
  });

  it('does not say that instances.Default has no effect, since it applies', async () => {
    const line = 'resilience4j.timelimiter.instances.Default.timeout-duration: 1s';
    const { users, warnings } = await startBoth([SERVERS, BREAKER_ON, line]);
    expect([users.timeout, warnings]).toEqual([1000, []]);
  });

  it('does the nearest thing for a window of calls, and says so', async () => {
    const { users, warnings } = await startBoth([
      SERVERS,
      BREAKER_ON,
      'resilience4j.circuitbreaker.configs.default: { sliding-window-size: 10, minimum-number-of-calls: 20 }',
    ]);
    expect([users['circuitBreaker.volumeThreshold'], warnings]).toEqual([
      10,
      [expect.stringContaining('one of time, not of calls')],
    ]);
  });

  it("names an instance of no client, and yields to a client's own setting", async () => {
    const { users, warnings } = await startBoth([
      SERVERS,
      BREAKER_ON,
      'resilience4j.timelimiter.instances: { backendA.timeout-duration: 1s, Usersget.timeout-duration: 1s }',
      'feign.client.config.users.timeout: 9',
    ]);
    expect([users, warnings]).toEqual([
      { 'circuitBreaker.enabled': true, timeout: 9 },
      [expect.stringContaining("instances.backendA.timeout-duration' has no effect")],
    ]);
  });
});

describe("Spring's load balancers", () => {
  it.each<[string, object]>([
    [
      'ribbon: { ConnectTimeout: 100, ReadTimeout: 200, eager-load.enabled: true }\norder-service.ribbon.ReadTimeout: 300',
      { connectTimeout: 100, readTimeout: 300 },
    ],
    [
      'ribbon: { MaxAutoRetries: 1, MaxAutoRetriesNextServer: 2, OkToRetryOnAllOperations: false }',
      { 'retry.maxAttempts': 6 },
    ],
    [
      'order-service.ribbon.NFLoadBalancerRuleClassName: com.netflix.loadbalancer.RandomRule',
      { 'loadBalancer.rule': 'random' },
    ],
    [
      'spring.cloud.loadbalancer: { retry.enabled: false, configurations: zone-preference, zone: west, cache.ttl: 5s, ribbon.enabled: false }',
      { 'retry.maxAttempts': 1, 'loadBalancer.zone': 'west', 'loadBalancer.refreshInterval': 5000 },
    ],
    [
      'spring.cloud.loadbalancer: { configurations: default, clients.order-service: { configurations: weighted, retry.retryable-status-codes: [500, 503] } }',
      { 'loadBalancer.rule': 'weighted', 'retry.statuses': [500, 503] },
    ],
    [
      'spring.cloud.loadbalancer.retry: { max-retries-on-next-service-instance: 4, backoff: { enabled: true, min-backoff: 5ms } }',
      { 'retry.maxAttempts': 5, 'retry.period': 5 },
    ],
    ['ribbon.ReadTimeout: 5\nfeign.client.config.order-service.read-timeout: 6', { readTimeout: 6 }],
  ])('apply to balanced clients alone: %s', async (text, expected) => {
    const { users, orders, warnings } = await startBoth([SERVERS, text]);
    expect([users, orders, warnings]).toEqual([{}, expected, []]);
  });

  it.each([
    ['ribbon.OkToRetryOnAllOperations: true', 'idempotent'],
    ['spring.cloud.loadbalancer.retry.retry-on-all-operations: true', 'idempotent'],
    ['ribbon.ReadTimeout: ${UNSET}', 'unresolved placeholder'],
    ['ribbon.ReadTimeout: @timeout@', 'Maven token'],
    ['ribbon.MaxAutoRetries: many', 'must be a whole number'],
    ['ribbon.NFLoadBalancerRuleClassName: com.example.GrayRule', 'not built in'],
    ['spring.cloud.loadbalancer.sticky-session.add-service-instance-cookie: true', 'has no effect'],
    ['feign.httpclient.disable-ssl-validation: true', 'still checked'],
  ])('warn of %s, and start', async (text, message) => {
    const { orders, warnings } = await startBoth([SERVERS, text]);
    expect([orders, warnings]).toEqual([{}, [expect.stringContaining(message)]]);
  });
});

describe("Spring Security's registrations", () => {
  const registration = (id: string, grant = 'client_credentials'): string => `spring.security.oauth2.client:
  registration.${id}: { provider: idp, client-id: app, client-secret: s3cret, scope: [a, b], authorization-grant-type: ${grant}, client-authentication-method: client_secret_post }
  provider.idp.token-uri: http://127.0.0.1:1/token`;
  const OAUTH2 = {
    'auth.oauth2.tokenUrl': 'http://127.0.0.1:1/token',
    'auth.oauth2.clientId': 'app',
    'auth.oauth2.clientSecret': '***',
    'auth.oauth2.scopes': ['a', 'b'],
    'auth.oauth2.credentialsIn': 'body',
  };

  it('give the token of the one that is chosen, unless a client has its own credentials', async () => {
    const on = 'spring.cloud.openfeign.oauth2: { enabled: true, clientRegistrationId: main }';
    const { users, orders, warnings } = await startBoth([
      SERVERS,
      on,
      registration('main'),
      'feign.client.config.users.auth.bearer: own',
    ]);
    expect([users, orders, warnings]).toEqual([{ 'auth.bearer': '***' }, OAUTH2, []]);
  });

  it('give a client that of its name, but only with the switch and the right grant', async () => {
    const on = 'spring.cloud.openfeign.oauth2.enabled: true';
    expect(await startBoth([SERVERS, on, registration('users')])).toMatchObject({
      users: OAUTH2,
      warnings: [expect.stringContaining("No registration 'order-service'")],
    });
    const off = await startBoth([SERVERS, registration('users')]);
    expect([off.users, off.warnings]).toEqual([
      {},
      [expect.stringContaining('set spring.cloud.openfeign.oauth2.enabled')],
    ]);
    expect((await startBoth([SERVERS, on, registration('users', 'authorization_code')])).users).toEqual({});
  });
});

describe("OpenFeign's keys", () => {
  const POOL =
    'feign.httpclient: { max-connections-per-route: 50, time-to-live: 2, time-to-live-unit: MINUTES, connection-timeout: 3000 }';

  it('size the pool', async () => {
    expect(await startBoth([SERVERS, POOL])).toMatchObject({
      users: { maxConnections: 50, maxConnectionAge: 120_000, connectTimeout: 3000 },
      warnings: [],
    });
  });

  it('do not stop a client whose own transport has no such pool', async () => {
    const defaultConfiguration = { transport: { execute: () => ({ status: 204 }) } };
    const { app, log } = await startWith({ 'application.yml': POOL }, { defaultConfiguration });
    expect([await app.get(Users).get(), log.warnings]).toEqual([
      undefined,
      [expect.stringContaining('cannot honour maxConnections')],
    ]);
  });

  it("may stand beside a team's own, once those are listed", async () => {
    const lines = [SERVERS, 'spring.cloud.openfeign.retry.x: 1', 'feign.client.own.y: 2'];
    expect(await startError(startBoth(lines))).toContain('forRoot({ ignoreKeys })');
    expect((await startBoth(lines, {}, { ignoreKeys: ['retry', 'feign.client.own'] })).warnings).toEqual([]);
  });

  it('take null for no header, an exponent in a number, and show quotes that are in the way', async () => {
    const { users } = await startBoth([
      SERVERS,
      'feign.client.config.users: { default-request-headers: { A: null, B: ~, C: "" }, retry.budget: 5e-1 }',
    ]);
    expect(users).toEqual({ 'defaultRequestHeaders.C': '', 'retry.budget': 0.5 });
    expect(
      await startError(startWith({ 'application.properties': 'feign.client.config.users.timeout="2s"' })),
    ).toContain(`not '"2s"'`);
  });
});

describe('bootstrap files and imports', () => {
  const USERS = 'feign.client.config.users';
  const read = async (files: Files) => {
    const { values, log } = await startWith(files);
    return { ...values(), url: undefined, warnings: log.warnings };
  };

  it('lie below application.*, and may choose the profiles', async () => {
    expect(
      await read({
        'bootstrap.properties': `spring.profiles.active=dev\n${USERS}.timeout=1\n${USERS}.read-timeout=1\nwait=4`,
        'config/bootstrap-dev.yaml': `${USERS}: { timeout: 2, read-timeout: 2 }`,
        'application.yml': `${USERS}.timeout: 3`,
        'application-dev.yml': `${USERS}.connect-timeout: \${wait}`,
      }),
    ).toEqual({ timeout: 3, readTimeout: 2, connectTimeout: 4, warnings: [] });
  });

  it('are imported above the file that names them', async () => {
    expect(
      await read({
        'config/application.yml': `spring.config.import: [more.yml, 'optional:file:./none.yml', 'file:.env[.properties]', 'configtree:./secrets/']\n${USERS}.timeout: 1`,
        'config/more.yml': `spring.config.import: application.yml\n${USERS}.timeout: 2`,
        '.env': `${USERS}.read-timeout=3`,
        [`secrets/feign/client/config.users.load-balancer.zone`]: 'a${b}\n',
        'secrets/..data/ignored': 'x',
      }),
    ).toEqual({ timeout: 2, readTimeout: 3, 'loadBalancer.zone': 'a${b}', warnings: [] });
  });

  it.each<[Files, string]>([
    [{ 'bootstrap.yml': 'a: [' }, 'bootstrap.yml:1: broken syntax'],
    [{ 'bootstrap.yml': `${USERS}.read-timout: 1` }, 'unknown setting'],
    [{ 'bootstrap.yml': `${USERS}.tls.ca: missing.pem` }, 'cannot be read'],
    [{ 'bootstrap.yml': 'spring.profiles.active: ${UNSET}' }, 'unresolved placeholder'],
    [
      { 'bootstrap.yml': 'spring.profiles.active: dev', 'application-dev.yml': 'a: [' },
      'application-dev.yml:1: broken syntax',
    ],
    [{ 'bootstrap.yml': 'wait: @wait@' }, 'Maven token'],
    [
      { 'application.json': '{ "spring.config.import": "file:more.yml" }', 'more.yml': `${USERS}.timeout: soon` },
      'must be a duration',
    ],
    [{ 'application.json': '{ "spring.config.import": "file:none.yml" }' }, 'Nothing is at'],
    [{ 'application.json': '{ "spring.config.import": "optional:nacos:app.yml" }' }, 'Only file: and configtree:'],
  ])('never stop what starts without them: %j', async (files, message) => {
    expect(await read({ 'application.yml': `${USERS}.timeout: \${wait:5}`, ...files })).toEqual({
      timeout: 5,
      warnings: [expect.stringContaining(message)],
    });
  });
});

it('lists in the manual each key that takes effect, with its setting', () => {
  const page = readFileSync('docs/spring-keys.md', 'utf8');
  const listed = [...page.matchAll(/^\| (`[^|]*`) \| `([\w.-]+)`/gm)];
  const documented = listed.flatMap(([, keys, setting]) =>
    keys!.split(', ').map((key) => `${key} ${squash(setting!)}`),
  );
  const tables = [
    OPENFEIGN,
    HYSTRIX,
    ...Object.values(RESILIENCE4J),
    RIBBON,
    RIBBON_SERVICE,
    LOAD_BALANCER,
    LOAD_BALANCER_SERVICE,
    SECURITY,
    EUREKA,
    EUREKA_CLIENT,
    NACOS,
    NACOS_CLIENT,
    CONSUL,
  ];
  const applied = tables
    .flatMap((table) => Object.entries<object>(table))
    .flatMap(([key, row]) => {
      const { to, alias = to } = row as { to?: string; alias?: string };
      return alias ? [`\`${key.replace('*', '<name>')}\` ${squash(alias.replace(/^.*\[\*]\./, ''))}`] : [];
    });
  expect(documented.sort()).toEqual(applied.sort());
});

const squash = (name: string): string => name.toLowerCase().replaceAll('-', '');
