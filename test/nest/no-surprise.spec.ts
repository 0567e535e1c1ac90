import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import {
  type ClientSettings,
  type ConfigImporter,
  FeignClient,
  type FeignClientOptions,
  type FeignModuleOptions,
  loadProperties,
  MethodSettings,
  withIncomingHeaders,
} from 'nestjs-feign';
import { setEnvironment, startError, startFeign, workIn } from '../support/apps.js';
import { connect, until } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { serve } from '../support/server.js';

const AS_USER = { authorization: 'Bearer of-the-user' };

function clientOf(options: Partial<FeignClientOptions>, methodSettings: MethodSettings = {}) {
  const type = declared([Get(), MethodSettings(methodSettings)]);
  FeignClient({ name: 'shop', ...options })(type);
  return type;
}

async function startShop(options: Partial<FeignClientOptions>, root: FeignModuleOptions = {}, method?: MethodSettings) {
  const server = await serve();
  const Shop = clientOf({ url: server.url, ...options }, method);
  const started = await startFeign({ clients: [Shop], configFiles: false, ...root });
  return { ...started, server, Shop, shop: started.app.get(Shop) };
}

describe('an inherited propagation of Authorization', () => {
  const inDefaultBlock = { properties: { 'feign.client.config.default.propagate-headers': 'x-id, Authorization' } };
  const own = { auth: { bearer: 'own' } };

  it.each<[ClientSettings, FeignModuleOptions]>([
    [own, inDefaultBlock],
    [own, { defaultConfiguration: { propagateHeaders: ['authorization'] } }],
    [{ auth: { tokenSource: { token: () => ({ token: 'own' }) } } }, inDefaultBlock],
    [{ defaultRequestHeaders: { Authorization: 'Bearer own' } }, inDefaultBlock],
  ])("wins over the client's own credentials, with one warning %#", async (configuration, root) => {
    const { shop, server, log, context, Shop } = await startShop({ configuration }, root);
    await context.create(Shop, {}, { id: 'tenant' });
    await withIncomingHeaders(AS_USER, () => shop.call());

    expect(server.last.headers.authorization).toBe('Bearer of-the-user');
    expect(log.warnings).toEqual([
      expect.stringMatching(/^shop: it has credentials of its own .* without authorization .* or with it/),
    ]);
  });

  it.each([
    [['x-id'], 'Bearer own'],
    [[], 'Bearer own'],
    [['authorization'], 'Bearer of-the-user'],
  ])('gives no warning once the client itself says %j', async (propagateHeaders, sent) => {
    const properties = { ...inDefaultBlock.properties, 'feign.client.config.shop.propagate-headers': propagateHeaders };
    const { shop, server, log } = await startShop({ configuration: own }, { properties });
    await withIncomingHeaders(AS_USER, () => shop.call());
    expect([server.last.headers.authorization, log.warnings]).toEqual([sent, []]);
  });

  it.each<ClientSettings>([{}, { auth: 'none' }])('gives no warning for a client with %j', async (configuration) => {
    expect((await startShop({ configuration }, inDefaultBlock)).log.warnings).toEqual([]);
  });
});

describe('a placeholder in code', () => {
  const bearer = { auth: { bearer: '${SHOP_TOKEN}' } };

  it.each<[string, Partial<FeignClientOptions>, FeignModuleOptions, MethodSettings]>([
    ['@FeignClient', { configuration: bearer }, {}, {}],
    ['forRoot', {}, { defaultConfiguration: bearer }, {}],
    ['@MethodSettings', {}, {}, bearer],
  ])('is resolved in the settings of %s', async (_, options, root, method) => {
    setEnvironment({ SHOP_TOKEN: 'abc' });
    const { shop, server } = await startShop(options, root, method);
    await shop.call();
    expect(server.last.headers.authorization).toBe('Bearer abc');
  });

  it('is resolved in every kind of setting, also of an override', async () => {
    const server = await serve();
    setEnvironment({ SHOP_PORT: String(server.port), SHOP_PASSWORD: 'pw' });
    const Shop = clientOf({});
    const configuration = {
      auth: { basic: { username: '${SHOP_USER:me}', password: '${SHOP_PASSWORD}' } },
      defaultQueryParameters: { p: ['${SHOP_PASSWORD}', '\\${kept}'] },
      loadBalancer: { servers: [{ url: 'http://127.0.0.1:${SHOP_PORT}' }] },
      timeout: '${SHOP_TIMEOUT:5s}',
      readTimeout: '${SHOP_READ_TIMEOUT:}',
    };
    const { app, context } = await startFeign({
      overrides: [{ client: Shop, configuration }],
      clients: [],
      configFiles: false,
    });
    await app.get(Shop).call();

    const { timeout, readTimeout } = context.describe('shop').settings;
    expect([server.last.url, server.last.headers.authorization]).toEqual(['/?p=pw&p=%24%7Bkept%7D', 'Basic bWU6cHc=']);
    expect([timeout!.value, readTimeout!.source]).toEqual([5000, 'built-in']);
  });

  it.each([
    ['${UNSET}', '${UNSET}', 'unresolved placeholder ${UNSET}'],
    ['${SET}-${hush}', 'set-${hush}', 'a placeholder that cannot be resolved'],
    ['a${hush', 'a${hush', 'a placeholder that cannot be resolved'],
  ])(
    'stays if it cannot be resolved, as in %s, with a warning that shows no secret',
    async (written, sent, warning) => {
      setEnvironment({ SET: 'set' });
      const { shop, server, log } = await startShop({ configuration: { auth: { bearer: written } } });
      await shop.call();

      expect([server.last.headers.authorization, log.warnings]).toEqual([
        `Bearer ${sent}`,
        [expect.stringContaining(warning)],
      ]);
      expect(log.warnings.join()).not.toContain('hush');
    },
  );

  it('is plain text in the credentials that configure() or create() gives', async () => {
    class Computed {
      configure = (): ClientSettings => bearer;
    }
    setEnvironment({ SHOP_TOKEN: 'abc' });
    const { shop, server, context, Shop, log } = await startShop({ configuration: Computed });
    await shop.call();
    await (await context.create(Shop, { auth: { bearer: 'x${SHOP_TOKEN}' } })).call();

    const sent = server.requests.map(({ headers }) => headers.authorization);
    expect([sent, log.warnings]).toEqual([['Bearer ${SHOP_TOKEN}', 'Bearer x${SHOP_TOKEN}'], []]);
  });
});

describe('background work has no user:', () => {
  const ownContext = new AsyncLocalStorage<string>();
  const asUser = <T>(work: () => T): T => ownContext.run('the user', () => withIncomingHeaders(AS_USER, work));

  /** `ask` calls a client that propagates the user's token. */
  async function propagatingClient() {
    const { client, server } = await connect(declared(Get()), { propagateHeaders: ['authorization'] });
    const contexts: unknown[] = [];
    return {
      ask: () => {
        contexts.push(ownContext.getStore());
        return client.call();
      },
      count: () => server.requests.length,
      tokens: () => [...new Set(server.requests.map(({ headers }) => headers.authorization))],
      contexts: () => [...new Set(contexts)],
    };
  }

  it("the look-ups of a client that a user's request has created", async () => {
    const registry = await propagatingClient();
    const { context, Shop, server } = await startShop({});
    const discovery = { instances: () => registry.ask().then(() => [{ url: server.url }]) };

    await asUser(async () => {
      const tenant = await context.create(Shop, { url: 'lb://shop', loadBalancer: { discovery, refreshInterval: 5 } });
      await tenant.call();
    });
    await until(() => registry.count() >= 3);
    expect([registry.tokens(), registry.contexts()]).toEqual([[undefined], [undefined]]);
  });

  it("the polls of an importer, after a reload in a user's request", async () => {
    const store = await propagatingClient();
    const importer: ConfigImporter = { prefix: 'store', load: () => store.ask().then(() => []) };
    const properties = { 'spring.config.import': 'store:x', 'feign.import-refresh-interval': 5 };
    const { context } = await startShop({}, { importers: [importer], properties, watch: true });

    await asUser(() => context.refresh());
    const countAfterReload = store.count();
    await until(() => store.count() >= countAfterReload + 2);
    expect([store.tokens(), store.contexts()]).toEqual([[undefined], [undefined]]);
  });

  it('an importer of loadProperties', async () => {
    const store = await propagatingClient();
    const importers = [{ prefix: 'store', load: () => store.ask().then(() => []) }];
    await asUser(() =>
      loadProperties({ importers, configFiles: false, properties: { 'spring.config.import': 'store:x' } }),
    );
    expect(store.tokens()).toEqual([undefined]);
  });

  it('the request for a token that all users share', async () => {
    const issuer = await propagatingClient();
    const tokenSource = { token: () => issuer.ask().then(() => ({ token: 'shared' })) };
    const { shop } = await startShop({ configuration: { auth: { tokenSource } } });
    await asUser(() => shop.call());
    expect(issuer.tokens()).toEqual([undefined]);
  });
});

describe("the key of a created client's shared rate limit", () => {
  async function keyOf(auth: ClientSettings['auth'], id?: string) {
    const keys: string[] = [];
    const store = { reserve: (key: string) => Promise.resolve(keys.push(key) * 0) };
    const { context, Shop, log } = await startShop({ url: 'http://127.0.0.1:1' });
    const transport = { execute: () => Promise.reject(new Error('not needed')) };
    const tenant = await context.create(Shop, { auth, transport, rateLimit: { limit: 5, store } }, { id });
    await tenant.call().catch(() => undefined);
    return { key: keys[0]!, warnings: log.warnings };
  }

  /** Like a provider, it holds a cycle. It also differs from one replica to the next. */
  function tokenSource(createdAt: number) {
    const source = { createdAt, itself: {}, token: () => ({ token: 't' }) };
    source.itself = source;
    return { tokenSource: source };
  }

  it('is the same for one id, whatever the credentials', async () => {
    const first = await keyOf(tokenSource(1), 'acme');
    expect(first).toEqual({ key: expect.stringMatching(/^feign:limit:/), warnings: [] });
    expect(await keyOf(tokenSource(2), 'acme')).toEqual(first);
    expect(await keyOf({ bearer: 'of this replica' }, 'acme')).toEqual(first);
    expect((await keyOf(tokenSource(1), 'other')).key).not.toBe(first.key);
  });

  it('leaves out a token source without an id too, and says so', async () => {
    const first = await keyOf(tokenSource(1));
    expect(first.warnings).toEqual([expect.stringContaining('Give each an id')]);
    expect(await keyOf(tokenSource(2))).toEqual(first);
    expect((await keyOf({ bearer: 'a' })).key).not.toBe((await keyOf({ bearer: 'b' })).key);
  });
});

describe("Spring's files", () => {
  const importing = {
    'application.yml': 'spring.profiles.active: dev\nspring.config.import: db-${spring.profiles.active}.yml',
    'db-dev.yml': 'db: dev\nspring.profiles.include: debug',
    'db-prod.yml': 'db: prod',
    'application-debug.yml': 'debug: on',
  };

  it.each<[Record<string, string>, FeignModuleOptions, (string | undefined)[]]>([
    [{}, {}, ['dev', 'dev', 'on']],
    [{ FEIGN_PROFILES: 'prod' }, {}, ['prod', 'prod', undefined]],
    [{ SPRING_PROFILES_ACTIVE: 'prod' }, {}, ['prod', 'prod', undefined]],
    [{ SPRING_PROFILES_ACTIVE: 'dev', FEIGN_PROFILES: 'prod' }, {}, ['prod', 'prod', undefined]],
    [{ SPRING_PROFILES_ACTIVE: 'dev' }, { profiles: 'prod' }, ['prod', 'prod', undefined]],
  ])(
    'give ${spring.profiles.active} the profiles that are active, with %j and %j',
    async (variables, options, values) => {
      workIn(importing);
      setEnvironment(variables);
      const { context } = await startFeign({ clients: [], ...options });
      expect(['spring.profiles.active', 'db', 'debug'].map((key) => context.property(key))).toEqual(values);
    },
  );

  it.each([
    ['application.yml', 'optional:classpath:x.yml', 'x.yml'],
    ['application.yml', 'classpath:/more/x.yml', 'more/x.yml'],
    ['config/application.yml', 'classpath:x.yml', 'config/x.yml'],
    ['config/application.yml', 'classpath:config/x.yml', 'config/x.yml'],
  ])('%s imports %s from %s', async (file, entry, found) => {
    workIn({ [file]: `spring.config.import: ${entry}`, [found]: 'x: found' });
    const { context, log } = await startFeign({ clients: [] });
    expect([context.property('x'), log.warnings]).toEqual(['found', []]);
  });

  it.each<[Record<string, string>, Partial<FeignClientOptions>, string]>([
    [
      { 'application.yml': "feign.client.config.shop.url: '${SHOP_URL:}'" },
      {},
      "application.yml:1: 'url' is ${SHOP_URL:}, which gives no text",
    ],
    [{}, { url: '${SHOP_URL:}' }, "'url' is ${SHOP_URL:}, which gives no text"],
    [{ 'bootstrap.yml': 'feign.client.config.shop.url: ${SHOP_URL}' }, {}, 'unresolved placeholder ${SHOP_URL}'],
    [{ 'bootstrap.yml': 'feign.client.config.shop.url: @shop.url@' }, {}, 'Maven token'],
    [{ 'application.yml': "feign.client.config.shop.url: '@shop.url@'" }, {}, 'Maven token @shop.url@'],
    [
      { 'application.yml': 'eureka.client.service-url.defaultZone: ${EUREKA_URL}' },
      {},
      'unresolved placeholder ${EUREKA_URL}',
    ],
    [
      {
        'application.yml': "spring.profiles.active: '@env@'",
        'application-dev.yml': 'feign.client.config.shop.url: a',
      },
      {},
      'Maven token @env@',
    ],
  ])('name the cause when a client is left without a URL %#', async (files, options, cause) => {
    workIn(files);
    expect(await startError(startFeign({ clients: [clientOf(options)] }))).toContain(cause);
  });
});
