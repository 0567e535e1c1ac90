import { describe, expect, it } from '@jest/globals';
import { startError } from '../support/apps.js';
import { json, serve } from '../support/server.js';
import { Orders, startWith, Users, valuesOf } from '../support/settings.js';

const BREAKER_ON = 'spring.cloud.openfeign.circuitbreaker.enabled: true';
const LIMITER = 'resilience4j.timelimiter.configs.default.timeoutDuration: 100ms';

const startYaml = (...lines: string[]) =>
  startWith({ 'application.yml': lines.join('\n') }, { clients: [Users, Orders] });
const SERVERS = 'feign.client.config.order-service.load-balancer.servers: a';

describe("Spring's keys beside our own", () => {
  it("keep a registry's token from a server that our own keys name", async () => {
    const registry = await serve(json([{ Service: { Address: '127.0.0.1', Port: (await serve()).port } }]));
    const { app } = await startYaml(
      `feign.discovery.consul.url: ${registry.url}`,
      'spring.cloud.consul: { host: other, discovery: { acl-token: acl, default-query-tag: old } }',
    );
    await app.get(Orders).get();
    expect([registry.last.url, registry.last.headers['x-consul-token']]).toEqual([
      '/v1/health/service/order-service?passing=true',
      undefined,
    ]);
  });

  it("keep a registration's secret from a client's own token URL", async () => {
    const starting = startYaml(
      SERVERS,
      'spring.cloud.openfeign.oauth2.enabled: true',
      'spring.security.oauth2.client.registration.users: { client-id: a, client-secret: b, authorization-grant-type: client_credentials }',
      'spring.security.oauth2.client.provider.users.token-uri: http://provider/token',
      'feign.client.config.users.auth.oauth2: { token-url: "http://own/token", client-id: c }',
    );
    expect(await startError(starting)).toMatch(/clientSecret/);
  });

  it("give Resilience4j's limits only where the breaker is on", async () => {
    const { values } = await startYaml(
      SERVERS,
      BREAKER_ON,
      LIMITER,
      'feign.client.config.users: { circuit-breaker.enabled: false, methods.get.circuit-breaker.enabled: true }',
    );
    expect(Object.keys(values()).filter((name) => name.endsWith('timeout'))).toEqual(['methods.get.timeout']);
    expect(values('order-service').timeout).toBe(100);
  });

  it("keep Ribbon's timeouts from a method with its own URL", async () => {
    const { values } = await startYaml(
      SERVERS,
      'ribbon.ReadTimeout: 100',
      'feign.client.config.order-service.methods.get.url: http://a',
    );
    const settings = values('order-service');
    expect([settings.readTimeout, settings['methods.get.readTimeout'], settings['methods.post.readTimeout']]).toEqual([
      undefined,
      undefined,
      100,
    ]);
  });

  it('leave a listed file its rank when another imports it', async () => {
    const timeout = (value: number): string => `feign.client.config.users.timeout: ${value}`;
    const files = { 'a.yml': 'spring.config.import: file:./c.yml', 'b.yml': timeout(2), 'c.yml': timeout(3) };
    expect((await valuesOf(files, { configFiles: Object.keys(files) })).timeout).toBe(3);
  });

  it("take the zone to prefer from Consul's keys", async () => {
    const { values } = await startYaml(
      'spring.cloud: { consul.discovery.instance-zone: z1, loadbalancer.configurations: zone-preference }',
    );
    expect(values('order-service')['loadBalancer.zone']).toBe('z1');
  });

  it.each([
    ['spring.cloud.consul.config.format: yaml', 'are not fetched'],
    ['spring.cloud.nacos.config.shared-configs: [{ data-id: feign.yml }]', 'are not fetched'],
    ['spring.cloud.sentinel.datasource.a.file.rule-type: flow', "Sentinel's rules are not read"],
    ['spring.cloud.loadbalancer.nacos.enabled: true', 'own cluster'],
  ])('warn of %s', async (line, warning) => {
    expect((await startYaml(SERVERS, line)).log.warnings).toEqual([expect.stringContaining(warning)]);
  });
});
