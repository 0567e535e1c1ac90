import type { IncomingMessage } from 'node:http';
import {
  type DynamicModule,
  type ForwardReference,
  Inject,
  Module,
  type NestModule,
  type OnModuleInit,
  type Provider,
} from '@nestjs/common';
import { HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { withIncomingHeaders } from '../call/incoming.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import { FeignClientsRegistrar } from './feign-clients.registrar.js';
import { FeignContext } from './feign-context.js';
import {
  checkOptions,
  COMPUTED_OPTIONS,
  FEIGN_MOCK_NETWORK,
  FEIGN_OPTIONS,
  type FeignModuleAsyncOptions,
  type FeignModuleOptions,
  type FeignOptionsFactory,
  MODULE_OPTIONS,
} from './feign-module.options.js';
import { FeignRuntime } from './feign-runtime.js';
import { FeignHealthIndicator } from './feign.health.js';

/** Defers a list until Nest scans the module, when all imports have run and every class is loaded. */
function lazily<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= compute();
    return value;
  };
}

@Module({})
class FeignClientsModule {}

@Module({})
class FeignImportsModule {}

@Module({})
class FeignFeatureModule {}

/** Builds the `@FeignClient` classes and makes them injectable. */
@Module({})
export class FeignModule implements NestModule, OnModuleInit {
  constructor(
    @Inject(FeignRuntime) private readonly runtime: FeignRuntime,
    @Inject(HttpAdapterHost) private readonly adapterHost: HttpAdapterHost,
  ) {}

  /** Import this once, in the root module. It is global. */
  static forRoot(options: FeignModuleOptions = {}): DynamicModule {
    return rootModule(options, [
      { provide: FEIGN_OPTIONS, useFactory: () => checkOptions(options, MODULE_OPTIONS, 'forRoot') },
    ]);
  }

  /** As `forRoot`, with `configFiles`, `profiles`, `properties`, `importers` and `watch` computed from other providers. */
  static forRootAsync({ inject = [], useFactory, useClass, ...options }: FeignModuleAsyncOptions): DynamicModule {
    async function compute(...injected: never[]): Promise<FeignModuleOptions> {
      const hasExactlyOneSource = Boolean(useFactory) !== Boolean(useClass);
      if (!hasExactlyOneSource) throw new FeignConfigError(['forRootAsync needs either useFactory or useClass.']);
      // With `useClass`, the only injected value is the instance of that class.
      const optionsFactory = injected[0]! as FeignOptionsFactory;
      const computed = await (useFactory?.(...injected) ?? optionsFactory.createFeignOptions());
      return {
        ...checkOptions(options, MODULE_OPTIONS, 'forRootAsync'),
        ...checkOptions(computed, COMPUTED_OPTIONS, "forRootAsync's factory"),
      };
    }
    const provider = { provide: FEIGN_OPTIONS, useFactory: compute, inject: useClass ? [useClass] : inject };
    return rootModule(options, useClass ? [useClass, provider] : [provider]);
  }

  /** Makes clients available to the importing module. Each is still built once for the application. */
  static forFeature(clients: readonly (Class | ForwardReference)[]): DynamicModule {
    const feature = lazily(() => FeignClientsRegistrar.exporting(clients, FeignFeatureModule));
    return {
      module: FeignFeatureModule,
      get imports() {
        return feature().imports;
      },
      get exports() {
        return feature().exports;
      },
    };
  }

  /** Keeps the headers of each incoming request at hand, once a client needs them. */
  configure(): void {
    this.adapterHost.httpAdapter.use((request: IncomingMessage, _: unknown, next: () => void) =>
      this.runtime.registry.needsIncomingHeaders ? withIncomingHeaders(request.headers, next) : next(),
    );
  }

  onModuleInit(): void {
    this.runtime.watcher.start();
  }
}

/** Makes the options' imports global. They are awaited first, since Nest cannot export a promise such as ConfigModule's. */
async function globalImports(promisedImports: NonNullable<FeignModuleOptions['imports']>): Promise<DynamicModule> {
  const imports = await Promise.all(promisedImports.map((module) => Promise.resolve(module)));
  return { module: FeignImportsModule, global: true, imports, exports: imports };
}

async function globalClients(options: FeignModuleOptions): Promise<DynamicModule> {
  const clients = await FeignClientsRegistrar.register(options, FeignClientsModule);
  return { ...clients, global: true };
}

function runtimeProvider(): Provider {
  return {
    provide: FeignRuntime,
    inject: [FEIGN_OPTIONS, ModuleRef, ModulesContainer, { token: FEIGN_MOCK_NETWORK, optional: true }],
    async useFactory(...args: ConstructorParameters<typeof FeignRuntime>) {
      const runtime = new FeignRuntime(...args);
      await runtime.settings.start();
      return runtime;
    },
  };
}

/** Nothing injects this provider. Nest creates it all the same, which runs the check. */
function sourceCheckProvider(): Provider {
  return {
    provide: Symbol('FeignSourceCheck'),
    inject: [FeignRuntime],
    useFactory: (runtime: FeignRuntime) => runtime.factory.checkSources(),
  };
}

function rootModule(options: FeignModuleOptions, optionProviders: Provider[]): DynamicModule {
  const { imports = [], providers = [] } = options;
  const modules = lazily(() => [globalImports(imports), globalClients(options)]);
  const exported = [runtimeProvider(), FeignContext, FeignHealthIndicator, ...providers];
  return {
    module: FeignModule,
    global: true,
    get imports() {
      return modules();
    },
    providers: [...optionProviders, sourceCheckProvider(), ...exported],
    exports: exported,
  };
}
