import { describe, expect, it } from '@jest/globals';
import { FeignClient } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { setEnvironment } from '../support/apps.js';
import { json, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const USERS = 'spring.cloud.openfeign.client.config.users';
const start = (text: string, options = {}) => startWith({ 'application.yml': text }, options);
const warningsOf = async (text: string) => (await start(text)).log.warnings;

describe('an application.yml of a Spring service', () => {
  it.each([
    [`${USERS}.timeout: 1\nfeign.client.config.users.timeout: 2`, 'reads only one of the two prefixes'],
    ['spring.jackson.property-naming-strategy: SNAKE_CASE', 'recipe for snake_case'],
    ['spring.jackson.default-property-inclusion: non_null', 'Use an encoder'],
    [`${USERS}.default-query-parameters.key: YQ%3D%3D`, 'looks encoded'],
    ['spring.http.serviceclient.users.base-url: http://a', "Spring Boot's own HTTP clients"],
    ['spring.http.clients: { read-timeout: 1s, connect-timeout: 1s }', "Spring Boot's own HTTP clients"],
    ['security.oauth2.client: { client-id: a, client-secret: b }', 'auth.oauth2'],
    ['spring.profiles.active: @profile@', 'the Maven token @profile@'],
    [`${USERS}.auth.bearer: '{cipher}abc'`, `'${USERS}.auth.bearer' is encrypted`],
    [`key: ENC(abc)\nother: ENC(def)\n${USERS}.default-request-headers.X-Key: \${key}`, "'key' is encrypted"],
    [
      'spring: { config.import: "optional:configserver:", cloud.config: { uri: "http://a", discovery.enabled: true } }',
      'The same holds for',
    ],
    ['spring.cloud.nacos.config: { server-addr: a, file-extension: yml, namespace: dev }', 'are not fetched'],
    ['spring.cloud.vault: { uri: "http://a", token: t, kv.enabled: true }', 'Add an importer for vault:'],
    ['spring: { config.import: "optional:vault://", cloud.vault.token: t }', 'The same holds for'],
    ['spring.cloud.polaris: { address: "grpc://a:8091", config.auto-refresh: true }', 'Polaris is not built in'],
    ['spring.cloud.kubernetes: { config.name: orders, secrets.name: orders }', 'configtree:'],
    ['spring.cloud.zookeeper.config.root: config', 'Add an importer for zookeeper:'],
    [
      'apollo: { meta: "http://a", bootstrap: { enabled: true, namespaces: application } }',
      'Add an importer for apollo:',
    ],
  ])('gets one warning for %s', async (text, warning) => {
    expect(await warningsOf(text)).toEqual([expect.stringContaining(warning)]);
  });

  it.each([
    'feign: { okhttp.enabled: true, httpclient.enabled: false, compression.response.useGzipDecoder: true }',
    'spring.cloud.openfeign: { httpclient.hc5.enabled: true, micrometer.enabled: false, lazy-attributes-resolution: true }',
    'spring.cloud.openfeign.circuitbreaker: { alphanumeric-ids.enabled: true, group.enabled: true }',
    'hystrix.command.default.execution.isolation.strategy: SEMAPHORE',
    'spring.jackson.default-property-inclusion: always',
    'spring.cloud.vault: { enabled: false, uri: "http://a" }',
    'spring.cloud.kubernetes: { enabled: false, config.name: orders }',
    'spring.cloud.kubernetes.config: { enabled: false, name: orders }',
    'apollo.bootstrap: { enabled: false, namespaces: application }',
    'apollo: { key: for-graphql, graph-ref: shop }',
  ])('gets no warning for %s', async (text) => expect(await warningsOf(text)).toEqual([]));

  it.each([
    ['SPRING_CONFIG_LOCATION', 'file:./other.yml', 'configFiles'],
    ['SPRING_CONFIG_NAME', 'other', 'configFiles'],
    ['SPRING_CONFIG_ADDITIONAL_LOCATION', 'file:./none.yml', 'Nothing is at'],
    ['SPRING_APPLICATION_JSON', '{"a":', 'broken syntax'],
    ['SPRING_APPLICATION_JSON', '{"feign.client.config.users.timeout":"soon"}', 'must be a duration'],
  ])('starts with a warning beside %s=%s', async (name, value, warning) => {
    setEnvironment({ [name]: value });
    expect(await warningsOf('')).toEqual([expect.stringContaining(warning)]);
  });

  it.each([
    'encoder: feign.jackson.JacksonEncoder',
    'encoder: feign.form.spring.SpringFormEncoder',
    'encoder: feign.codec.Encoder$Default',
    'decoder: feign.gson.GsonDecoder',
    'contract: feign.Contract.Default',
    'query-map-encoder: feign.querymap.BeanQueryMapEncoder',
    'retryer: feign.DefaultRetryer',
  ])("calls as usual with Feign's own %s", async (line) => {
    const server = await serve(json({ a: 1 }));
    const users = (await start(`${USERS}: { url: '${server.url}', ${line} }`)).app.get(Users);
    expect([await users.post({ b: 2 }), server.last.text]).toEqual([{ a: 1 }, '{"b":2}']);
    await users.find(1, { c: 3 });
    expect(server.last.url).toBe('/items/1?c=3');
  });

  it("prefers a registered component to the equal of Feign's class", async () => {
    const server = await serve();
    const components = { JacksonEncoder: { encode: () => 'own' } };
    await (
      await start(`${USERS}: { url: '${server.url}', encoder: feign.jackson.JacksonEncoder }`, { components })
    ).app
      .get(Users)
      .post({});
    expect(server.last.text).toBe('own');
  });

  it.each([
    [true, { nestedKeys: 'dots' }],
    [false, {}],
  ])('takes nested-query-map-enabled: %s', async (value, expected) => {
    expect((await start(`${USERS}.nested-query-map-enabled: ${value}`)).values()).toEqual({
      url: 'http://from-code',
      ...expected,
    });
  });

  it('exempts only the method that disable-time-limiter-map names, or limits only that', async () => {
    const prefix = 'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter';
    async function limited(line: string): Promise<string[]> {
      const { values } = await start(
        `spring.cloud.openfeign.circuitbreaker.enabled: true\nresilience4j.timelimiter.configs.default.timeout-duration: 1s\n${line}`,
      );
      return ['get', 'put'].filter((method) => values().timeout ?? values()[`methods.${method}.timeout`]);
    }
    expect(await limited(`${prefix}-map.UsersputObject: true`)).toEqual(['get']);
    expect(await limited(`${prefix}: true\n${prefix}-map.UsersputObject: false`)).toEqual(['put']);
    expect(await limited(`${prefix}-map.users: true`)).toEqual([]);
  });

  it("keeps our own threshold's meaning: above, and not at", async () => {
    @FeignClient('own-threshold')
    class Own extends Api {}
    const server = await serve((...args) => json({}, args[2] > 2 ? 500 : 200)(...args));
    const block = `feign.client.config.own-threshold: { url: '${server.url}', circuit-breaker.volume-threshold: 4 }`;
    const { app, context } = await start(block, { clients: [Own] });
    for (let call = 0; call < 4; call++)
      await app
        .get(Own)
        .get()
        .catch(() => undefined);
    expect(context.circuits().filter(({ state }) => state !== 'closed')).toEqual([]);
  });
});
