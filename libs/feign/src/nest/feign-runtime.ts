import { Logger, type OnApplicationShutdown } from '@nestjs/common';
import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { SerialQueue } from '../async/serial-queue.js';
import { FeignConfigError } from '../http/errors.js';
import { SourceReader } from '../sources/source-reader.js';
import { safeLogger } from '../telemetry/logger.js';
import { parseDuration } from '../text/units.js';
import { ApplicationSettings } from './application-settings.js';
import { ClientCompiler } from './client-compiler.js';
import { ClientRegistry } from './client-registry.js';
import { Container } from './container.js';
import { FeignClientFactory } from './feign-client.factory.js';
import { FEIGN_OPTIONS, type FeignModuleOptions } from './feign-module.options.js';
import { ModuleScopes } from './module-scope.js';
import { SettingsReloader } from './settings-reloader.js';
import { SettingsWatcher } from './settings-watcher.js';
import { TestKitHook } from './test-kit-hook.js';

function shutdownWaitOf({ shutdownWait = 0 }: FeignModuleOptions): number {
  const milliseconds = parseDuration(String(shutdownWait));
  const isValidDuration = milliseconds >= 0;
  if (isValidDuration) return milliseconds;
  throw new FeignConfigError([
    `forRoot: shutdownWait must be a duration such as 500 or '5s', but is '${shutdownWait}'.`,
  ]);
}

/** Creates and connects the parts that run one application's clients, and closes them at shutdown. */
export class FeignRuntime implements OnApplicationShutdown {
  readonly registry = new ClientRegistry();
  readonly scopes: ModuleScopes;
  readonly testKit: TestKitHook;
  readonly settings: ApplicationSettings;
  readonly compiler: ClientCompiler;
  readonly factory: FeignClientFactory;
  readonly reloader: SettingsReloader;
  readonly watcher: SettingsWatcher;
  readonly #sources: SourceReader;
  readonly #shutdownWait: number;
  /** Creating a client at run time, reloading and closing never overlap. */
  readonly #changes = new SerialQueue();

  /** @param mockNetwork What Nest injects for `FEIGN_MOCK_NETWORK`, which only the test kit provides. */
  constructor(options: FeignModuleOptions, moduleRef: ModuleRef, modules: ModulesContainer, mockNetwork?: object) {
    const container = new Container(modules);
    if (container.providersOf(FEIGN_OPTIONS).length > 1) {
      const problem = 'FeignModule.forRoot() is imported twice. Keep one, and use forFeature() elsewhere.';
      throw new FeignConfigError([problem]);
    }
    this.#shutdownWait = shutdownWaitOf(options);
    const nestLogger = new Logger('Feign');
    const logger = safeLogger(nestLogger);

    this.scopes = new ModuleScopes(moduleRef, container);
    this.testKit = new TestKitHook(mockNetwork);
    const isOffline = this.testKit.isActive;
    this.#sources = new SourceReader(options, logger, isOffline);
    this.settings = new ApplicationSettings(this.#sources, container, { ...options, isOffline }, logger);
    this.compiler = new ClientCompiler(options, nestLogger, this.testKit.mock);

    const { settings, registry, compiler, scopes } = this;
    const changes = this.#changes;
    this.factory = new FeignClientFactory({ settings, registry, compiler, changes, logger, container, scopes });
    this.reloader = new SettingsReloader({ settings, registry, compiler, changes, logger });
    this.watcher = new SettingsWatcher({
      isEnabled: Boolean(options.watch),
      settings,
      registry,
      logger,
      sources: this.#sources,
      reloader: this.reloader,
    });
    this.testKit.resetClientsOnRequest(registry, compiler);
  }

  /** This is the last of Nest's hooks, so that clients still work in `onModuleDestroy`. */
  async onApplicationShutdown(): Promise<void> {
    this.factory.close();
    this.reloader.close();
    this.#sources.close();
    await this.#changes.run(() => this.registry.closeAll(this.#shutdownWait));
  }
}
