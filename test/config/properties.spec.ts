import { writeFileSync } from 'node:fs';
import { describe, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import fc from 'fast-check';
import { type ConfigImporter, FeignConfigError, type FeignModuleOptions, loadProperties } from 'nestjs-feign';
import { setEnvironment, startFeign, workIn } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';

const DB = `
db:
  host: \${DB_SERVER:localhost}
  port: 5432
  max-size: 5
  replicas: [{ host: a, tags: [x, y] }, { host: b }]
  options: []
`;

function startIn(files: Record<string, string>, options: FeignModuleOptions = {}) {
  workIn(files);
  return startFeign({ clients: [], ...options });
}

describe('FeignContext.properties', () => {
  it('gives the keys under a prefix as objects and lists', async () => {
    const { context } = await startIn({ 'application.yml': DB });
    const replicas = [{ host: 'a', tags: ['x', 'y'] }, { host: 'b' }];

    expect(context.properties('db')).toEqual({
      host: 'localhost',
      port: '5432',
      'max-size': '5',
      replicas,
      options: [],
    });
    expect(context.properties('DB.replicas')).toEqual(replicas);
    expect(context.properties('db.replicas[1]')).toEqual({ host: 'b' });
    expect([context.properties('db.host'), context.properties('d'), Object.keys(context.properties())]).toEqual([
      {},
      {},
      ['db'],
    ]);
  });

  it('lets a higher source override in any spelling, and replace a list whole', async () => {
    setEnvironment({ DB_PORT: '1', DB_OPTIONS: 'a, b', DB_REPLICAS_0_HOST: 'from-variable' });
    const higher = 'db.maxSize=9\ndb.replicas[0].host=c';
    const { context } = await startIn(
      { 'application.yml': DB, 'application-prod.properties': higher },
      { profiles: 'prod' },
    );

    const replicas = [{ host: 'from-variable' }];
    expect(context.properties('db')).toEqual({
      host: 'localhost',
      port: '1',
      'max-size': '9',
      replicas,
      options: ['a', 'b'],
    });
  });

  it('loses no key that looks like another, or that is also a section', async () => {
    const { context } = await startIn({ 'application.properties': 'm.a-b=1\nm.ab=2\nm.[x.y]=3\nm.log=4\nm.log.sql=5' });
    expect(context.properties('m')).toEqual({ 'a-b': '1', ab: '2', 'x.y': '3', log: '4', 'log.sql': '5' });
  });

  it.each<[string, Record<string, string>, string, unknown]>([
    ['other-app.x=file', { OTHER_APP_X: 'env' }, 'otherApp', { x: 'env' }],
    ['myApp.a=1\nmy-app.b=2', {}, 'my-app', { a: '1', b: '2' }],
    ['db.maxSize=1', { DB_MAX_SIZE: '9' }, 'db', { maxSize: '9' }],
    ['db.hosts[0]=a\ndb.hosts[1]=b', { DB_HOSTS_0: 'env' }, 'db', { hosts: ['env'] }],
    ['people[0].name=a', { PEOPLE: 'root' }, 'people', [{ name: 'a' }]],
    ['errors[404]=a\nerrors[500]=b', {}, 'errors', { 404: 'a', 500: 'b' }],
    ['list[0]=${UNSET}\nlist[1]=b\nother=1', {}, '', { other: '1' }],
  ])('reads %j with the variables %j', async (file, variables, prefix, expected) => {
    setEnvironment(variables);
    const { context } = await startIn({ 'application.properties': file });
    expect(context.properties(prefix)).toEqual(expected);
  });

  it('changes no prototype', async () => {
    const { context } = await startIn({ 'application.properties': '__proto__.x=1\nconstructor.prototype.x=1' });
    expect(Object.keys(context.properties())).toEqual(['constructor']);
    expect('x' in {}).toBe(false);
  });

  it('throws for a placeholder under the prefix that cannot be resolved, and only warns without a prefix', async () => {
    const { context, log } = await startIn({ 'application.yml': 'a: { x: 1 }\nb: { x: "${UNSET}", y: 2 }' });
    expect(context.properties('a')).toEqual({ x: '1' });
    expect(() => context.properties('b')).toThrow("application.yml:2: 'b.x' has the unresolved placeholder ${UNSET}");

    context.properties();
    expect(context.properties()).toEqual({ a: { x: '1' }, b: { y: '2' } });
    expect(log.warnings).toEqual([expect.stringMatching(/'b.x' has the unresolved .* It is left out/)]);
  });
});

describe('FeignContext.onReload', () => {
  it('names the keys whose values have changed, until it is removed', async () => {
    const { context } = await startIn({ 'application.yml': 'a: 1\nb: x${a}\nlist: [1, 2]\nsame: 1' });
    const events: unknown[] = [];
    const remove = context.onReload((event) => events.push([event, context.property('a')]));
    const reloadWith = (text: string): Promise<void> => {
      writeFileSync('application.yml', text);
      return context.refresh();
    };

    await reloadWith('same: 1\na: 1\nb: x1\nlist: [1, 2]');
    await reloadWith('a: 2\nb: x${a}\nlist: [1]\nsame: 1\nnew.key: 1');
    await expect(reloadWith('a: 3\nfeign.client.config.default.timout: 1')).rejects.toThrow(FeignConfigError);
    remove();
    await reloadWith('a: 4');
    expect(events).toEqual([[{ changed: ['a', 'b', 'list[1]', 'new.key'] }, '2']]);
  });

  it('calls no listener once the application has closed', async () => {
    const { app, context } = await startIn({ 'application.yml': 'a: 1' });
    const listener = jest.fn();
    context.onReload(listener);

    writeFileSync('application.yml', 'a: 2');
    await app.close();
    await context.refresh();
    expect(listener).not.toHaveBeenCalled();
  });

  it('goes on after a listener that fails', async () => {
    const { context, log } = await startIn({ 'application.yml': 'a: 1' });
    const last = jest.fn();
    context.onReload(() => Promise.reject(new Error('later')));
    context.onReload(() => JSON.parse('{'));
    context.onReload(last);

    writeFileSync('application.yml', 'a: 2');
    await context.refresh();
    expect(last).toHaveBeenCalledTimes(1);
    expect(log.warnings).toEqual([
      expect.stringContaining('onReload has failed'),
      expect.stringContaining('onReload has failed'),
    ]);
  });
});

describe('loadProperties', () => {
  it('gives ConfigService the values of an importer', async () => {
    workIn({ 'application.yml': `${DB}spring.config.import: store:db` });
    const importers: ConfigImporter[] = [
      { prefix: 'store', load: () => [{ name: 'db', properties: { 'db.host': 'remote' } }] },
    ];
    const config = ConfigModule.forRoot({ load: [() => loadProperties({ importers })], ignoreEnvFile: true });
    const { app } = await startFeign({ clients: [], importers }, { imports: [config] });

    const service = app.get(ConfigService);
    expect([service.get('db.host'), service.get('db.replicas.1.host')]).toEqual(['remote', 'b']);
  });

  it('leaves out a key that cannot be resolved, with a warning', async () => {
    workIn({ 'application.yml': 'a: 1\nb: ${UNSET}' });
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    afterTest(() => warn.mockRestore());

    expect(await loadProperties()).toEqual({ a: '1' });
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining("application.yml:2: 'b' has the unresolved placeholder")],
    ]);
  });

  it('refuses an unknown option, and a file that is missing', async () => {
    await expect(loadProperties({ profile: 'a' } as object)).rejects.toThrow(
      "no option 'profile'. Did you mean 'profiles'?",
    );
    await expect(loadProperties({ configFiles: 'none.yml' })).rejects.toThrow('the file does not exist');
  });

  it('gives back any object of texts, lists and sections', async () => {
    const name = fc.stringMatching(/^k(a|B|-c){0,3}$/);
    const { section } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.stringMatching(/^[\w .,]{0,5}$/),
        fc.array(tie('value'), { maxLength: 3 }),
        tie('section'),
      ),
      section: fc.dictionary(name, tie('value'), { minKeys: 1, maxKeys: 4, noNullPrototype: true }),
    }));
    const isKept = async (properties: object) =>
      expect(await loadProperties({ properties, configFiles: false })).toEqual(properties);
    await fc.assert(fc.asyncProperty(section, isKept), { seed: 1, numRuns: 100 });
  });
});
