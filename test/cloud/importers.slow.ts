import { describe, expect, it, jest } from '@jest/globals';
import { Get } from '@nestjs/common';
import fc from 'fast-check';
import {
  type ConfigImporter,
  DefaultContract,
  FeignClient,
  FeignModule,
  type ImportContext,
  type ImportedSource,
} from 'nestjs-feign';
import { Headers } from 'nestjs-feign/openfeign';
import { Api } from '../support/api.js';
import { setEnvironment, start, startError, startFeign, workIn } from '../support/apps.js';
import { failure, until } from '../support/clients.js';
import { recipe } from '../support/recipes.js';
import { json, reply, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const USERS = 'feign.client.config.users';
const POLLING = { 'feign.import-refresh-interval': 10 };

/** An importer whose answer a test can change. */
function vault(first: object | undefined) {
  const importer = {
    prefix: 'vault',
    asked: [] as (ImportContext & { location: string })[],
    answer: (): unknown => first && [{ name: 'secret/app', properties: first }],
    load(location: string, context: ImportContext) {
      importer.asked.push({ ...context, location });
      return importer.answer() as ImportedSource[];
    },
    give: (properties: object | string) => void (importer.answer = () => [{ name: 'secret/app', properties }]),
    fail: () => void (importer.answer = () => Promise.reject(new Error('sealed'))),
    async polls(count: number) {
      const wanted = importer.asked.length + count;
      await until(() => importer.asked.length >= wanted);
    },
  };
  return importer;
}

const importing = (location: string, ...lines: string[]) => ({
  'application.yml': [`spring.config.import: "${location}"`, ...lines].join('\n'),
});

describe('an importer', () => {
  it('is asked once, with the location, the profiles and the local keys', async () => {
    const importer = vault({ feign: { client: { config: { users: { timeout: '${limit}' } } } } });
    const { context, log } = await startWith(
      {
        ...importing('vault:${area}/app?v=1', 'area: secret', 'limit: 2s', 'ribbon.ReadTimeout: 100'),
        'application-dev.yml': 'vault.role-id: dev',
      },
      { importers: [importer], profiles: 'dev' },
    );
    const [{ location, profiles, property }] = importer.asked as [(typeof importer.asked)[0]];
    expect([importer.asked.length, location, profiles, property('vault.roleId')]).toEqual([
      1,
      'secret/app?v=1',
      ['dev'],
      'dev',
    ]);
    expect(context.describe('users').settings.timeout).toEqual({ value: 2000, source: 'secret/app' });
    expect(log.lines.join()).toContain('Imported secret/app');
  });

  it('ranks above the importing file, and below profile files, the properties option and the environment', async () => {
    setEnvironment({ D: 'env' });
    const { context } = await startWith(
      { ...importing('vault:', 'a: file', 'b: file'), 'application-default.yml': 'b: profile' },
      { importers: [vault({ a: 'remote', b: 'remote', c: 'remote', d: 'remote' })], properties: { c: 'option' } },
    );
    expect([...'abcd'].map((key) => context.property(key))).toEqual(['remote', 'profile', 'option', 'env']);
  });

  it("takes away the warning about its system's keys", async () => {
    const { log } = await startWith(importing('vault:', 'spring.cloud.vault.token: t'), { importers: [vault({})] });
    expect(log.warnings).toEqual([]);
  });

  it("may come from forRootAsync's factory", async () => {
    workIn(importing('vault:'));
    const useFactory = () => ({ importers: [vault({ a: 1 })] });
    const { context } = await start({ imports: [FeignModule.forRootAsync({ clients: [], useFactory })] });
    expect(context.property('a')).toBe('1');
  });

  it.each([
    ['configserver:', 'Add configServer() from nestjs-feign/cloud'],
    ['optional:nacos:a.yml', 'Add nacosConfig() from nestjs-feign/cloud'],
    ['s3:bucket/a.yml', 'Add an importer for s3:'],
  ])('is named in the warning for %s', async (location, advice) => {
    expect((await startWith(importing(location))).log.warnings).toEqual([expect.stringContaining(advice)]);
  });

  it.each([
    [[vault], 'importers[0] must be an object with a prefix and a load method'],
    [[vault({}), vault({})], "importers[1] has the prefix 'vault', which is already in use"],
    [[{ ...vault({}), prefix: 'a b' }], 'Use a word'],
  ])('is checked: %#', async (importers, problem) => {
    expect(await startError(startWith({}, { importers: importers as ConfigImporter[] }))).toContain(problem);
  });

  it('gets a warning if it finds nothing, unless the import is optional', async () => {
    const warningsOf = async (location: string) =>
      (await startWith(importing(location), { importers: [vault(undefined)] })).log.warnings;
    expect(await warningsOf('vault:a')).toEqual([expect.stringContaining('Nothing is at vault:a')]);
    expect(await warningsOf('optional:vault:a')).toEqual([]);
  });

  it.each([
    ['fails', () => Promise.reject(new Error('sealed')), 'sealed'],
    ['never answers', () => new Promise(() => undefined), 'it took more than 30 ms'],
    ['gives something else', () => ({ a: 1 }), 'the importer must give a list of { name, properties }'],
  ])('stops start-up if it %s, unless the import is optional', async (_, answer, reason) => {
    const options = {
      importers: [{ ...vault({}), load: answer as never }],
      properties: { 'feign.import-timeout': 30 },
    };
    const message = `application.yml:1: the import 'vault:a' failed: ${reason}`;
    expect(await startError(startWith(importing('vault:a'), options))).toContain(message);
    const { log } = await startWith(importing('optional:vault:a'), options);
    expect(log.warnings).toEqual([expect.stringContaining(message)]);
  });

  it.each([
    [{ [`${USERS}.timeot`]: 1 }, "secret/app: unknown setting 'timeot'"],
    [{ 'spring.profiles.active': 'dev' }, "'spring.profiles.active' has no effect in a remote source"],
    [{ a: 'x'.repeat(5e6) }, 'secret/app: it is larger than 4 MB'],
  ])('has a mistake in its content told as a warning: %#', async (properties, warning) => {
    const { log } = await startWith(importing('vault:'), { importers: [vault(properties)] });
    expect(log.warnings).toEqual([expect.stringContaining(warning)]);
  });

  it("works as the manual's recipe for Vault", async () => {
    const server = await serve(json({ data: { data: { 'users.key': 'opened' } } }));
    const importers = [recipe<{ vault: ConfigImporter }>('vault.importer.ts').vault];
    const files = importing('vault:orders', `vault: { url: "${server.url}", token: t }`);
    const { context } = await startWith(files, { importers });
    expect([context.property('users.key'), server.last.url]).toEqual(['opened', '/v1/secret/data/orders']);
    server.handler = reply(404);
    await context.refresh();
    expect(context.property('users.key')).toBeUndefined();
  });
});

describe('a watched import', () => {
  const watching = (importer: ConfigImporter, location = 'vault:') =>
    startWith(importing(location), { importers: [importer], watch: true, properties: POLLING });

  it.each(['vault:', 'optional:vault:'])('keeps its settings through an outage, told once: %s', async (location) => {
    const importer = vault({ [`${USERS}.timeout`]: 1 });
    const { values, log, context } = await watching(importer, location);
    importer.fail();
    await importer.polls(3);
    await context.refresh();
    expect([values().timeout, log.warnings]).toEqual([1, [expect.stringContaining('Its last good settings stay')]]);
    importer.give({ [`${USERS}.timeout`]: 2 });
    await until(() => values().timeout === 2);
    expect(log.lines.join()).toContain('answers again');
  });

  it('is applied once its server comes up', async () => {
    const importer = vault({});
    importer.fail();
    const { values } = await watching(importer, 'optional:vault:');
    importer.give({ [`${USERS}.timeout`]: 2 });
    await until(() => values().timeout !== undefined);
    expect(values().timeout).toBe(2);
  });

  it('keeps its settings while its text is broken', async () => {
    const importer = vault({});
    importer.give(`${USERS}.timeout: 1`);
    const { values, log } = await watching(importer);
    importer.give('a: [');
    await until(() => log.warnings.length > 0);
    await importer.polls(3);
    expect([values().timeout, log.warnings]).toEqual([1, [expect.stringMatching(/^secret\/app:1: broken.*stay\.$/)]]);
  });

  it('recompiles none of 50 clients while nothing changes, and each once when something does', async () => {
    const clients = Array.from({ length: 50 }, (_, index) => {
      @FeignClient({ name: `c${index}`, url: 'http://127.0.0.1:1' })
      class Client extends Api {}
      return Client;
    });
    const contract = new DefaultContract();
    const parse = jest.spyOn(contract, 'parse');
    const importer = vault({ 'feign.client.config.default.timeout': 1 });
    workIn(importing('vault:'));
    const options = { importers: [importer], watch: true, properties: POLLING };
    const { log } = await startFeign({ clients, defaultConfiguration: { contract }, ...options });
    await importer.polls(5);
    expect(parse).toHaveBeenCalledTimes(50);
    importer.give({ 'feign.client.config.default.timeout': 2 });
    await until(() => log.lines.join().includes('reloaded'));
    await importer.polls(5);
    expect(parse).toHaveBeenCalledTimes(100);
  });

  it('does not hold up shutdown with a silent server, and aborts its signal', async () => {
    const importer = vault({});
    const { app, context, log } = await watching(importer);
    importer.answer = () => new Promise(() => undefined);
    await importer.polls(1);
    const refreshed = context.refresh();
    await importer.polls(1);
    await Promise.all([app.close(), refreshed]);
    expect([importer.asked.every(({ signal }) => signal.aborted), log.warnings]).toEqual([true, []]);
  });
});

describe('a remote value', () => {
  it('reaches the wire, but no log, error or description, whatever its name', async () => {
    @FeignClient({ name: 'users', configuration: { defaultRequestHeaders: { 'X-In-Code': '${third}' } } })
    class Client {
      @Get('/?declared=${fifth}')
      @Headers('X-Declared: ${fourth}')
      get(): Promise<unknown> {
        throw new Error('not built');
      }
    }
    const server = await serve((response, { headers }) => void response.writeHead(500).end(headers['x-plain']));
    const remote = {
      [USERS]: {
        url: server.url,
        'default-request-headers.X-Plain': 'hidden-1',
        timeout: 'hidden-6',
        path: 'a${hidden-7',
      },
      ...{ second: 'hidden-2', third: 'hidden-3', fourth: 'hidden-4', fifth: 'hidden-5', broken: 'a${hidden-8}' },
    };
    const files = importing(
      'vault:',
      'indirect: ${second}',
      `${USERS}: { logger-level: full, default-query-parameters.q: "\${indirect}" }`,
    );
    const { app, log, context } = await startWith(files, { clients: [Client], importers: [vault(remote)] });
    const error = await failure(app.get(Client).get());
    expect(JSON.stringify([server.last.url, server.last.headers]).match(/hidden-\d/g)).toHaveLength(5);
    const shown = [log.lines.join(), log.warnings, error.message, context.describe('users').settings];
    expect(JSON.stringify(shown)).not.toContain('hidden');
    expect(() => context.property('broken')).toThrow("'broken' has a placeholder that cannot be resolved");
    expect(context.describe('users').settings.url!.value).toBe(server.url);
  });
});

describe('FeignContext.property', () => {
  it('gives any key of any source, in any spelling', async () => {
    setEnvironment({ SHOP_MAXITEMS: '7' });
    const { context } = await startWith({
      'application.yml':
        'shop: { page-size: 010, max-items: 1, title: "${shop.pageSize}!", tags: [a, b], bad: "${none}" }',
      'application-default.yml': 'shop.tags: [c]',
    });
    const keys = ['shop.pageSize', 'shop.max-items', 'shop.title', 'shop.tags', 'shop', 'other'];
    expect(keys.map((key) => context.property(key))).toEqual(['010', '7', '010!', 'c', undefined, undefined]);
    expect(() => context.property('shop.bad')).toThrow("application.yml:1: 'shop.bad' has the unresolved placeholder");
  });

  it('gives any remote text unchanged', async () => {
    const importer = vault({});
    const { context } = await startWith(importing('vault:'), { clients: [Users], importers: [importer] });
    const texts = fc.string({ unit: 'grapheme' }).filter((text) => !text.includes('${'));
    await fc.assert(
      fc.asyncProperty(texts, async (text) => {
        importer.give({ own: { text } });
        await context.refresh();
        expect(context.property('own.text')).toBe(text);
      }),
      { seed: 7, numRuns: 40 },
    );
  });
});
