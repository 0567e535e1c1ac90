import { Inject, Injectable, Logger, type OnApplicationShutdown, Optional } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { Resources } from '../call/resources.js';
import type { CompiledClient } from '../client/compiled-client.js';
import { configurationsOf, declarationOf } from '../client/declaration.js';
import { LiveClient } from '../client/live-client.js';
import { SettingsSnapshot } from '../config/settings-snapshot.js';
import { watchFiles } from '../config/watch.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf, problemsOf } from '../http/errors.js';
import { safeLogger } from '../telemetry/logger.js';
import type { MockNetwork } from '../transport/connections.js';
import { Configurations } from './configurations.js';
import { Container } from './container.js';
import { DefinitionReader } from './definition-reader.js';
import { FEIGN_MOCK_NETWORK, FEIGN_OPTIONS, type FeignModuleOptions } from './feign-module.options.js';
import { ModuleScope } from './module-scope.js';
import { StartupProblems } from './startup-problems.js';

const SLOW_START = 10_000;

/** Builds, reloads and closes the clients of one application. */
@Injectable()
export class FeignClientFactory implements OnApplicationShutdown {
  /** All open clients, the registered ones and those made at run time. */
  readonly clients = new Map<LiveClient, DefinitionReader>();
  readonly registered = new Map<Class, LiveClient>();
  readonly root: ModuleScope;
  propagatesHeaders = false;
  snapshot: SettingsSnapshot;
  readonly #resources = new Resources();
  readonly #mock: MockNetwork | undefined;
  readonly #logger = safeLogger(new Logger('Feign'));
  readonly #startup = new StartupProblems();
  readonly #folder = process.cwd();
  readonly #container: Container;
  readonly #childScopes = new Map<Class, ModuleScope>();
  readonly #defaults: Configurations;
  #queue: Promise<unknown> = Promise.resolve();
  #unwatch: (() => void) | undefined;
  #isClosed = false;

  constructor(
    @Inject(FEIGN_OPTIONS) private readonly options: FeignModuleOptions,
    @Inject(ModuleRef) moduleRef: ModuleRef,
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Optional() @Inject(FEIGN_MOCK_NETWORK) offered?: MockNetwork & { brand?: symbol },
  ) {
    this.#container = new Container(modules);
    if (this.#container.providersOf(FEIGN_OPTIONS).length > 1) {
      throw new FeignConfigError([
        'FeignModule.forRoot() is imported twice. Keep one, and use forFeature() elsewhere.',
      ]);
    }
    this.root = new ModuleScope(moduleRef, this.#container);
    // `useMocker` of @nestjs/testing offers a mock for every missing provider.
    this.#mock = offered?.brand === FEIGN_MOCK_NETWORK ? offered : undefined;
    const { defaultConfiguration } = { defaultConfiguration: [], ...options };
    const list = (problems: string[]) => configurationsOf(defaultConfiguration, 'defaultConfiguration', problems);
    this.#defaults = new Configurations(list, 'defaultConfiguration');

    this.snapshot = this.#read();
    this.snapshot.warnings.forEach((warning) => this.#logger.warn(warning));
  }

  /** Fails the start-up if the sources have mistakes, even if no client is built. */
  checkSources(): Promise<void> {
    return this.#startup.run((problems) => {
      problems.push(...this.snapshot.binding.problems);
    });
  }

  /** Builds a registered client, from its child module. */
  async build(type: Class): Promise<object> {
    const reader = new DefinitionReader(type, { client: this.#childScope(type)!, root: this.root });
    const hint = `${type.name} is still waiting for a class of its configuration. Does that class need this client?`;
    const watchdog = setInterval(() => this.#logger.warn(hint), SLOW_START);
    const client = await this.#startup
      .run((problems) => {
        this.snapshot.register([type], problems);
        return this.#open(reader, problems);
      })
      .finally(() => clearInterval(watchdog));
    this.registered.set(type, client!);
    return client!.instance;
  }

  async create(type: Class, settings: object): Promise<object> {
    const known = this.#childScope(type);
    const { imports = [], providers = [] } = declarationOf(type) ?? {};
    const problems: string[] = [];
    if (!known && imports.length + providers.length > 0) {
      problems.push(`${type.name}: its imports and providers need a child module. Register it with FeignModule.`);
    }
    const scopes = { client: known ?? this.root, root: this.root };
    const client = await this.#inTurn(() => this.#open(new DefinitionReader(type, scopes, settings), problems));
    if (!client) throw new FeignConfigError(problems);
    return client.instance;
  }

  /** Reads the sources again and applies them to all clients, or, if anything is wrong, to none. */
  refresh(): Promise<void> {
    return this.#inTurn(async () => {
      const prepared = new Map<LiveClient, CompiledClient>();
      try {
        const snapshot = this.#read();
        const problems = [...snapshot.binding.problems];
        for (const [client, reader] of this.clients)
          prepared.set(client, await this.#compile(client, reader, snapshot, problems));
        if (problems.length > 0) throw new FeignConfigError(problems);

        snapshot.warnings
          .filter((warning) => !this.snapshot.warnings.includes(warning))
          .forEach((warning) => this.#logger.warn(warning));
        this.snapshot = snapshot;
        if (this.#unwatch) this.watch();
        for (const [client, compiled] of prepared) {
          if (this.clients.has(client) && prepared.delete(client)) this.#commit(client, compiled);
        }
      } catch (error) {
        this.#logger.warn(...`The settings were not reloaded, and the old ones stay: ${messageOf(error)}`.split('\n'));
        throw error;
      } finally {
        await Promise.all([...prepared.values()].map(({ resources }) => resources.release()));
      }
    });
  }

  watch(): void {
    this.#unwatch?.();
    if (!this.options.watch || this.#isClosed) return;
    const reload = (): void =>
      void this.refresh().then(
        () => this.#logger.log('The settings were reloaded'),
        () => undefined,
      );
    this.#unwatch = watchFiles(this.snapshot.files, reload);
  }

  /** The last of Nest's hooks, so that clients still work in `onModuleDestroy`. */
  async onApplicationShutdown(): Promise<void> {
    this.#isClosed = true;
    this.#unwatch?.();
    await this.#inTurn(() => Promise.all([...this.clients.keys()].map((client) => client.close())));
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }

  #childScope(type: Class): ModuleScope | undefined {
    const moduleRef = this.#childScopes.has(type) ? undefined : this.#container.childModuleOf(type);
    if (moduleRef) this.#childScopes.set(type, new ModuleScope(moduleRef, this.#container));
    return this.#childScopes.get(type);
  }

  #read(): SettingsSnapshot {
    return new SettingsSnapshot(this.options, this.#folder, this.#container.clients, !!this.#mock);
  }

  /** Gives no client if there are problems. */
  async #open(reader: DefinitionReader, problems: string[]): Promise<LiveClient | undefined> {
    try {
      if (this.#isClosed) throw new Error('the application is closed.');
      const client = new LiveClient(reader.type);
      const compiled = await this.#compile(client, reader, this.snapshot, problems);
      if (problems.length === 0) {
        this.clients.set(client, reader);
        client.onClose = () => this.clients.delete(client);
        this.#commit(client, compiled);
        return client;
      }
      await compiled.resources.release();
    } catch (error) {
      problems.push(...problemsOf(error, reader.type.name));
    }
    return undefined;
  }

  async #compile(client: LiveClient, reader: DefinitionReader, snapshot: SettingsSnapshot, problems: string[]) {
    const own = await reader.read(snapshot, this.#defaults, problems);
    return client.compile({ ...own, resources: this.#resources, logger: this.#logger, mock: this.#mock }, problems);
  }

  #commit(client: LiveClient, compiled: CompiledClient): void {
    client.commit(compiled);
    this.propagatesHeaders ||= compiled.propagatesHeaders;
  }
}
