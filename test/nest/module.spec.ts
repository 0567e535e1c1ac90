import { fileURLToPath } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import {
  forwardRef,
  Get,
  Global,
  Inject,
  Injectable,
  Module,
  type OnModuleDestroy,
  type OnModuleInit,
  Scope,
} from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import {
  type ClientSettings,
  type FallbackFactory,
  Feign,
  FeignClient,
  type FeignConfiguration,
  FeignModule,
  type FeignRequest,
  MethodSettings,
  type RawResponse,
  remote,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { start, startError, startFeign } from '../support/apps.js';
import { sleep, until } from '../support/clients.js';
import { deadUrl, json, serve } from '../support/server.js';

const blocks = (config: object, client: object = {}) => ({ feign: { client: { config, ...client } } });

@Injectable()
class Stamp {
  constructor(@Inject('LABEL') readonly label: string) {}

  apply({ headers }: FeignRequest): void {
    headers.append('X-Stamp', this.label);
  }
}

describe('child modules', () => {
  @Injectable()
  class Stamping implements FeignConfiguration {
    constructor(@Inject('LABEL') private readonly label: string) {}

    async configure(): Promise<ClientSettings> {
      await sleep(1);
      return {
        requestInterceptors: [Stamp],
        decoder: { decode: (response: RawResponse) => `${this.label}:${response.text()}` },
      };
    }
  }

  @Module({ providers: [{ provide: 'LABEL', useFactory: () => sleep(20, 'imported') }], exports: ['LABEL'] })
  class LabelModule {}

  @Global()
  @Module({ providers: [{ provide: 'LABEL', useValue: 'global' }], exports: ['LABEL'] })
  class GlobalModule {}

  @FeignClient({
    name: 'a',
    url: '${url}',
    configuration: Stamping,
    providers: [
      { provide: 'LABEL', useValue: 'private' },
      { provide: 'ONLY_A', useValue: 1 },
    ],
  })
  class A extends Api {}

  @FeignClient({ name: 'b', url: '${url}', configuration: Stamping, imports: [LabelModule] })
  class B extends Api {}

  @FeignClient({ name: 'c', url: '${url}', configuration: Stamping })
  class C extends Api {}

  @FeignClient({ name: 'plain', url: '${url}' })
  class Plain extends Api {}

  it("keep each client's interceptors, decoders and providers from the others", async () => {
    const server = await serve(json(1));
    const { app, context } = await startFeign(
      { clients: [A, B, C, Plain], properties: { url: server.url } },
      { imports: [GlobalModule] },
    );
    const results: unknown[] = [];
    for (const type of [A, B, C, Plain]) results.push(await app.get(type).get());
    expect(results).toEqual(['private:1', 'imported:1', 'global:1', 1]);
    expect(server.requests.map(({ headers }) => headers['x-stamp'])).toEqual([
      'private',
      'imported',
      'global',
      undefined,
    ]);
    expect(['a', 'b', 'plain'].map((id) => context.getInstance(id, Stamp)?.label)).toEqual([
      'private',
      'imported',
      undefined,
    ]);
    expect(['a', 'b'].map((id) => context.getInstance(id, 'ONLY_A'))).toEqual([1, undefined]);
    expect(() => context.getInstance('plan', Stamp)).toThrow("Did you mean 'plain'?");
  });

  it('export the client only', async () => {
    const spy = { provide: 'SPY', inject: ['ONLY_A'], useFactory: (value: unknown) => value };
    await expect(startFeign({ clients: [A], properties: { url: 'a' } }, { providers: [spy] })).rejects.toThrow(
      'ONLY_A',
    );
  });

  it('share nothing between two applications', async () => {
    const servers = [await serve(json(1)), await serve(json(2))];
    const [first, second] = await Promise.all(
      servers.map(({ url }) =>
        startFeign({
          clients: [Plain],
          properties: { url },
          defaultConfiguration: { circuitBreaker: { enabled: true } },
        }),
      ),
    );
    first!.context.circuits().forEach((circuit) => circuit.forceOpen());
    await expect(first!.app.get(Plain).get()).rejects.toMatchObject({ reason: 'circuit-open' });
    await first!.app.close();
    expect(await second!.app.get(Plain).get()).toBe(2);
  });

  it('take a class from the module of whoever named it, and add interceptors up, each class once', async () => {
    const server = await serve();
    const named =
      (label: string) =>
      ({ headers }: FeignRequest) =>
        headers.append('X-Stamp', label);
    @FeignClient({
      name: 'users',
      url: server.url,
      configuration: { requestInterceptors: [named('own'), Stamp] },
      providers: [{ provide: 'LABEL', useValue: 'child' }],
    })
    class Users extends Api {}
    const { app } = await startFeign({
      ...{
        clients: [Users],
        providers: [{ provide: 'LABEL', useValue: 'root' }],
        defaultConfiguration: { requestInterceptors: [Stamp] },
      },
      components: { Stamp, fromFile: named('file') },
      properties: blocks({ users: { requestInterceptors: 'com.acme.Stamp, fromFile' } }),
    });
    await app.get(Users).get();
    expect(server.last.headers['x-stamp']).toBe('root, own, file');
  });
});

describe('precedence', () => {
  const layer = (name: string, ...headers: string[]) => ({
    defaultRequestHeaders: Object.fromEntries(headers.map((header) => [header, name])),
  });

  class Layered {
    @Get()
    get(): Promise<unknown> {
      return remote();
    }

    @Get()
    @MethodSettings(layer('method', 'd'))
    own(): Promise<unknown> {
      return remote();
    }
  }

  async function sent(client: object = {}, inheritDefaults = true, defaultName = 'default') {
    const server = await serve();
    @FeignClient({
      name: 'svc',
      contextId: 'ctx',
      url: server.url,
      path: 'decorator',
      inheritDefaults,
      configuration: { ...layer('own', 'b', 'c', 'd'), path: 'own' },
    })
    class Client extends Layered {}
    const properties = blocks(
      {
        [defaultName]: layer('default block', 'c', 'D', 'e', 'f'),
        ctx: { ...layer('block', 'd', 'f'), path: 'block' },
      },
      client,
    );
    const { app } = await startFeign({
      clients: [Client],
      defaultConfiguration: layer('defaults', 'a', 'b', 'c', 'd'),
      properties,
    });
    await app.get(Client).own();
    await app.get(Client).get();
    expect(server.requests[0]!.headers.d).toBe('method');
    return [server.last.url, ...[...'abcdef'].map((name) => server.last.headers[name])];
  }

  it('puts files above code', async () => {
    expect(await sent()).toEqual(['/block', 'defaults', 'own', 'default block', 'block', 'default block', 'block']);
  });

  it('puts code above files with default-to-properties: false', async () => {
    expect(await sent({ 'default-to-properties': false })).toEqual([
      '/decorator',
      'defaults',
      'own',
      'own',
      'own',
      'default block',
      'block',
    ]);
  });

  it('renames the default block', async () => {
    expect(await sent({ 'default-config': 'shared' }, true, 'shared')).toEqual(await sent());
  });

  it('keeps all defaults from a client with inheritDefaults: false', async () => {
    expect(await sent({}, false)).toEqual(['/block', undefined, 'own', 'own', 'block', undefined, 'block']);
  });
});

describe('registration', () => {
  @FeignClient('users')
  class Users extends Api {}

  @Injectable()
  class Consumer {
    constructor(readonly users: Users) {}
  }

  const withUrl = (url: string) => blocks({ users: { url } });

  it('injects by class and by qualifier, or by the qualifier alone', async () => {
    @FeignClient({ name: 'users', contextId: 'admin', url: 'a', qualifier: 'ADMIN', primary: false })
    class Admin extends Api {}
    const { app } = await startFeign({ clients: [Users, Admin], properties: withUrl('a') }, { providers: [Consumer] });
    expect(app.get(Consumer).users).toBe(app.get('usersFeignClient'));
    expect(app.get('ADMIN')).toBeInstanceOf(Admin);
    expect(() => app.get(Admin)).toThrow('Admin');
  });

  it('builds a forFeature client once, for the modules that list it', async () => {
    const featureModule = (token: string) => ({
      module: class {},
      imports: [FeignModule.forFeature([Users])],
      providers: [{ provide: token, useClass: Consumer }],
    });
    const options = { clients: [], properties: withUrl('a') };
    const { app } = await startFeign(options, { imports: [featureModule('one'), featureModule('two')] });
    expect(app.get<Consumer>('one').users).toBe(app.get<Consumer>('two').users);
    await expect(startFeign(options, { imports: [featureModule('one')], providers: [Consumer] })).rejects.toThrow(
      "can't resolve",
    );
    expect(await startError(start({ imports: [featureModule('one')] }))).toContain('FeignModule.forRoot() is missing');
  });

  it('imports what scan names', async () => {
    const folder = fileURLToPath(new URL('../support/scanned', import.meta.url));
    for (const scan of [folder, `${folder}/*.client.ts`]) {
      expect((await startFeign({ scan })).context.describe('scanned').routes).toEqual([
        { methodKey: 'ScannedClient#ping', method: 'GET', route: '/ping' },
      ]);
    }
    expect(await startError(startFeign({ scan: `${folder}/none` }))).toContain('no file in');
  });

  it('computes its sources with useFactory or useClass', async () => {
    const server = await serve();
    const providers = [{ provide: 'URL', useValue: server.url }];
    class Options {
      constructor(@Inject('URL') private readonly url: string) {}

      createFeignOptions() {
        return { properties: withUrl(this.url) };
      }
    }
    const useFactory = (url: string) => sleep(5, { properties: withUrl(url) });
    for (const how of [{ inject: ['URL'], useFactory }, { useClass: Options }]) {
      const { app } = await start({ imports: [FeignModule.forRootAsync({ clients: [Users], providers, ...how })] });
      expect(await app.get(Users).get()).toBe('ok');
    }
    const misplaced = FeignModule.forRootAsync({ clients: [], useFactory: () => ({ clients: [Users], watch: false }) });
    expect(await startError(start({ imports: [misplaced] }))).toContain("factory has no option 'clients'");
  });

  it('lets a test override a client that has no URL', async () => {
    const module = await Test.createTestingModule({
      imports: [FeignModule.forRoot({ clients: [Users] })],
      providers: [Consumer],
    })
      .overrideProvider(Users)
      .useValue({ get: () => 'fake' })
      .compile();
    expect((await module.init()).get(Consumer).users.get()).toBe('fake');
    await module.close();
  });

  it('has clients working in onModuleInit and onModuleDestroy, and closed afterwards', async () => {
    const server = await serve();
    @Injectable()
    class Hooks extends Consumer implements OnModuleInit, OnModuleDestroy {
      onModuleInit = () => this.users.post('init');
      onModuleDestroy = () => this.users.post('destroy');
    }
    const module = await Test.createTestingModule({
      imports: [FeignModule.forRoot({ clients: [Users], properties: withUrl(server.url) })],
      providers: [Hooks],
    }).compile();
    await (await module.init()).close();
    expect(server.requests.map(({ text }) => text)).toEqual(['init', 'destroy']);
    await until(() => server.sockets.size === 0);
  });

  it('creates clients at run time, over the settings of their class', async () => {
    const [one, two] = [await serve(json(1)), await serve(json(2))];
    const { app, context } = await startFeign({
      clients: [Users],
      properties: blocks({ users: { url: one.url, auth: { bearer: 't' } } }),
    });
    const tenant = await context.create(Users, { url: two.url });
    expect([await app.get(Users).get(), await tenant.get(), two.last.headers.authorization]).toEqual([
      1,
      2,
      'Bearer t',
    ]);
    await Feign.close(tenant);
    expect(await app.get(Users).get()).toBe(1);
    await expect(context.create(Api)).rejects.toThrow('it has no URL');
    const unlisted = await context.create(Api, { url: two.url });
    await app.close();
    await expect(unlisted.get()).rejects.toThrow('closed');
  });
});

describe('fallback classes', () => {
  it('are injectable, also through forwardRef, and their circuits can be listed and forced', async () => {
    const url = await deadUrl();
    @Injectable()
    class Fallback {
      constructor(@Inject('LABEL') private readonly label: string) {}

      get(): Promise<string> {
        return Promise.resolve(this.label);
      }
    }
    @FeignClient({ url, fallback: Fallback, providers: [{ provide: 'LABEL', useValue: 'cached' }] })
    class One extends Api {}
    @FeignClient({ url, fallbackFactory: forwardRef(() => Factory) })
    class Two extends Api {}
    class Factory implements FallbackFactory<Api> {
      create = (cause: Error) => ({ get: () => Promise.resolve(cause.name) });
    }

    const { app, context } = await startFeign({
      clients: [One, Two],
      defaultConfiguration: { retry: { maxAttempts: 1 }, circuitBreaker: { volumeThreshold: 2 } },
    });
    const circuit = () => context.circuits().find(({ methodKey }) => methodKey === 'Two#get')!;
    const names = async () => [await app.get(Two).get(), await app.get(Two).get(), await app.get(Two).get()];
    expect(await app.get(One).get()).toBe('cached');
    expect(await names()).toEqual(['FeignNetworkError', 'FeignNetworkError', 'FeignRejectedError']);
    expect(circuit()).toMatchObject({
      contextId: 'Two',
      state: 'open',
      calls: 2,
      failures: 2,
      rejections: 1,
      forced: false,
    });
    circuit().forceClosed();
    expect(new Set(await names())).toEqual(new Set(['FeignNetworkError']));
    circuit().forceOpen();
    expect(new Set(await names())).toEqual(new Set(['FeignRejectedError']));
    circuit().reset();
    expect(circuit()).toMatchObject({ state: 'closed', calls: 0, forced: false });
  });
});

describe('mistakes that stop start-up', () => {
  function client(name: string, options: object) {
    const type = Object.defineProperty(class extends Api {}, 'name', { value: name });
    FeignClient({ url: 'a', ...options })(type);
    return type;
  }

  @Injectable()
  class PerRequest {
    constructor(@Inject(REQUEST) readonly request: unknown) {}

    apply(): void {}
  }

  @Injectable({ scope: Scope.REQUEST })
  class Scoped {}

  @Injectable()
  class UsesScoped {
    constructor(readonly scoped: Scoped) {}

    configure = () => ({});
  }

  it.each<[object, string]>([
    [{ fallback: undefined }, 'Wrong: its fallback is undefined, usually through an import cycle'],
    [{ configuration: [undefined] }, 'Wrong: its configuration is undefined'],
    [{ imports: [undefined] }, 'Wrong: one of its imports is undefined'],
    [{ fallback: class {}, fallbackFactory: class {} }, 'both fallback and fallbackFactory'],
    [{ fallbackFactory: class {} }, 'has no method create()'],
    [{ configuration: class Empty {} }, 'Empty: it has no method configure()'],
    [{ fallbak: class {} }, "no option 'fallbak'. Did you mean 'fallback'?"],
    [{ url: '${NOT_SET}' }, "'url' has the unresolved placeholder ${NOT_SET}"],
    [{ name: '${NOT_SET}' }, 'Wrong: its name has the unresolved placeholder'],
    [{ url: undefined }, 'Wrong: it has no URL'],
    [{ configuration: { requestInterceptors: [Stamp] } }, 'Wrong: Stamp cannot be created'],
    [{ configuration: { requestInterceptors: [PerRequest] } }, 'AsyncLocalStorage'],
    [{ configuration: UsesScoped, providers: [Scoped] }, 'UsesScoped is request-scoped or injects something that is'],
  ])('%j', async (options, message) => {
    expect(await startError(startFeign({ clients: [client('Wrong', options)] }))).toContain(message);
  });

  it('reports those of all clients and of the sources together', async () => {
    const clients = [
      client('First', { name: 'same' }),
      client('Second', { name: 'same', url: undefined }),
      client('Third', { pth: 'a' }),
    ];
    const message = await startError(startFeign({ clients, properties: blocks({ Third: { timeout: 'soon' } }) }));
    for (const part of ['Second: it has no URL', "no option 'pth'", "'timeout' for client 'Third'"]) {
      expect(message).toContain(part);
    }
  });

  it('names a class that is no client, and an unknown option', async () => {
    expect(await startError(startFeign({ clients: [Api] }))).toContain('Api is listed as a client, but is not one');
    expect(await startError(startFeign({ clients: [], wach: true } as object))).toContain("Did you mean 'watch'?");
  });

  it('names a client that its own interceptor needs, which inheritDefaults: false mends', async () => {
    for (const inheritDefaults of [true, false]) {
      const Tokens = client('Tokens', { inheritDefaults });
      class Signer {
        constructor(@Inject(Tokens) readonly tokens: Api) {}

        apply(): void {}
      }
      const starting = startFeign({
        clients: [Tokens, client('Other', {})],
        defaultConfiguration: { requestInterceptors: [Signer] },
      });
      if (inheritDefaults)
        expect(await startError(starting)).toContain('Tokens: it needs itself, through Signer -> Tokens');
      else expect((await starting).context.getInstance('Other', Signer)?.tokens).toBeInstanceOf(Tokens);
    }
  });
});
