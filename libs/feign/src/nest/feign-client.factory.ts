import { Logger, type OnApplicationShutdown } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { SerialQueue } from '../async/serial-queue.js';
import { Resources } from '../call/resources.js';
import type { CompiledClient } from '../client/compiled-client.js';
import { configurationsOf, declarationOf } from '../client/declaration.js';
import { LiveClient } from '../client/live-client.js';
import { warnOfUnusedRegistration } from '../config/registration-settings.js';
import { SettingsSnapshot } from '../config/settings-snapshot.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf, problemsOf } from '../http/errors.js';
import type { Sources } from '../sources/read-sources.js';
import { importSettings, type Occasion } from '../sources/remote-import.js';
import { SourceReader } from '../sources/source-reader.js';
import type { Watch } from '../telemetry/call-report.js';
import { safeLogger } from '../telemetry/logger.js';
import { OnceLog } from '../telemetry/quiet-logs.js';
import type { MockNetwork } from '../transport/connections.js';
import { Configurations } from './configurations.js';
import { Container } from './container.js';
import { DefinitionReader } from './definition-reader.js';
import {
  FEIGN_MOCK_NETWORK,
  FEIGN_OPTIONS,
  FEIGN_REGISTRATION_OPTIONS,
  type FeignModuleOptions,
} from './feign-module.options.js';
import { ChildScopes, ModuleScope } from './module-scope.js';
import { StartupProblems } from './startup-problems.js';
import { withKeyFiles } from './watched-files.js';

const SLOW_START = 10_000;

const withoutLenient = (subject: string, problems: readonly string[]): string =>
  `${subject} goes without bootstrap files, imports and the Spring keys below our own, which lead to this: ${[...new Set(problems)].join(' ')}`;

/** Builds, reloads and closes the clients of one application. */
export class FeignClientFactory implements OnApplicationShutdown {
  /** All open clients, the registered ones and those made at run time. */
  readonly clients = new Map<LiveClient, DefinitionReader>();
  readonly registered = new Map<Class, LiveClient>();
  readonly root: ModuleScope;
  readonly figures: Watch = {};
  propagatesHeaders = false;
  snapshot!: SettingsSnapshot;
  afterReload: (() => void) | undefined;
  #resources = new Resources();
  #mock: MockNetwork | undefined;
  /** The clients that `create` has given an id. */
  readonly #named = new Map<string, LiveClient>();
  readonly #nestLogger = new Logger('Feign');
  readonly #logger = safeLogger(this.#nestLogger);
  readonly #startup = new StartupProblems();
  readonly #reader: SourceReader;
  readonly #container: Container;
  readonly #scopes: ChildScopes;
  readonly #built = new Map<Class, Promise<object>>();
  readonly #defaults: Configurations;
  readonly #sourceWarnings = new OnceLog(this.#logger);
  readonly #changes = new SerialQueue();
  #isClosed = false;

  constructor(
    private readonly options: FeignModuleOptions,
    moduleRef: ModuleRef,
    modules: ModulesContainer,
    offered?: MockNetwork & { brand?: symbol },
  ) {
    this.#container = new Container(modules);
    if (this.#container.providersOf(FEIGN_OPTIONS).length > 1) {
      throw new FeignConfigError([
        'FeignModule.forRoot() is imported twice. Keep one, and use forFeature() elsewhere.',
      ]);
    }
    this.#scopes = new ChildScopes(this.#container);
    this.root = new ModuleScope(moduleRef, this.#container, 'forRoot');
    // `useMocker` of @nestjs/testing offers a mock for every missing provider.
    this.#mock = offered?.brand === FEIGN_MOCK_NETWORK ? offered : undefined;
    this.#mock?.onReset(() => this.#startAfresh());
    this.#reader = new SourceReader(options, this.#logger, this.isOffline);
    const { defaultConfiguration } = { defaultConfiguration: [], ...options };
    const list = (problems: string[]) => configurationsOf(defaultConfiguration, 'defaultConfiguration', problems);
    this.#defaults = new Configurations(list, 'defaultConfiguration');
  }

  /** It runs under the test kit. */
  get isOffline(): boolean {
    return !!this.#mock;
  }

  /** Reads the sources for the first time. */
  async start(): Promise<this> {
    this.snapshot = this.#bind(await this.#reader.read('start'));
    if (this.snapshot.sources.hasAny) this.#logger.log(this.snapshot.sources.summary);
    this.#tell();
    return this;
  }

  /** Fails the start-up if the sources have mistakes, even if no client is built. */
  checkSources(): Promise<void> {
    return this.#startup.run((problems) => {
      problems.push(...this.snapshot.binding.problems);
    });
  }

  /** Builds a registered client once, from its child module. */
  build(listed: Class): Promise<object> {
    const type = this.#container.builtFor(listed);
    if (!this.#built.has(type)) this.#built.set(type, this.#build(type));
    return this.#built.get(type)!;
  }

  async #build(type: Class): Promise<object> {
    const reader = new DefinitionReader(type, { client: this.#scopes.of(type)!, root: this.root });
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

  async create(listed: Class, settings: object, id?: string): Promise<object> {
    const type = this.#container.builtFor(listed);
    const known = this.#scopes.of(type);
    const { imports = [], providers = [] } = declarationOf(type) ?? {};
    const problems: string[] = [];
    if (!known && imports.length + providers.length > 0) {
      problems.push(`${type.name}: its imports and providers need a child module. Register it with FeignModule.`);
    }
    const scopes = { client: known ?? this.root, root: this.root };
    const client = await this.#changes.run(async () => {
      if (id !== undefined && (this.snapshot.types.has(id) || this.#named.get(id)?.isClosing === false))
        problems.push(`${type.name}: the id '${id}' is taken. Choose another, or close that client first.`);
      return this.#open(new DefinitionReader(type, scopes, settings, id), problems);
    });
    if (!client) throw new FeignConfigError(problems);
    return client.instance;
  }

  /** Reads the sources again and applies them to all clients, or, if anything is wrong, to none. */
  refresh(occasion: Occasion = 'reload'): Promise<void> {
    return this.#changes.run(async () => {
      const prepared = new Map<LiveClient, CompiledClient>();
      try {
        const snapshot = this.#bind(await this.#reader.read(occasion));
        const problems = [...snapshot.binding.problems];
        for (const [client, reader] of this.clients)
          prepared.set(client, await this.#compile(client, reader, snapshot, problems));
        if (problems.length > 0) throw new FeignConfigError(problems);

        this.snapshot = snapshot;
        this.#tell();
        for (const [client, compiled] of prepared) {
          if (!client.isClosing && prepared.delete(client)) this.#commit(client, compiled);
        }
        if (this.#reader.isWatching) this.watch();
        this.afterReload?.();
      } catch (error) {
        this.#logger.warn(...`The settings were not reloaded, and the old ones stay: ${messageOf(error)}`.split('\n'));
        throw error;
      } finally {
        await Promise.all([...prepared.values()].map(({ resources }) => resources.release()));
      }
    });
  }

  watch(): void {
    if (!this.options.watch) return;
    const interval = this.snapshot.global.importRefreshInterval ?? importSettings.importRefreshInterval.defaultValue;
    this.#reader.watch(withKeyFiles(this.snapshot, this.registered.values()), interval, (occasion) => {
      this.refresh(occasion).then(
        () => this.#logger.log('The settings were reloaded'),
        () => undefined,
      );
    });
  }

  /** The last of Nest's hooks, so that clients still work in `onModuleDestroy`. */
  async onApplicationShutdown(): Promise<void> {
    this.#isClosed = true;
    this.#reader.close();
    await this.#changes.run(() => Promise.all([...this.clients.keys()].map((client) => client.close())));
  }

  /** For the test kit. All state lives in the resources, and a cache's key in any store depends on the mock. */
  #startAfresh(): void {
    const fresh = { resources: (this.#resources = new Resources()), mock: (this.#mock = { ...this.#mock! }) };
    for (const client of this.clients.keys())
      if (!client.isClosing) client.commit(client.compile({ ...client.current.definition, ...fresh }, []));
  }

  #tell(): void {
    this.#sourceWarnings.startRound();
    for (const warning of this.snapshot.notices.all) this.#sourceWarnings.warn(warning);
  }

  #bind(sources: Sources): SettingsSnapshot {
    const { clients } = this.#container;
    const snapshot = new SettingsSnapshot(sources, { ...this.options, clients, isOffline: this.isOffline });
    if (this.#container.providersOf(FEIGN_REGISTRATION_OPTIONS).length === 0) warnOfUnusedRegistration(snapshot);
    const plain = snapshot.binding.problems.length > 0 && snapshot.withoutLenient();
    if (!plain || plain.binding.problems.length > 0) return snapshot;
    plain.notices.warn(withoutLenient('The application', snapshot.binding.problems));
    return plain;
  }

  /** Gives no client if there are problems. */
  async #open(reader: DefinitionReader, problems: string[]): Promise<LiveClient | undefined> {
    try {
      if (this.#isClosed) throw new Error('the application is closed.');
      const client = new LiveClient(reader.type);
      const compiled = await this.#compile(client, reader, this.snapshot, problems);
      this.#tell();
      if (problems.length === 0) {
        const { id } = compiled.definition;
        this.clients.set(client, reader);
        if (id !== undefined) this.#named.set(id, client);
        client.onClose = () => {
          this.clients.delete(client);
          if (id !== undefined && this.#named.get(id) === client) this.#named.delete(id);
        };
        this.#commit(client, compiled);
        return client;
      }
      await compiled.resources.release();
    } catch (error) {
      problems.push(...problemsOf(error, reader.type.name));
    }
    return undefined;
  }

  /** What works without bootstrap files, imports and Spring's lower keys is not stopped by them. */
  async #compile(client: LiveClient, reader: DefinitionReader, snapshot: SettingsSnapshot, problems: string[]) {
    const compile = async (from: SettingsSnapshot) => {
      const found: string[] = [];
      const own = await reader.read(from, this.#defaults, found);
      return {
        found,
        compiled: client.compile(
          { ...own, resources: this.#resources, logger: this.#nestLogger, watch: this.figures, mock: this.#mock },
          found,
        ),
      };
    };
    const whole = await compile(snapshot);
    const strict = whole.found.length > 0 && snapshot.withoutLenient();
    const plain = strict ? await compile(strict) : undefined;
    const [used, unused] = plain?.found.length === 0 ? [plain, whole] : [whole, plain];
    if (used === plain) snapshot.notices.warn(withoutLenient(reader.type.name, whole.found));
    await unused?.compiled.resources.release();
    problems.push(...used.found);
    return used.compiled;
  }

  #commit(client: LiveClient, compiled: CompiledClient): void {
    client.commit(compiled);
    this.propagatesHeaders ||= compiled.propagatesHeaders;
  }
}
