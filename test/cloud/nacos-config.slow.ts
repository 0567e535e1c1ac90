import { describe, expect, it } from '@jest/globals';
import { nacosConfig } from 'nestjs-feign/cloud';
import { startError } from '../support/apps.js';
import { until } from '../support/clients.js';
import { NACOS_SERVERS, serveNacos } from '../support/nacos.js';
import { deadUrl } from '../support/server.js';
import { type Files, startWith } from '../support/settings.js';

describe.each(Object.entries(NACOS_SERVERS))('nacosConfig() on Nacos %s', (_, create) => {
  async function start(settings: Record<string, string>, files: Files, keys = '', users = {}) {
    const { nacos, server, address } = await serveNacos(Object.assign(create(), { settings, users }));
    const [[name, text]] = Object.entries(files) as [[string, string]];
    const own = `${text}\nspring.cloud.nacos: { server-addr: "${address}", ${keys} }`;
    const started = await startWith({ ...files, [name]: own }, { importers: [nacosConfig()], profiles: 'dev' });
    const read = (names: string) => [...names].map((key) => started.context.property(key));
    return { ...started, nacos, server, read };
  }
  const importing = (...locations: string[]) => ({
    'application.yml': `spring.config.import: ${JSON.stringify(locations)}`,
  });

  it("reads each import in its own format, the later above the earlier, and no profile's file", async () => {
    const { read, log } = await start(
      {
        'ns/DEFAULT_GROUP/app.yaml': 'a: 你好\nb: yaml\n---\nspring.config.activate.on-profile: prod\na: prod',
        'ns/DEFAULT_GROUP/app-dev.yaml': 'a: dev',
        'ns/G/app': 'b=plain',
        'ns/DEFAULT_GROUP/app.json': '{ "c": 1.10 }',
      },
      importing('nacos:app.yaml', 'nacos:app?group=G', 'nacos:app.json'),
      'config.namespace: ns',
    );
    expect([read('abc'), log.warnings]).toEqual([['你好', 'plain', '1.10'], []]);
  });

  it('ranks above the files of profiles with preference=remote, and takes public for the public namespace', async () => {
    const { read } = await start(
      { '/DEFAULT_GROUP/a.yml': 'a: remote', '/DEFAULT_GROUP/b.yml': 'b: remote' },
      { ...importing('nacos:a.yml?preference=remote', 'nacos:b.yml'), 'application-dev.yml': '{ a: dev, b: dev }' },
      'config.namespace: public',
    );
    expect(read('ab')).toEqual(['remote', 'dev']);
  });

  it("serves a bootstrap file in Spring's order, above all local files", async () => {
    const names = ['shared.yml', 'more.yml', 'orders', 'orders.yml', 'orders-dev.yml'];
    const content = (index: number) => [...'abcde'.slice(index)].map((key) => `${key}: ${names[index]}`).join('\n');
    const { read, log } = await start(
      Object.fromEntries(
        names.map((name, index) => [`/${index === 1 ? 'G' : 'DEFAULT_GROUP'}/${name}`, content(index)]),
      ),
      { 'bootstrap.yml': 'spring.application.name: orders', 'application-dev.yml': 'a: local' },
      'config: { file-extension: yml, shared-configs: [shared.yml], extension-configs: [{ data-id: more.yml, group: G }] }',
    );
    expect([read('abcde'), log.warnings]).toEqual([names, []]);
  });

  it('logs in once, asks again while a file is written, and leaves alone one that is not to be refreshed', async () => {
    const { nacos, server, context, read } = await start(
      { '/DEFAULT_GROUP/a.yml': 'a: 1', '/DEFAULT_GROUP/b.yml': 'b: 1' },
      importing('nacos:a.yml', 'nacos:b.yml?refreshEnabled=false'),
      'username: ann, password: secret',
      { ann: 'secret' },
    );
    Object.assign(nacos, { busyFor: 2, settings: { '/DEFAULT_GROUP/a.yml': 'a: 2', '/DEFAULT_GROUP/b.yml': 'b: 2' } });
    const before = server.requests.length;
    await context.refresh();
    expect([read('ab'), server.requests.length - before]).toEqual([['2', '1'], 3]);
  });

  it('only warns of an absent file, and of a wrong password, which it does not show', async () => {
    const absent = await start({}, importing('nacos:a.yml', 'optional:nacos:b.yml'));
    expect(absent.log.warnings).toEqual([expect.stringContaining('Nothing is at nacos:a.yml')]);
    const refused = await start({}, importing('nacos:a.yml'), 'username: ann, password: hunter22', { ann: 'other' });
    expect(refused.log.warnings).toEqual([expect.stringContaining("the login as 'ann' answered")]);
    expect(refused.log.warnings[0]).not.toContain('hunter22');
  });
});

describe('nacosConfig()', () => {
  const start = (address: string, location: string) =>
    startWith(
      { 'application.yml': `spring: { config.import: "${location}", cloud.nacos.config.server-addr: "${address}" }` },
      { importers: [nacosConfig()], watch: true, properties: { 'feign.import-refresh-interval': 10 } },
    );

  it('follows a change', async () => {
    const { nacos, address } = await serveNacos(NACOS_SERVERS['2.5.1']());
    const { values } = await start(address, 'optional:nacos:a.yml');
    nacos.settings['/DEFAULT_GROUP/a.yml'] = 'feign.client.config.users.timeout: 2s';
    await until(() => values().timeout !== undefined);
    expect(values().timeout).toBe(2000);
  });

  it.each([
    ['nacos:a.yml', 'ECONNREFUSED'],
    ['nacos:a.xml', 'must be YAML, properties or JSON'],
    ['nacos:a.yml?grop=G', "no parameter 'grop'"],
  ])('starts with a warning for %s on a dead server', async (location, reason) => {
    expect((await start(await deadUrl(), location)).log.warnings).toEqual([expect.stringContaining(reason)]);
  });
});

describe("nacosConfig() and Spring Cloud Alibaba's keys", () => {
  /** The keys go into the first file, under `spring.cloud.nacos`. */
  async function start(settings: Record<string, string>, files: Record<string, string>, keys = '') {
    const { nacos, address } = await serveNacos(Object.assign(NACOS_SERVERS['2.5.1'](), { settings }));
    const [name, text] = Object.entries(files)[0]!;
    const nacosKeys = `spring.cloud.nacos: { server-addr: "${address}", discovery.enabled: false, ${keys} }`;
    const { context, log } = await startWith(
      { ...files, [name]: `${text}\n${nacosKeys}` },
      { importers: [nacosConfig()] },
    );
    const read = (names: string) => [...names].map((key) => context.property(key));
    return { nacos, context, read, warnings: log.warnings };
  }
  const importing = (location: string) => ({ 'application.yml': `spring.config.import: "${location}"` });
  const BOOTSTRAP = { 'bootstrap.yml': 'spring.application.name: orders' };
  const PLACES = {
    '/DEFAULT_GROUP/orders': 'a: public',
    '/G/orders': 'a: public-G',
    'ns/G/orders': 'a: ns-G',
    'own/H/orders': 'a: own-H',
  };

  it.each([
    ['namespace: ns, group: G', 'ns-G'],
    ['namespace: ns, group: G, config: { namespace: own, group: H }', 'own-H'],
    ['namespace: ns, group: G, config.namespace: "${NONE:}"', 'public-G'],
  ])('imports with %s', async (keys, value) => {
    const { read, warnings } = await start(PLACES, importing('nacos:orders'), keys);
    expect([read('a'), warnings]).toEqual([[value], []]);
  });

  it('takes the shared file-extension for an import, and no shared namespace or group for a bootstrap file', async () => {
    const nested = { '/DEFAULT_GROUP/orders': '{ a: yaml }' };
    expect((await start(nested, importing('nacos:orders'), 'file-extension: yml')).read('a')).toEqual(['yaml']);
    expect((await start(PLACES, BOOTSTRAP, 'namespace: ns, group: G')).read('a')).toEqual(['public']);
  });

  it.each([
    ['nacos:orders?refresh=true', []],
    ['nacos:/orders', []],
    ['nacos:orders?refresh=false', [expect.stringContaining("no parameter 'refresh'")]],
    ['nacos:orders?grop=G', [expect.stringContaining("no parameter 'grop'")]],
  ])('loads %s', async (location, expectedWarnings) => {
    const { read, warnings } = await start(PLACES, importing(location));
    expect([read('a'), warnings]).toEqual([['public'], expectedWarnings]);
  });

  it('warns of a Maven token in a data id or a namespace', async () => {
    const { warnings } = await start({}, importing('optional:nacos:orders-@profile@.yml'), "namespace: '@nacos.ns@'");
    expect(warnings).toEqual([
      expect.stringContaining('Maven token @profile@'),
      expect.stringContaining('Maven token @nacos.ns@'),
    ]);
  });

  it('names a key without effect in the failure that it may explain', async () => {
    const keys = `config: { server-addr: "${await deadUrl()}", access-key: a }`;
    const { warnings } = await start({}, importing('nacos:orders'), keys);
    expect(warnings).toEqual([expect.stringMatching(/ECONNREFUSED.*access-key has no effect/)]);
  });

  it('names the data id, the group and the namespace of a missing file', async () => {
    expect((await start({}, importing('nacos:a.yml?group=G'), 'namespace: ns')).warnings).toEqual([
      "application.yml:1: Nothing is at nacos:a.yml?group=G. Nacos has no data id 'a.yml' in the group 'G' of the namespace 'ns'.",
    ]);
    expect((await start({}, BOOTSTRAP)).warnings).toEqual([
      "Nacos has no data id 'orders' or 'orders.properties' in the group 'DEFAULT_GROUP' of the namespace 'public'.",
    ]);
    expect((await start(PLACES, BOOTSTRAP, 'config.shared-configs: [{ data-id: a.yml, group: G }]')).warnings).toEqual([
      "Nacos has no data id 'a.yml' in the group 'G' of the namespace 'public'.",
    ]);
  });

  it('reads the older lists of a bootstrap file, and refreshes only the refreshable ones', async () => {
    const { nacos, context, read, warnings } = await start(
      {
        '/DEFAULT_GROUP/one.yml': '{ a: one, b: one, c: one }',
        '/DEFAULT_GROUP/two.yml': '{ b: two, c: two }',
        '/G/more.yml': 'c: more',
      },
      BOOTSTRAP,
      'config: { shared-dataids: "one.yml, two.yml", refreshable-dataids: one.yml, ext-config: [{ data-id: more.yml, group: G }] }',
    );
    expect([read('abc'), warnings]).toEqual([['one', 'two', 'more'], []]);
    Object.assign(nacos.settings, { '/DEFAULT_GROUP/one.yml': 'a: new', '/DEFAULT_GROUP/two.yml': 'b: new' });
    await context.refresh();
    expect(read('ab')).toEqual(['new', 'two']);
  });

  it('reads a shared data id without an extension as properties, whatever file-extension says', async () => {
    const keys = 'config: { file-extension: yml, shared-configs: [common] }';
    const { read, warnings } = await start({ '/DEFAULT_GROUP/common': 'a=1' }, BOOTSTRAP, keys);
    expect([read('a'), warnings]).toEqual([['1'], []]);
  });

  it.each([
    ['bootstrap.yml', '', 'local'],
    ['bootstrap.yml', 'spring.cloud.config.allow-override=false', 'remote'],
    ['application.yml', '', 'remote'],
  ])('follows a remote override-none only for a bootstrap file: %s %s', async (file, line, winner) => {
    const settings = { '/DEFAULT_GROUP/orders': `a=remote\nb=remote\nspring.cloud.config.overrideNone=true\n${line}` };
    const imported = { 'application.yml': 'a: local\nspring.config.import: nacos:orders' };
    const files = file === 'bootstrap.yml' ? { ...BOOTSTRAP, 'application.yml': 'a: local' } : imported;
    expect((await start(settings, files)).read('ab')).toEqual([winner, 'remote']);
  });
});

describe('nacosConfig({ required: true })', () => {
  const start = (file: string, line: string, address: string) =>
    startWith(
      { [file]: `${line}\nspring.cloud.nacos.config.server-addr: "${address}"` },
      { importers: [nacosConfig({ required: true })] },
    );
  const IMPORT = 'spring.config.import: nacos:a.yml';

  it('stops start-up if the server is down or refuses, unless the import is optional', async () => {
    const dead = await deadUrl();
    const { address } = await serveNacos(Object.assign(NACOS_SERVERS['2.5.1'](), { users: { ann: 'secret' } }));
    expect(await startError(start('application.yml', IMPORT, dead))).toMatch(
      /ECONNREFUSED.*write optional:nacos:a.yml/,
    );
    expect(await startError(start('application.yml', IMPORT, address))).toContain('answered 403');
    expect(await startError(start('bootstrap.yml', 'spring.application.name: a', dead))).toContain('ECONNREFUSED');

    const { log } = await start('application.yml', 'spring.config.import: optional:nacos:a.yml', dead);
    expect(log.warnings).toEqual([expect.stringContaining('It is left out')]);
  });

  it('only warns of a missing file, and keeps the last good settings if the server fails later', async () => {
    const { nacos, server, address } = await serveNacos(NACOS_SERVERS['2.5.1']());
    const { context, log } = await start('application.yml', IMPORT, address);
    nacos.settings['/DEFAULT_GROUP/a.yml'] = 'a: 1';
    await context.refresh();
    await server.stop();
    await context.refresh();
    expect([context.property('a'), log.warnings]).toEqual([
      '1',
      [expect.stringContaining("no data id 'a.yml'"), expect.stringContaining('last good settings stay')],
    ]);
  });

  it.each([
    [{ requierd: true }, "Did you mean 'required'?"],
    [{ required: 'yes' }, 'must be true or false'],
  ])('refuses the options %j', (options, problem) => {
    expect(() => nacosConfig(options as object)).toThrow(problem);
  });
});
