import { describe, expect, it } from '@jest/globals';
import { configServer } from 'nestjs-feign/cloud';
import { FeignTestingModule } from 'nestjs-feign/testing';
import { setEnvironment, startError, startFeign, workIn } from '../support/apps.js';
import { configReply, serveConfig } from '../support/config-server.js';
import { eurekaWith } from '../support/eureka.js';
import { deadUrl, hang, inTurn, json, reply, serve } from '../support/server.js';
import { startWith } from '../support/settings.js';

const start = (file: string, ...lines: string[]) =>
  startWith({ [`${file}.yml`]: lines.join('\n') }, { importers: [configServer()] });
const importing = (location: string, ...lines: string[]) =>
  start('application', `spring.config.import: "${location}"`, ...lines);
const basic = (credentials: string): string => `Basic ${btoa(credentials)}`;

describe('configServer()', () => {
  it.each([
    ['', '/application/default'],
    ['spring: { application.name: orders, profiles.active: "dev,eu" }', '/orders/dev,eu'],
    ['spring.cloud.config: { name: a b, profile: x, label: feature/y }', '/a%20b/x/feature%28_%29y'],
    ['spring.cloud.config: { name: config, profile: dev, label: dev }', '/config/dev/dev'],
  ])('asks for the path of %s', async (line, path) => {
    const server = await serveConfig({});
    const { log } = await importing(`configserver:${server.url}/config/`, line);
    expect([server.requests.map(({ url }) => url), log.warnings]).toEqual([[`/config${path}`], []]);
  });

  it("sends Spring's credentials, token and headers", async () => {
    const server = await serveConfig({});
    setEnvironment({ SPRING_CLOUD_CONFIG_PASSWORD: 'pw' });
    const { log } = await importing(
      'configserver:',
      `spring.cloud.config: { uri: "${server.url}", token: t, headers: { X-Team: a } }`,
    );
    expect(server.last.headers).toMatchObject({
      authorization: basic('user:pw'),
      'x-config-token': 't',
      'x-team': 'a',
    });
    expect(log.warnings).toEqual([]);
  });

  it('tries a list of servers in order, past a dead and a silent one', async () => {
    const urls = [await deadUrl(), (await serve(hang)).url, (await serveConfig({ app: { a: 1 } })).url];
    const { context } = await importing(
      'configserver:',
      `spring.cloud.config: { uri: ${JSON.stringify(urls)}, request-read-timeout: 1000 }`,
    );
    expect(context.property('a')).toBe('1');
  });

  it('tries the next label only after a 404, and names each path that is missing', async () => {
    const labels = 'spring.cloud.config.label: a,b';
    const broken = await serve(inTurn(reply(500), configReply({})));
    expect(await startError(importing(`configserver:${broken.url}`, labels))).toContain(
      '500 for /application/default/a.',
    );
    const empty = await serve(reply(404));
    const message = await startError(importing(`configserver:${empty.url}`, labels));
    expect(message).toContain('404 for /application/default/a and /application/default/b.');
  });

  it('finds its server in the registry', async () => {
    const { port, requests } = await serveConfig({ app: { a: 1 } });
    const metadata = { password: 'p@ss', configPath: '/cfg' };
    const eureka = await serve(eurekaWith([{ app: 'CONFIGSERVER', vipAddress: 'configserver', port, metadata }]));
    const { context, log } = await start(
      'bootstrap',
      `eureka.client.service-url.defaultZone: ${eureka.url}/eureka`,
      'spring.cloud.config.discovery.enabled: true',
    );
    expect([context.property('a'), log.warnings]).toEqual(['1', []]);
    expect(requests).toMatchObject([
      { url: '/cfg/application/default', headers: { authorization: basic('user:p@ss') } },
    ]);
  });

  it('does not round numbers, and warns of a value that the server could not decrypt', async () => {
    const source = '{"id":9007199254740993123,"rate":1.10,"text":"a \\"1\\" b","invalid.key":"<n/a>"}';
    const server = await serve(reply(200, `{"propertySources":[{"name":"app","source":${source}}]}`));
    const { context, log } = await importing(`configserver:${server.url}`);
    expect(['id', 'rate', 'text'].map((key) => context.property(key))).toEqual([
      '9007199254740993123',
      '1.10',
      'a "1" b',
    ]);
    expect(log.warnings).toEqual([expect.stringContaining("could not decrypt 'key'")]);
  });

  it('warns once of each value that is still encrypted, unless a higher source overrides it', async () => {
    const bearer = 'feign.client.config.users.auth.bearer';
    const server = await serveConfig({
      app: { 'db.password': '{cipher}a1', 'db.user': '{cipher}b2', [bearer]: '{cipher}c3' },
    });
    setEnvironment({ DB_USER: 'plain' });
    const { log } = await importing(`configserver:${server.url}`, "local: '{cipher}d4'");
    expect(log.warnings).toEqual([
      expect.stringContaining("application.yml:2: 'local' is encrypted"),
      expect.stringContaining("configserver:app: 'db.password' is encrypted"),
      expect.stringContaining(`configserver:app: '${bearer}' is encrypted`),
    ]);
  });

  it.each([
    ['refuses', json({ message: 'key: hunter22' }, 404), 'it answered 404 for /application/default'],
    ['is something else', reply(200, '<html>hunter22'), "its answer is not a Config Server's"],
    ['sends too much', configReply({ app: { a: 'x'.repeat(5e6) } }), 'maxResponseSize'],
  ])('stops start-up if the server %s, and shows no password', async (_, handler, reason) => {
    const { url } = await serve(handler);
    const message = await startError(importing(`configserver:${url.replace('//', '//ann:hunter22@')}`));
    expect([message.includes(reason) || message, message.includes('hunter22')]).toEqual([true, false]);
  });

  it('goes on without its server if the import is optional or a bootstrap file names it, unless fail-fast is set', async () => {
    const uri = `spring.cloud.config.uri: ${await deadUrl()}`;
    const failFast = 'spring.cloud.config: { fail-fast: true, retry.max-attempts: 1 }';
    for (const begin of [
      (line = '') => importing('optional:configserver:', uri, line),
      (line = '') => start('bootstrap', uri, line),
    ]) {
      expect((await begin()).log.warnings).toEqual([expect.stringContaining('It is left out')]);
      expect(await startError(begin(failFast))).toContain('ECONNREFUSED');
    }
  });

  it('asks up to six times with fail-fast, which may stand in the URL', async () => {
    const server = await serve(reply(503));
    const location = `configserver:${server.url}?fail-fast=true&initial-interval=1`;
    await startError(importing(location));
    expect(server.requests).toHaveLength(6);
    const late = await serve(inTurn(reply(503), reply(503), configReply({ app: { a: 1 } })));
    expect((await importing(location.replace(server.url, late.url))).context.property('a')).toBe('1');
  });

  it('warns of a quoted Maven token in the name, and does not retry an unquoted one', async () => {
    const { url } = await serveConfig({ app: { a: 1 } });
    const { context, log } = await importing(`configserver:${url}`, "spring.application.name: '@artifactId@'");
    expect([context.property('a'), log.warnings]).toEqual(['1', [expect.stringContaining('Maven token @artifactId@')]]);

    // A retry would outlast the test.
    const location = `configserver:${url}?fail-fast=true&initial-interval=1m&max-interval=1m`;
    expect(await startError(importing(location, 'spring.application.name: @artifactId@'))).toContain('Maven token');
  }, 5000);

  it('asks nothing if it is switched off, without an import, or under the test kit', async () => {
    const server = await serveConfig({});
    const uri = `spring.cloud.config.uri: ${server.url}`;
    expect((await importing('configserver:', uri, 'spring.cloud.config.enabled: false')).log.warnings).toEqual([]);
    expect((await start('application', uri)).log.warnings).toEqual([expect.stringContaining('are not fetched')]);
    workIn({ 'application.yml': `spring.config.import: configserver:${server.url}` });
    await startFeign({ clients: [], importers: [configServer()] }, { imports: [FeignTestingModule] });
    expect(server.requests).toEqual([]);
  });
});
