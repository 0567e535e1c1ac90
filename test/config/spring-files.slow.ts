import { describe, expect, it } from '@jest/globals';
import { FeignClient } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { setEnvironment, startError } from '../support/apps.js';
import { Orders, startWith, valuesOf } from '../support/settings.js';

const USERS = 'feign.client.config.users';
const yml = (...lines: string[]) => ({ 'application.yml': lines.join('\n') });
const url = 'http://from-code';

describe("Spring's profiles", () => {
  it.each([
    ['spring.profiles: { include: extra, active: prod }', 'extra'],
    ['spring.profiles: { active: prod, group: { prod: [eu], eu: [extra, prod] } }', 'extra'],
    ['spring.profiles.default: extra', 'extra'],
    ['spring.profiles.include: extra\n---\nspring.profiles.include: other', 'extra'],
    ['spring.profiles: { default: "${UNSET}", active: extra }', 'extra'],
    ['spring.profiles: { default: extra, active: prod }', undefined],
    ['spring.profiles.active: @profile@\nversion: @project.version@', undefined],
  ])('follow %j', async (text, zone) => {
    const values = await valuesOf({ ...yml(text), 'application-extra.yml': `${USERS}.load-balancer.zone: extra` });
    expect(values['loadBalancer.zone']).toBe(zone);
  });

  it.each([
    ['', undefined],
    ['kubernetes.test', 5],
  ])('apply a document of a cloud platform only there (%j)', async (host, timeout) => {
    setEnvironment({ KUBERNETES_SERVICE_HOST: host });
    const files = yml('spring.config.activate.on-cloud-platform: kubernetes', `${USERS}.timeout: 5`);
    expect((await valuesOf(files)).timeout).toBe(timeout);
  });
});

describe("Spring's switches", () => {
  const timeout = 'hystrix.command.default.execution.isolation.thread.timeoutInMilliseconds: 100';

  it.each([
    [['feign.hystrix.enabled: ${UNSET:false}', timeout], { 'circuitBreaker.enabled': false }],
    [['hystrix.command.default.execution.timeout.enabled: false', timeout], {}],
    [
      ['spring.cloud.openfeign.circuitbreaker.enabled: true', 'feign.hystrix.enabled: false'],
      { 'circuitBreaker.enabled': true },
    ],
    [['eureka.client: { enabled: false, serviceUrl.defaultZone: "${UNSET}" }'], {}],
  ])('%j', async (lines, expected) => {
    expect(await valuesOf(yml(...lines))).toEqual({ url, ...expected });
  });

  it.each(['spring.config.import', 'feign.sentinel.default-rule', 'feign.compression.request.content-encoding-types'])(
    'warn of %s',
    async (key) => {
      expect((await startWith(yml(`${key}: x`))).log.warnings).toEqual([
        expect.stringContaining(`'${key}' has no effect`),
      ]);
    },
  );
});

describe('placeholders', () => {
  it("may name a key of the user's own under feign, which is otherwise a mistake", async () => {
    @FeignClient({ name: 'users', url: '${feign.users.url}' })
    class Own extends Api {}
    const files = yml('feign.users: { url: own, wait: 5 }', `${USERS}.timeout: \${feign.users.wait}`);
    expect(await valuesOf(files, { clients: [Own] })).toEqual({ url: 'http://own', timeout: 5 });
    expect(await startError(startWith(files))).toContain("unknown setting 'users' under 'feign'");
  });

  it("never take a key for a variable's name", async () => {
    const files = yml(
      'timeout: 30',
      'my-zone: ${MY_ZONE:west}',
      `${USERS}:`,
      '  timeout: ${TIMEOUT:5s}',
      '  load-balancer.zone: ${my-zone}',
    );
    expect(await valuesOf(files)).toEqual({ url, timeout: 5000, 'loadBalancer.zone': 'west' });
  });

  it('leave a setting to the lower source if they are empty, as an empty variable does', async () => {
    setEnvironment({ FEIGN_CLIENT_CONFIG_USERS_TIMEOUT: '' });
    const empty = ['timeout', 'retry.statuses', 'default-request-headers.X-Key'].map(
      (key) => `${USERS}.${key}: \${UNSET:}`,
    );
    expect(await valuesOf(yml(`${USERS}.timeout: 5`, '---', ...empty))).toEqual({ url, timeout: 5 });
  });
});

describe('a higher source', () => {
  it('switches the kind of credentials, and from servers to discovery', async () => {
    const block = 'feign.client.config.order-service';
    const base = [`${block}.auth.basic.username: dev`, 'order-service.ribbon.listOfServers: a:1'];
    const files = yml(...base, '---', `${block}: { auth.bearer: prod, load-balancer.discovery: dns }`);
    const { values } = await startWith(files, { clients: [Orders] });
    expect(values('order-service')).toEqual({ 'auth.bearer': '***', 'loadBalancer.discovery': 'dns' });
  });

  it('replaces a default Authorization header with credentials', async () => {
    const files = yml(
      'feign.client.config.default.default-request-headers.Authorization: all',
      `${USERS}.auth.bearer: own`,
    );
    expect(await valuesOf(files)).toEqual({ url, 'auth.bearer': '***' });
  });

  it('overrides a name that a variable cannot spell', async () => {
    setEnvironment({ FEIGN_CLIENT_CONFIG_USERS_DEFAULT_QUERY_PARAMETERS_APIVERSION: 'env' });
    const values = await valuesOf(yml(`${USERS}.default-query-parameters.apiVersion: file`));
    expect(values).toEqual({ url, 'defaultQueryParameters.apiVersion': 'env' });
  });
});

it.each([
  ['auth: {bearer:hunter2}', 'needs a space after its colon'],
  ['default-request-headers: {X-Key:hunter2}', 'needs a space after its colon'],
  ['auth.basic.password: a${hunter2}b', 'has a placeholder that cannot be resolved'],
  ['auth.bearer: @hunter2@', 'Maven token'],
])('explains %s without the secret', async (line, cause) => {
  const message = await startError(startWith(yml(`${USERS}.${line}`)));
  expect(message).toContain(cause);
  expect(message).not.toContain('hunter2');
});
