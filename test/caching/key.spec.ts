import { AsyncLocalStorage } from 'node:async_hooks';
import { copyFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import Keyv from 'keyv';
import {
  type ClientSettings,
  DefaultContract,
  type LoadBalancerRule,
  type RequestInterceptor,
  withIncomingHeaders,
} from 'nestjs-feign';
import { clientSchema } from '../../libs/feign/src/client/client-settings.js';
import type { Kind } from '../../libs/feign/src/settings/kinds.js';
import { Api } from '../support/api.js';
import { setEnvironment, startFeign } from '../support/apps.js';
import { numbered } from '../support/caching.js';
import { certificate, pkcs12Of } from '../support/certificates.js';
import { build, connect, Lines, times } from '../support/clients.js';
import { type Handler, json, serve } from '../support/server.js';
import { Orders, Users } from '../support/settings.js';

const cache = { ttl: '1m' };

/** `a.b` as `{ a: { b: value } }`. */
const nested = (name: string, value: unknown): object =>
  name.split('.').reduceRight((inner, key) => ({ [key]: inner }), value) as object;

function namesIn({ facts }: Kind, path: string[] = []): string[] {
  if (!facts.shape) return [path.join('.')];
  return Object.entries(facts.shape).flatMap(([name, child]) => namesIn(child, [...path, name]));
}

describe('each setting', () => {
  /** What the samples need: a server, which also acts as a proxy and a token endpoint, and two certificates. */
  interface World {
    url: string;
    certificates: ReturnType<typeof certificate>[];
  }
  /** The settings of one of two clients. */
  type Sample = (index: number, world: World) => object[];
  const either =
    (name: string, values: unknown[], ...beside: object[]): Sample =>
    (index) => [...beside, nested(name, values[index])];
  const made =
    (name: string, make: (world: World, index: number) => unknown, ...beside: object[]): Sample =>
    (index, world) => [...beside, nested(name, make(world, index))];
  const values = (beside: object[], table: Record<string, unknown[]>) =>
    Object.fromEntries(Object.entries(table).map(([name, each]) => [name, either(name, each, ...beside)]));
  const components = (table: Record<string, (world: World) => unknown>) =>
    Object.fromEntries(Object.entries(table).map(([name, make]) => [name, made(name, make)]));
  const tls = (prefix: string): Record<string, Sample> => {
    const pair: Sample = (index, { certificates }) =>
      (['cert', 'key'] as const).map((piece) => nested(`${prefix}.${piece}`, certificates[index]![piece]));
    return {
      [`${prefix}.ca`]: made(`${prefix}.ca`, ({ certificates }, index) => certificates[index]!.cert),
      [`${prefix}.cert`]: pair,
      [`${prefix}.key`]: pair,
      [`${prefix}.pfx`]: made(`${prefix}.pfx`, ({ certificates }, index) => pkcs12Of(certificates[index]!, '')),
      ...values([], { [`${prefix}.rejectUnauthorized`]: [true, false], [`${prefix}.passphrase`]: ['a', 'b'] }),
    };
  };
  const AB = ['a', 'b'];
  const FLAGS = [true, false];
  const TIMES = ['1m', '2m'];
  const NUMBERS = [5, 6];
  const SIZES = ['1MB', '2MB'];

  const OAUTH2: Record<string, Sample> = {
    'auth.oauth2.tokenUrl': made('auth.oauth2.tokenUrl', ({ url }, index) => `${url}/token/${index}`),
    ...values([], {
      'auth.oauth2.clientId': AB,
      'auth.oauth2.clientSecret': AB,
      'auth.oauth2.scopes': [['a'], ['b']],
      'auth.oauth2.audience': AB,
      'auth.oauth2.issuer': ['http://127.0.0.1:1/a', 'http://127.0.0.1:1/b'],
      'auth.oauth2.keyId': AB,
      'auth.oauth2.algorithm': ['RS256', 'ES256'],
      'auth.oauth2.assertionAudience': AB,
      'auth.oauth2.grant': ['token-exchange', 'on-behalf-of'],
      'auth.oauth2.credentialsIn': ['header', 'body'],
      'auth.oauth2.parameters': [{ a: 1 }, { a: 2 }],
    }),
    'auth.oauth2.privateKey': made('auth.oauth2.privateKey', ({ certificates }, index) => certificates[index]!.key),
    'auth.oauth2.certificate': made('auth.oauth2.certificate', ({ certificates }, index) => certificates[index]!.cert),
    ...tls('auth.oauth2.tls'),
  };

  /** Two clients that differ in one of these alone must not share a reply. */
  const KEEPS_APART: Record<string, Sample> = {
    url: made('url', ({ url }, index) => url.replace('//', `//user${index}@`)),
    proxy: made('proxy', ({ url }, index) => url.replace('//', `//user${index}@`)),
    'loadBalancer.servers': made('loadBalancer.servers', ({ url }, index) => [`${url}/${index}`]),
    ...components({
      target: ({ url }) => ({ resolve: () => ({ url }) }),
      requestInterceptors: () => [() => undefined],
      cookieJar: () => ({ getCookieString: () => '', setCookie: () => undefined }),
      'auth.tokenSource': () => ({ token: () => ({ token: 't' }) }),
      transport: () => axios.create(),
      'loadBalancer.discovery': ({ url }) => ({ instances: () => [{ url }] }),
      'loadBalancer.rule': (): LoadBalancerRule => ({ choose: ([first]) => first }),
    }),
    ...values([], {
      'loadBalancer.zone': AB,
      'loadBalancer.hashOn.header': AB,
      'loadBalancer.hashOn.cookie': AB,
      'loadBalancer.hashOn.query': AB,
      'loadBalancer.hashOn.context': AB,
      'loadBalancer.metadata': [{}, { zone: 'z' }],
      'loadBalancer.hintHeader': AB,
      'loadBalancer.weightFrom': AB,
      accept: ['a/a', 'a/b'],
      preset: ['spring', 'none'],
      'auth.bearer': AB,
      followRedirects: FLAGS,
      allowedAddresses: [['127.0.0.1'], ['127.0.0.0/8']],
      'compression.response.decompress': FLAGS,
      'cache.ignoreHeaders': [['A'], ['B']],
      path: AB,
      urlPath: AB,
      defaultRequestHeaders: [{ a: 1 }, { a: 2 }],
      defaultQueryParameters: [{ a: 1 }, { a: 2 }],
      identity: AB.map((name) => ({ of: () => name })),
    }),
    ...values([{ auth: { basic: { username: 'u' } } }], { 'auth.basic.username': AB, 'auth.basic.password': AB }),
    ...values([{ auth: { apiKey: { name: 'n', value: 'v' } } }], {
      'auth.apiKey.name': AB,
      'auth.apiKey.value': AB,
      'auth.apiKey.in': ['header', 'query'],
    }),
    ...tls('tls'),
    ...Object.fromEntries(
      Object.entries(OAUTH2).map(([name, sample]): [string, Sample] => [
        name,
        (index, world) => [
          { auth: { oauth2: { tokenUrl: `${world.url}/token`, clientId: 'id', clientSecret: 'secret' } } },
          ...sample(index, world),
        ],
      ]),
    ),
  };

  /** These change neither where a request goes nor who sends it, unless the request itself shows that. */
  const HARMLESS: Record<string, Sample> = {
    ...values([], {
      ...{ decodeSlash: FLAGS, allowGetBody: FLAGS, decode404: FLAGS, coalesce: FLAGS, idempotencyKey: FLAGS },
      ...{ timeout: TIMES, connectTimeout: TIMES, readTimeout: TIMES, idleTimeout: TIMES, maxConnectionAge: TIMES },
      ...{ maxConnections: NUMBERS, maxHeaderSize: SIZES, maxResponseSize: SIZES, idempotent: FLAGS },
      ...{ collectionFormat: ['csv', 'pipes'], responseType: ['json', undefined], bigIntegers: ['number', 'string'] },
      ...{ fallbackOn: ['any', 'outage'], loggerLevel: ['none', 'basic'], http2: [false, undefined] },
      ...{
        redact: [['a'], ['b']],
        maskPath: [true, false],
        traceHeaders: [true, false],
        replyTypes: ['strict', 'warn'],
        propagateHeaders: [['a'], ['b']],
        'loadBalancer.refreshInterval': TIMES,
        'loadBalancer.healthCheck.path': AB,
        'loadBalancer.healthCheck.interval': TIMES,
      },
      ...{ 'cache.enabled': [true, undefined], 'cache.ttl': TIMES, 'cache.staleIfError': TIMES },
      ...{ 'cache.maxSize': SIZES, 'cache.evicts': [['get'], ['find']], 'cache.store': [undefined, undefined] },
      ...{ 'retry.maxAttempts': NUMBERS, 'retry.period': TIMES, 'retry.maxPeriod': TIMES, 'retry.budget': NUMBERS },
      ...{ 'retry.statuses': [[500], [501]], 'retry.maxRetryAfter': TIMES, 'circuitBreaker.enabled': FLAGS },
      ...{ 'circuitBreaker.volumeThreshold': NUMBERS, 'circuitBreaker.errorThresholdPercentage': NUMBERS },
      ...{ 'circuitBreaker.rollingWindow': TIMES, 'circuitBreaker.resetTimeout': TIMES },
      ...{ 'circuitBreaker.slowCallDuration': TIMES, 'compression.response.enabled': FLAGS },
      ...{ 'circuitBreaker.consecutiveFailures': NUMBERS, 'retry.afterTimeout': FLAGS },
      ...{ 'compression.request.enabled': FLAGS, 'compression.request.minRequestSize': SIZES },
      ...{ nestedKeys: ['dots', 'brackets'], emptyLists: ['omit', 'send'], stringBody: ['raw', 'json'] },
      ...{ bytesInJson: ['node', 'base64'], timeZone: ['UTC', 'local'], bigDecimals: ['number', 'string'] },
      ...{ 'apiVersion.header': AB, 'apiVersion.query': AB, 'apiVersion.mediaType': AB },
      ...{ 'loadBalancer.keepOnEmpty': TIMES, 'stream.until': AB, 'stream.resume': FLAGS },
      ...{ errorExcerpt: NUMBERS, deadlineHeader: AB, enabled: [true, undefined] },
      'compression.request.mimeTypes': [['a/b'], ['a/c']],
    }),
    ...values([{ envelope: { success: [0] } }], {
      'envelope.success': [[0], [1]],
      'envelope.code': AB,
      'envelope.data': AB,
      'envelope.message': AB,
      'envelope.outage': [[1], [2]],
      'envelope.unauthorized': [[1], [2]],
    }),
    ...values([{ bulkhead: { maxConcurrent: 9 }, rateLimit: { limit: 9 }, hedge: { delay: '1m' } }], {
      ...{ 'bulkhead.maxConcurrent': NUMBERS, 'bulkhead.maxQueue': NUMBERS },
      ...{ 'hedge.delay': TIMES, 'hedge.maxAttempts': NUMBERS },
      ...{ 'rateLimit.limit': NUMBERS, 'rateLimit.period': TIMES, 'rateLimit.maxWait': TIMES },
      'rateLimit.store': times(2, () => ({ reserve: () => Promise.resolve(0) })),
    }),
    ...components({
      contract: () => new DefaultContract(),
      encoder: () => ({ encode: () => '' }),
      queryMapEncoder: () => ({ encode: () => ({}) }),
      decoder: () => ({ decode: () => 1 }),
      streamDecoder: () => ({ decode: (body: unknown) => body }),
      errorDecoder: () => ({ decode: () => undefined }),
      responseInterceptors: () => [(response: unknown) => response],
      retryer: () => ({ nextDelay: () => undefined }),
      logger: () => new Lines(),
      invocationHandlerFactory: () => ({ create: () => (_: unknown, next: () => unknown) => next() }),
    }),
  };

  function merged(parts: object[]): ClientSettings {
    const isPlain = (value: unknown): value is object => (value as object | undefined)?.constructor === Object;
    const merge = (low: object, high: object): object => {
      const entries = Object.entries(high).map(([key, value]): [string, unknown] => {
        const own: unknown = Reflect.get(low, key);
        return [key, isPlain(own) && isPlain(value) ? merge(own, value) : (value ?? own)];
      });
      return { ...low, ...Object.fromEntries(entries.filter(([, value]) => value !== undefined)) };
    };
    return parts.reduce(merge, {});
  }

  /** The requests that two reads of each of two clients make. */
  async function requestsOf(name: string, sample: Sample): Promise<number> {
    const server = await serve(json({ access_token: 't' }));
    const world = {
      url: server.url,
      certificates: /tls|privateKey|certificate/.test(name) ? AB.map((each) => certificate(each)) : [],
    };
    const hasAddress = /^(url|target|loadBalancer\.(servers|discovery))$/.test(name);
    const address = hasAddress ? {} : { loadBalancer: { servers: [{ url: server.url, zone: 'z' }] } };
    const base = { ...address, identity: 'shared', cache: { ...cache, store: new Keyv() } };
    for (const client of times(2, (index) => build(Api, merged([base, ...sample(index, world)])))) {
      for (let turn = 0; turn < 2; turn++) await withIncomingHeaders({ authorization: 'Bearer u' }, () => client.get());
    }
    return server.requests.filter(({ method }) => method === 'GET').length;
  }

  it('is known either to keep callers apart or to be harmless', () => {
    const names = namesIn(clientSchema.root).filter((name) => name !== 'methods');
    expect([...Object.keys(KEEPS_APART), ...Object.keys(HARMLESS)].sort()).toEqual(names.sort());
  });

  it.each(Object.entries(KEEPS_APART))('keeps callers apart: %s', async (name, sample) =>
    expect(await requestsOf(name, sample)).toBe(2),
  );

  it.each(Object.entries(HARMLESS))('is harmless: %s', async (name, sample) =>
    expect(await requestsOf(name, sample)).toBe(1),
  );
});

describe('the key holds the value that was used', () => {
  it('of a certificate, and not its path', async () => {
    const [{ url }, store] = [await serve(numbered()), new Keyv()];
    const [first, second] = [certificate('a'), certificate('b')];
    const read = (tls: ClientSettings['tls']) => build(Api, { url, tls, cache: { ...cache, store } }).get();
    const files = { cert: first.certFile, key: first.keyFile };
    expect([await read(files), await read({ cert: first.cert, key: first.key })]).toEqual([1, 1]);
    copyFileSync(second.certFile, files.cert);
    copyFileSync(second.keyFile, files.key);
    expect(await read(files)).toBe(2);
  });

  it('of the proxy variables', async () => {
    const [{ url }, store] = [await serve(), new Keyv()];
    for (const name of ['a', 'b']) {
      setEnvironment({ http_proxy: (await serve(json(name))).url, no_proxy: '', NO_PROXY: '' });
      expect(await build(Api, { url, proxy: 'env', cache: { ...cache, store } }).get()).toBe(name);
    }
  });

  it("of a registry's settings", async () => {
    const store = new Keyv();
    const { port } = await serve(numbered());
    const { url } = await serve(json([{ Service: { Address: '127.0.0.1', Port: port }, Node: {} }]));
    async function read(datacenter: string): Promise<unknown> {
      const properties = { feign: { discovery: { consul: { url, datacenter } } } };
      const defaultConfiguration = { cache: { ...cache, store } };
      return (await startFeign({ clients: [Orders], properties, defaultConfiguration })).app.get(Orders).get();
    }
    expect([await read('a'), await read('b'), await read('a')]).toEqual([1, 2, 1]);
  });

  it.each(['memory', 'a store'])('of created clients, in %s', async (kind) => {
    const servers = [await serve(json('a')), await serve(json('b'))].map(({ url }, index) => ({
      url,
      zone: `z${index}`,
    }));
    const defaultConfiguration = {
      loadBalancer: { servers },
      cache: { ...cache, store: kind === 'memory' ? ('memory' as const) : new Keyv() },
    };
    const { context } = await startFeign({ clients: [Orders], defaultConfiguration });
    const read = async (zone: string) => (await context.create(Orders, { loadBalancer: { zone } })).get();
    expect([await read('z0'), await read('z1')]).toEqual(['a', 'b']);
  });

  it('of a declared component, which replicas have in common', async () => {
    const [{ url }, store] = [await serve(numbered()), new Keyv()];
    async function read(name: string): Promise<unknown> {
      const components = Object.fromEntries(['a', 'b'].map((each) => [each, { apply: () => undefined }]));
      const properties = { 'feign.client.config.users': { url, identity: 'shared', requestInterceptors: name } };
      const defaultConfiguration = { cache: { ...cache, store } };
      const { context } = await startFeign({ clients: [Users], components, properties, defaultConfiguration });
      return (await context.create(Users, { auth: { bearer: 't' } })).get();
    }
    expect([await read('a'), await read('b'), await read('a')]).toEqual([1, 2, 1]);
  });
});

describe('what components add', () => {
  const current = new AsyncLocalStorage<string | undefined>();

  it.each([{ coalesce: true }, { cache }])('is not shared without identity, for a rule and %j', async (sharing) => {
    const servers = [await serve(json('a')), await serve(json('b'))].map(({ url }) => url);
    const rule: LoadBalancerRule = { choose: (candidates) => candidates[current.getStore() === 'a' ? 0 : 1] };
    const logger = new Lines();
    const client = build(Api, { logger, loadBalancer: { servers, rule }, ...sharing });
    expect(await Promise.all(['a', 'b'].map((shard) => current.run(shard, () => client.get())))).toEqual(['a', 'b']);
    expect(logger.warnings).toEqual([expect.stringContaining('need identity, as its loadBalancer.rule')]);
  });

  const inLanguage: Handler = (...args) =>
    json(args[1].headers['accept-language'] ?? 'en', 200, { Vary: 'Authorization, Accept-Language' })(...args);
  const interceptor: RequestInterceptor = {
    apply: ({ headers }) => headers.set('Accept-Language', current.getStore()),
  };
  const WAYS: Record<string, (url: string) => ClientSettings> = {
    'an interceptor': (url) => ({ url, requestInterceptors: [interceptor], auth: { bearer: 't' } }),
    'a target': (url) => ({
      target: { resolve: () => ({ url, token: 't', headers: { 'Accept-Language': current.getStore() } }) },
    }),
  };

  it.each(Object.entries(WAYS))('counts for Vary: %s', async (_, way) => {
    const server = await serve(inLanguage);
    const client = build(Api, { cache, identity: 'shared', ...way(server.url) });
    const read = (language?: string) => current.run(language, () => client.get());
    expect([await read(), await read('de'), await read('de'), await read('fr')]).toEqual(['en', 'de', 'de', 'fr']);
    expect(server.requests).toHaveLength(3);
    expect(await Promise.all(['it', 'it', 'es'].map(read))).toEqual(['it', 'it', 'es']);
    expect(server.requests).toHaveLength(5);
  });

  it('counts for Vary between coalesced calls, as an ignored header does', async () => {
    const settings = { cache: { ignoreHeaders: ['Accept-Language'] } };
    const { client } = await connect(Api, settings, inLanguage);
    const read = (language: string) => client.get({ headers: { 'Accept-Language': language } });
    expect(await Promise.all(['de', 'fr'].map(read))).toEqual(['de', 'fr']);
  });

  it('cannot be seen in an axios instance, whose replies with Vary are not shared', async () => {
    const [instance, logger] = [axios.create(), new Lines()];
    instance.interceptors.request.use((config) => (config.headers.set('Accept-Language', current.getStore()), config));
    const { client } = await connect(Api, { transport: instance, logger, cache, identity: 'shared' }, inLanguage);
    const read = (language: string) => current.run(language, () => client.get());
    expect([await read('de'), await read('fr')]).toEqual(['de', 'fr']);
    expect(logger.warnings).toEqual([expect.stringContaining('its replies have Vary')]);
  });
});
