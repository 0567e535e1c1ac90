import { describe, expect, it } from '@jest/globals';
import { ConfigModule, ConfigService } from '@nestjs/config';
import fc from 'fast-check';
import { FeignClient, FeignModule } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { setEnvironment, start } from '../support/apps.js';
import { serve } from '../support/server.js';
import { type Files, Orders, startWith, Users, valuesOf } from '../support/settings.js';

const CLEAN = `feign:
  client:
    config:
      users:
        url: http://users:8080
        readTimeout: 1500
        decode404: true
        loggerLevel: full
        maxResponseSize: 2097152
        retry:
          statuses: [502, 503]
        defaultRequestHeaders:
          X-City: Zürich
          X-Version: "1.10"
`;

const EXPECTED = {
  ...{ url: 'http://users:8080', readTimeout: 1500, decode404: true, loggerLevel: 'full', maxResponseSize: 2 ** 21 },
  ...{
    'retry.statuses': [502, 503],
    'defaultRequestHeaders.X-City': 'Zürich',
    'defaultRequestHeaders.X-Version': '1.10',
  },
};

const PROPERTIES = `# comment
! comment
feign.client.config.users.url = http\\://users:8080
feign.client.config.users.read-timeout:1500
feign.client.config.users.decode404 on
feign.client.config.users.logger-level=FULL
feign.client.config.users.max-response-size=2MB
feign.client.config.users.retry.statuses=502,\\
   503
feign.client.config.users.default-request-headers.X-City=Zürich
feign.client.config.users.default-request-headers[X-Version]=1.10
`;

const yml = (content: string | Buffer): Files => ({ 'application.yml': content });
const properties = (content: string | Buffer): Files => ({ 'application.properties': content });
const utf16be = (text: string): Buffer => Buffer.from(text, 'utf16le').swap16();
const withLegacy = (text: string, legacy: string): Buffer =>
  Buffer.concat([Buffer.from(legacy, 'latin1'), Buffer.from(text)]);

describe('each spelling and encoding gives the result of the clean file', () => {
  it.each<[string, Files]>([
    ['the clean file', yml(CLEAN)],
    ['kebab case', yml(CLEAN.replace(/(?<=[a-z])[A-Z]/g, (letter) => `-${letter.toLowerCase()}`))],
    ['snake case', yml(CLEAN.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`))],
    ['upper case', yml(CLEAN.replace(/^ *[a-z]\w*:/gm, (key) => key.replace(/[A-Z]/g, '_$&').toUpperCase()))],
    [
      'dotted keys',
      yml(
        CLEAN.replace('feign:\n  client:\n    config:', 'feign.client.config:').replace('retry:\n          ', 'retry.'),
      ),
    ],
    [
      "Spring's prefix and names",
      yml(CLEAN.replace('feign:', 'spring.cloud.openfeign:').replace('decode404', 'dismiss404')),
    ],
    ['a block sequence', yml(CLEAN.replace('[502, 503]', '\n            - 502\n            - "503"'))],
    ['indexed keys', yml(CLEAN.replace('statuses: [502, 503]', 'statuses[1]: 503\n          statuses[0]: 502'))],
    ['commas', yml(CLEAN.replace('[502, 503]', '502 , 503'))],
    ['quoted scalars', yml(CLEAN.replace(/: (\d+|true)$/gm, ": '$1'"))],
    [
      'yes, an upper-case enum and an unquoted 1.10',
      yml(CLEAN.replace('true', 'Yes').replace('full', 'FULL').replace('"1.10"', '1.10')),
    ],
    ['units', yml(CLEAN.replace('1500', '1.5s').replace('2097152', '2048kb'))],
    ['an ISO duration and no scheme', yml(CLEAN.replace('1500', 'PT1.5S').replace('http://', ''))],
    [
      'empty sections',
      yml(`${CLEAN}        bulkhead:\n        tls: {}\n        timeout: ~\n      default:\n  discovery:\n  hystrix:\n`),
    ],
    [
      'several documents',
      yml(`---\nfeign.client.config.users: { read-timeout: 1, retry.statuses: [1, 2, 3] }\n---\n---\n${CLEAN}...\n`),
    ],
    [
      'anchors and merge keys',
      yml(
        `a: &a { readTimeout: 1500, url: wrong }\nb: &b { readTimeout: 1 }\nc: &c full\n${CLEAN.replace('readTimeout: 1500', '<<: [*a, *b]').replace('full', '*c')}`,
      ),
    ],
    [
      'placeholders',
      yml(
        `my: { host: users, which: host }\nother: \${UNSET}\n${CLEAN.replace('users:8080', '${my.${my.which}}:${UNSET:${ALSO_UNSET:8080}}')}`,
      ),
    ],
    ['.yaml in config/', { 'config/application.yaml': CLEAN }],
    ['a byte-order mark', yml(`\ufeff${CLEAN}`)],
    ['CRLF', yml(CLEAN.replaceAll('\n', '\r\n'))],
    ['UTF-16LE', yml(Buffer.from(`\ufeff${CLEAN}`, 'utf16le'))],
    ['UTF-16BE', yml(utf16be(`\ufeff${CLEAN}`))],
    ['UTF-16 without a mark', yml(Buffer.from(CLEAN, 'utf16le'))],
    [
      "a legacy code page in a comment and in someone else's key",
      yml(withLegacy(CLEAN, '# \xd6\xd0\xce\xc4\ntitle: caf\xe9 \x80\n')),
    ],
    ['.properties', properties(PROPERTIES)],
    ['.properties with CRLF and a mark', properties(`\ufeff${PROPERTIES.replaceAll('\n', '\r\n')}`)],
    ['.properties in Latin-1', properties(Buffer.from(PROPERTIES, 'latin1'))],
    ['.properties in UTF-16', properties(utf16be(`\ufeff${PROPERTIES}`))],
    ['.properties with escapes', properties(`path=C:\\users\n${PROPERTIES.replace('ü', '\\u00fc')}`)],
    ['.properties in UTF-8 with a legacy comment', properties(withLegacy(PROPERTIES, '# caf\xe9 \x93\n'))],
    [
      'JSON',
      {
        'application.json': `{\n\t"feign.client": { "config": { "users": {\n\t\t"url": "http:\\/\\/users:8080", "readTimeout":1500, "decode404": true, "timeout": null,
          "loggerLevel": "full", "maxResponseSize": "2MB", "retry": { "statuses": [502, 503] },
          "defaultRequestHeaders": { "X-City": "Z\\u00fcrich", "X-Version": 1.10 } } } }\n}`,
      },
    ],
  ])('%s', async (_, files) => {
    const { values, log } = await startWith(files);
    expect([values(), log.warnings]).toEqual([EXPECTED, []]);
  });

  it('any mix of case and separators in a key', async () => {
    const words = ['circuit', 'breaker', '.', 'volume', 'threshold'];
    const spelling = fc.tuple(
      ...words.map((word) => fc.tuple(fc.mixedCase(fc.constant(word)), fc.constantFrom('', '-', '_'))),
    );
    const property = fc.asyncProperty(spelling, async (parts) => {
      const files = properties(`feign.client.config.users.${parts.flat().join('')}=7`);
      expect(await valuesOf(files)).toMatchObject({ 'circuitBreaker.volumeThreshold': 7 });
    });
    await fc.assert(property, { seed: 2, numRuns: 15 });
  });
});

it('sends the names and values of headers and parameters exactly as typed', async () => {
  const server = await serve();
  const block = `url: ${server.url}\n  default-request-headers: { X_Agent.ID: 007, X-List: "a, b", X-On: on }\n  default-query-parameters: { "page[size]": 1e3, sort.by: [a, "b,c"], empty: }`;
  const { app } = await startWith(yml(`feign.client.config.users:\n  ${block}`));
  await app.get(Users).get();
  expect(server.last.url).toBe('/items?page%5Bsize%5D=1e3&sort.by=a&sort.by=b%2Cc&empty=');
  expect(server.last.rawHeaders.join('|')).toContain('X_Agent.ID|007|X-List|a, b|X-On|on');
});

describe('sources', () => {
  const key = (name: string, value: unknown): string => `feign.client.config.users.${name}: ${String(value)}\n`;

  it('rank files, config/, profile files, the properties option and the environment, and say which won', async () => {
    const names = ['connect-timeout', 'read-timeout', 'timeout', 'retry.period', 'retry.max-period'];
    const from = (index: number): string =>
      names
        .slice(index)
        .map((name) => key(name, index + 1))
        .join('');
    setEnvironment({
      FEIGN_CLIENT_CONFIG_USERS_RETRY_MAX_PERIOD: '5',
      FEIGN_PROFILES: 'eu,prod',
      FEIGN_SERVICE_HOST: 'not ours',
    });
    const { context } = await startWith(
      {
        'application.yml': from(0),
        'config/application.properties': from(1),
        'application-prod.yml': `\n${from(2)}`,
        'application-eu.yml': key('timeout', 9),
        'application-dev.yml': from(0),
      },
      { properties: { 'feign.client.config.users': { retry: { period: 4, maxPeriod: 4 } } } },
    );
    expect(context.describe('users').settings).toMatchObject({
      url: { value: 'http://from-code', source: '@FeignClient on Users' },
      connectTimeout: { value: 1, source: 'application.yml:1' },
      readTimeout: { value: 2, source: 'config/application.properties:1' },
      timeout: { value: 3, source: 'application-prod.yml:2' },
      'retry.period': { value: 4, source: 'the properties option' },
      'retry.maxPeriod': { value: 5, source: 'env:FEIGN_CLIENT_CONFIG_USERS_RETRY_MAX_PERIOD' },
      'retry.maxAttempts': { value: 3, source: 'built-in' },
    });
  });

  it.each([
    ['spring.config.activate.on-profile: prod', true],
    ['spring.profiles: [dev, prod]', true],
    ['spring.profiles: dev', false],
    ['spring.config.activate.on-profile: "!prod"', false],
    ['spring.config.activate.on-profile: "prod & !(dev | test)"', true],
    ['spring.config.activate.on-profile: "dev | prod & test"', false],
  ])('apply a document with %s: %p', async (condition, applies) => {
    const files = yml(`spring.profiles.active: prod\n${key('timeout', 1)}---\n${condition}\n${key('timeout', 2)}`);
    expect((await valuesOf(files)).timeout).toBe(applies ? 2 : 1);
  });

  it('take profiles from the option before the environment, and files from configFiles', async () => {
    setEnvironment({ SPRING_PROFILES_ACTIVE: 'b' });
    const files = {
      'application.yml': key('timeout', 9),
      'my.properties': `#---\nspring.profiles=b\n${key('timeout', 2)}`,
      'my-a.properties': key('timeout', 1),
    };
    expect((await valuesOf(files, { configFiles: ['my.properties'], profiles: ['a'] })).timeout).toBe(1);
    expect((await valuesOf(files, { configFiles: ['my.properties'] })).timeout).toBe(2);
    expect((await valuesOf(files, { configFiles: false })).timeout).toBeUndefined();
  });

  it('set clients with dashes or capitals, lists, methods and headers from the environment', async () => {
    @FeignClient({ name: 'Order', url: 'a' })
    class Order extends Api {}
    setEnvironment({
      FEIGN_CLIENT_CONFIG_ORDER_SERVICE_LOAD_BALANCER_SERVERS_0: 'a:1',
      FEIGN_CLIENT_CONFIG_ORDER_SERVICE_LOAD_BALANCER_SERVERS_1: 'b:2',
      SPRING_CLOUD_OPENFEIGN_CLIENT_CONFIG_ORDERSERVICE_READTIMEOUT: '2s',
      FEIGN_CLIENT_CONFIG_ORDER_METHODS_ANY_STATUS_TIMEOUT: '3',
      FEIGN_CLIENT_CONFIG_ORDER_DEFAULT_REQUEST_HEADERS_X_TEAM: '${literal}',
    });
    const { values } = await startWith({}, { clients: [Orders, Order] });
    expect(values('order-service')).toEqual({
      'loadBalancer.servers': ['http://a:1', 'http://b:2'],
      readTimeout: 2000,
    });
    expect(values('Order')).toEqual({
      url: 'http://a',
      'methods.anyStatus.timeout': 3,
      'defaultRequestHeaders.x-team': '${literal}',
    });
  });

  it('resolve placeholders from the environment first, and leave an empty one unset', async () => {
    setEnvironment({ MY_PATH: '/env', USERS_URL: 'http://env' });
    const text = `my.path: /file\n${key('url', '${USERS_URL:http://default}')}${key('path', '${my.path}')}${key('timeout', '${UNSET:}')}`;
    expect(await valuesOf(yml(text))).toEqual({ url: 'http://env', path: '/env' });
    expect(await valuesOf(yml(key('load-balancer.zone', 'a\\${b}')))).toMatchObject({ 'loadBalancer.zone': 'a${b}' });
  });

  it('take properties from @nestjs/config', async () => {
    const config = ConfigModule.forRoot({
      load: [() => ({ feign: { client: { config: { users: { timeout: '2s' } } } } })],
    });
    const useFactory = (service: ConfigService) => ({ properties: { feign: service.get<object>('feign') } });
    const { context } = await start({
      imports: [FeignModule.forRootAsync({ clients: [Users], imports: [config], inject: [ConfigService], useFactory })],
    });
    expect(context.describe('users').settings.timeout?.value).toBe(2000);
  });
});

describe("Spring's keys", () => {
  it('become settings', async () => {
    class OrderDecoder {
      decode(): void {}
    }
    const { values, log } = await startWith(
      properties(`
        feign.hystrix.enabled=true
        feign.compression.request.enabled=true
        feign.compression.request.min-request-size=1024
        hystrix.command.default.execution.isolation.thread.timeoutInMilliseconds=2500
        hystrix.command.default.circuitBreaker.requestVolumeThreshold=5
        hystrix.command.default.circuitBreaker.errorThresholdPercentage=25
        hystrix.command.default.circuitBreaker.sleepWindowInMilliseconds=900
        order-service.ribbon.listOfServers=a:1, b:2
        stranger.ribbon.listOfServers=\${UNSET}
        feign.client.config.order-service.decoder=org.acme.OrderDecoder`),
      { clients: [Orders], components: { OrderDecoder } },
    );
    expect([values('order-service'), log.warnings]).toEqual([
      {
        ...{
          'circuitBreaker.enabled': true,
          'circuitBreaker.volumeThreshold': 5,
          'circuitBreaker.errorThresholdPercentage': 25,
        },
        ...{
          'circuitBreaker.resetTimeout': 900,
          'compression.request.enabled': true,
          'compression.request.minRequestSize': 1024,
        },
        ...{ timeout: 2500, decoder: 'OrderDecoder', 'loadBalancer.servers': ['http://a:1', 'http://b:2'] },
      },
      [],
    ]);
  });

  it('list instances, and name Eureka', async () => {
    const instances =
      'spring.cloud.discovery.client.simple.instances.order-service:\n- uri: http://a:1\n- { uri: "https://b", metadata: { zone: z } }';
    const { values } = await startWith(yml(instances), { clients: [Orders] });
    expect(values('order-service')).toEqual({
      'loadBalancer.servers': ['http://a:1', { url: 'https://b', zone: 'z' }],
    });

    const registry = await serve();
    const eureka = `eureka: { instance.hostname: x, client.service-url.defaultZone: "${registry.url}/eureka/" }`;
    const { app } = await startWith(yml(eureka), { clients: [Orders] });
    await expect(app.get(Orders).get()).rejects.toMatchObject({ reason: 'no-instances' });
    expect(registry.last.url).toBe('/eureka/apps/ORDER-SERVICE');
  });

  it('get one warning each where they have no meaning, as does a block without a client', async () => {
    const { log } = await startWith(
      yml(
        `feign.httpclient: { enabled: true, max-connections: 5 }\nfeign.client.config:\n  users.capabilities: [a, b]\n  user: { url: a, timeout: 1 }\nserver.port: 1`,
      ),
    );
    expect(log.warnings).toEqual([
      expect.stringMatching(
        /^application.yml:1: the Spring key 'feign.httpclient.max-connections' has no effect here. Use a client's transport/,
      ),
      expect.stringMatching(/^application.yml:3: .*capabilities/),
      "application.yml:4: no client is registered for the block 'user'. Did you mean 'users'?",
    ]);
  });
});

it('reads JSON with comments, which hide no key and shift no line', async () => {
  const text = '// "top\n{ /* a\n b */ // c\n"feign.client.config.users.url": "http://a/*/b//c" // d\n}';
  const { context } = await startWith({ 'application.json': text });
  expect(context.describe('users').settings.url).toEqual({ value: 'http://a/*/b//c', source: 'application.json:4' });
});
