import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { FeignClient, FeignContext, FeignModule } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { folderWith, setEnvironment, startError, startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { serve } from '../support/server.js';
import { Orders, Users } from '../support/settings.js';

describe('start-up stops for', () => {
  it('a second forRoot', async () => {
    const starting = startFeign({ clients: [Users] }, { imports: [FeignModule.forRoot({ clients: [] })] });
    expect(await startError(starting)).toContain('forRoot() is imported twice');
  });

  it('a client that needs itself through tokens', async () => {
    @Injectable()
    class Signer {
      constructor(@Inject('TOKENS') readonly tokens: unknown) {}
      apply(): void {}
    }
    const providers = [{ provide: 'TOKENS', inject: ['usersFeignClient'], useFactory: (users: unknown) => users }];
    const starting = startFeign({
      clients: [Users, Orders],
      providers,
      defaultConfiguration: { requestInterceptors: [Signer], loadBalancer: { discovery: 'dns' } },
    });
    expect(await startError(starting)).toContain('through Signer -> TOKENS -> usersFeignClient -> Users');
  });

  it('a client that needs itself by qualifier, in a property', async () => {
    class Signer {
      @Inject('ownFeignClient') own: unknown;
      apply(): void {}
    }
    @FeignClient({ name: 'own', url: 'own', primary: false, configuration: { requestInterceptors: [Signer] } })
    class Own extends Api {}
    expect(await startError(startFeign({ clients: [Own] }))).toContain('through Signer -> ownFeignClient');
  });

  it('two clients with one qualifier', async () => {
    @FeignClient({ url: 'other', qualifier: 'usersFeignClient' })
    class Other extends Api {}
    expect(await startError(startFeign({ clients: [Users, Other] }))).toContain(
      'Users and Other have the same qualifier',
    );
  });

  it('a fallback whose parameters Nest cannot see', async () => {
    class Blind {
      constructor(readonly context: FeignContext) {}
      get = () => Promise.resolve();
    }
    @FeignClient({ url: 'other', fallback: Blind })
    class Other extends Api {}
    expect(await startError(startFeign({ clients: [Other] }))).toContain('Mark it @Injectable()');
  });

  it('a method in defaultConfiguration that no client has', async () => {
    const starting = startFeign({ clients: [Users], defaultConfiguration: { methods: { fnd: { timeout: 1 } } } });
    expect(await startError(starting)).toContain("no client has a method 'fnd'. Did you mean 'find'?");
  });
});

describe('a testing module', () => {
  it('may mock its other providers', async () => {
    const properties = { 'feign.client.config.users.url': (await serve()).url };
    const imports = [FeignModule.forRoot({ clients: [Users], properties })];
    const app = await Test.createTestingModule({ imports })
      .useMocker(() => ({}))
      .compile();
    afterTest(() => app.close());
    expect(await app.get(Users).get()).toBe('ok');
  });

  it('may replace a client whose block has an unset placeholder', async () => {
    const imports = [
      FeignModule.forRoot({ clients: [Users], properties: { 'feign.client.config.users.url': '${UNSET}' } }),
    ];
    const app = await Test.createTestingModule({ imports }).overrideProvider(Users).useValue('double').compile();
    afterTest(() => app.close());
    expect(app.get(Users)).toBe('double');
  });
});

it("creates a client in a factory provider, with its module's providers and without placeholders", async () => {
  const server = await serve();
  @FeignClient({ url: 'unused', providers: [{ provide: 'PRIVATE', useValue: 1 }] })
  class Tenant extends Api {}
  setEnvironment({ DB_PASSWORD: 'secret' });
  const settings = { url: server.url, defaultRequestHeaders: { 'x-tenant': '${DB_PASSWORD}' } };
  const useFactory = (context: FeignContext) => context.create(Tenant, settings);
  const { app } = await startFeign(
    { clients: [Tenant] },
    { providers: [{ provide: 'ONE', inject: [FeignContext], useFactory }] },
  );
  await app.get<Tenant>('ONE').get();
  expect(server.last.headers['x-tenant']).toBe('${DB_PASSWORD}');
});

it('knows the clients of a lazily loaded module, also after a reload', async () => {
  @Module({ imports: [FeignModule.forFeature([Orders])] })
  class Late {}
  const { app, context } = await startFeign({
    clients: [],
    properties: { 'feign.client.config.order-service.url': 'late' },
  });
  await app.get(LazyModuleLoader).load(() => Late);
  expect(context.describe('order-service').settings.url?.value).toBe('http://late');
  await context.refresh();
  expect(context.describe('order-service').name).toBe('order-service');
});

it.each(['', '/*.js'])('scans %j in a folder whose name looks like a pattern', async (glob) => {
  const folder = folderWith({ 'app (copy)/client.js': 'throw new Error("A FeignClient was imported");' });
  await expect(startFeign({ scan: `${folder}/app (copy)${glob}` })).rejects.toThrow('A FeignClient was imported');
});

it('starts with what only looks like a cycle, through a provider that is private to another client', async () => {
  class Signer {
    apply(): void {}
  }
  const providers = [{ provide: Signer, inject: [Users], useFactory: () => new Signer() }];
  @FeignClient({ name: 'other', url: 'other', providers })
  class Other extends Api {}
  const { context } = await startFeign({
    clients: [Users, Other],
    defaultConfiguration: { requestInterceptors: [Signer] },
  });
  expect(context.getInstance('other', Signer)).toBeInstanceOf(Signer);
});
