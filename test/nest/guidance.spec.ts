import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get, Inject, Injectable, SetMetadata, UseGuards, UseInterceptors } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { GraphQLModule, Query as GraphqlField, Resolver } from '@nestjs/graphql';
import { ClientProxyFactory, MessagePattern, Transport as MicroserviceTransport } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { FeignClient, FeignExceptionFilter, FeignModule } from 'nestjs-feign';
import { firstValueFrom } from 'rxjs';
import { Api } from '../support/api.js';
import { listen, startError, startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, type Class, Lines } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { deadUrl, json, serve } from '../support/server.js';
import { Orders, startWith } from '../support/settings.js';

describe('start-up says', () => {
  it('where it looked for files, and what it read', async () => {
    const nowhere = await startError(startWith({ 'src/application.yml': 'a: 1' }, { clients: [Orders] }));
    expect(nowhere).toContain(
      `No application.yml, .yaml, .properties or .json is in ${process.cwd()} or ${join(process.cwd(), 'config')}`,
    );
    expect(nowhere).toContain('forRoot({ clients })');

    const files = { 'application.yml': 'a: 1', 'config/application-default.json': '{}' };
    const { log, folder } = await startWith(files);
    const line = `Read application.yml, config/application-default.json from ${folder}`;
    expect(log.lines).toContain(line);
    expect(await startError(startWith(files, { clients: [Orders] }))).toContain(
      'Read application.yml, config/application-default.json',
    );
  });

  it('which profiles are active, so that a mistyped one shows', async () => {
    const files = { 'application.yml': 'a: 1', 'application-prod.yml': 'a: 2' };
    const { log, folder } = await startWith(files, { profiles: ['prdo', 'eu'] });
    expect(log.lines).toContain(`Read application.yml from ${folder}. Active profiles: prdo, eu`);
  });

  it('that a setting belongs in configuration', async () => {
    @FeignClient({ url: 'a', timeout: 5 } as object)
    class Wrong extends Api {}
    expect(await startError(startFeign({ clients: [Wrong] }))).toContain('write configuration: { timeout }');
  });

  it("that a provider for a fallback or a component belongs in the client's imports", async () => {
    @Injectable()
    class Needy {
      constructor(@Inject('DB') readonly db: unknown) {}
      apply(): void {}
    }
    @FeignClient({ url: 'a', fallback: Needy } as object)
    class First extends Api {}
    @FeignClient({ url: 'a', configuration: { requestInterceptors: [Needy] } })
    class Second extends Api {}
    const providers = [{ provide: 'DB', useValue: 1 }];
    await expect(startFeign({ clients: [First] }, { providers })).rejects.toThrow(
      'imported within @FeignClient({ imports }) of First',
    );
    await expect(startFeign({ clients: [Second] }, { providers })).rejects.toThrow(
      'in the imports of @FeignClient on Second',
    );
  });

  it("that a controller's decorators do nothing on a client, unless it inherits them", () => {
    class CacheInterceptor {
      intercept(): void {}
    }
    const guard = { canActivate: () => true };
    const warningsOf = (type: Class) => {
      const logger = new Lines();
      build(type, { url: 'a', logger });
      return logger.warnings;
    };
    for (const decorator of [UseInterceptors(CacheInterceptor), SetMetadata('cache_module:cache_ttl', 5)]) {
      expect(warningsOf(declared([Get(), decorator]))).toEqual([expect.stringContaining('use the cache setting')]);
    }
    const Guarded = declared([Get(), UseGuards(guard)]);
    expect([warningsOf(Guarded), warningsOf(class extends (Guarded as Class) {})]).toEqual([
      [expect.stringContaining('no effect on a client')],
      [],
    ]);
  });
});

describe('FeignExceptionFilter tells nothing of the other service', () => {
  @FeignClient({ name: 'users', url: '${url}' })
  class Remote extends Api {}

  async function failing() {
    const { url } = await serve(json('secret', 418));
    return {
      feign: FeignModule.forRoot({ clients: [Remote], properties: { url } }),
      filter: { provide: APP_FILTER, useClass: FeignExceptionFilter },
    };
  }

  it('to the caller of a GraphQL resolver', async () => {
    @Resolver()
    class Names {
      constructor(private readonly remote: Remote) {}

      @GraphqlField('name')
      name(): Promise<unknown> {
        return this.remote.get();
      }
    }
    const { feign, filter } = await failing();
    const graphql = GraphQLModule.forRoot({
      driver: ApolloDriver,
      typeDefs: 'type Query { name: String }',
      playground: false,
    });
    const { url } = await listen({ imports: [feign, graphql], providers: [Names, filter] });
    const reply = await fetch(`${url}/graphql`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: '{"query":"{ name }"}',
    });
    const text = await reply.text();
    expect(text).toContain('"message":"Bad Gateway"');
    expect(text).not.toMatch(/127\.0\.0\.1|answered|secret/);
  });

  it('to the caller of a microservice handler', async () => {
    @Controller()
    class Names {
      constructor(private readonly remote: Remote) {}

      @MessagePattern('name')
      name(): Promise<unknown> {
        return this.remote.get();
      }
    }
    const { feign, filter } = await failing();
    const tcp = {
      transport: MicroserviceTransport.TCP,
      options: { host: '127.0.0.1', port: Number(new URL(await deadUrl()).port) },
    } as const;
    const module = await Test.createTestingModule({ imports: [feign], controllers: [Names], providers: [filter] })
      .setLogger(new Lines())
      .compile();
    const service = module.createNestMicroservice(tcp);
    const caller = ClientProxyFactory.create(tcp);
    afterTest(() => service.close());
    afterTest(() => caller.close());
    await service.listen();
    await expect(firstValueFrom(caller.send('name', 1))).rejects.toEqual({
      status: 'error',
      statusCode: 502,
      message: 'Bad Gateway',
    });
  });
});
