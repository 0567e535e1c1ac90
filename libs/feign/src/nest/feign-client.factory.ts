import { Inject, Injectable, Logger, type OnApplicationShutdown, Optional } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { Resources } from '../call/resources.js';
import type { Host, Stand } from '../client/blueprint.js';
import { configurationsOf, declarationOf } from '../client/declaration.js';
import type { Generation } from '../client/generation.js';
import { LiveClient } from '../client/live-client.js';
import { watchFiles } from '../config/watch.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf, problemsOf } from '../http/errors.js';
import { safeLogger } from '../telemetry/logger.js';
import { ClientRecipe } from './client-recipe.js';
import { Configurations } from './configurations.js';
import { Container } from './container.js';
import { FEIGN_OPTIONS, FEIGN_STAND, type FeignModuleOptions } from './feign-module.options.js';
import { ModuleScope } from './module-scope.js';
import { SettingsSnapshot } from './settings-snapshot.js';
import { StartupProblems } from './startup-problems.js';

const SLOW_START = 10_000;

/** Builds, reloads and closes the clients of one application. */
@Injectable()
export class FeignClientFactory implements OnApplicationShutdown {
  /** All open clients, the registered ones and those made at run time. */
  readonly clients = new Map<LiveClient, ClientRecipe>();
  readonly registered = new Map<Class, LiveClient>();
  readonly root: ModuleScope;
  propagatesHeaders = false;
  snapshot: SettingsSnapshot;
  readonly #host: Host;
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
    @Optional() @Inject(FEIGN_STAND) offered?: Stand & { brand?: symbol },
  ) {
    this.#container = new Container(modules);
    if (this.#container.providersOf(FEIGN_OPTIONS).length > 1) {
      throw new FeignConfigError([
        'FeignModule.forRoot() is imported twice. Keep one, and use forFeature() elsewhere.',
      ]);
    }
    this.root = new ModuleScope(moduleRef, this.#container);
    // `useMocker` of @nestjs/testing offers a mock for every missing provider.
    const stand = offered?.brand === FEIGN_STAND ? offered : undefined;
    this.#host = { resources: new Resources(), logger: this.#logger, stand };
    const { defaultConfiguration } = { defaultConfiguration: [], ...options };
    const list = (problems: string[]) => configurationsOf(defaultConfiguration, 'defaultConfiguration', problems);
    this.#defaults = new Configurations(list, 'defaultConfiguration');

    this.snapshot = this.#read();
    this.snapshot.warnings.forEach(this.#logger.warn);
  }

  /** Fails the start-up if the sources have mistakes, even if no client is built. */
  checkSources(): Promise<void> {
    return this.#startup.run((problems) => Promise.resolve(void problems.push(...this.snapshot.external.problems)));
  }

  /** Builds a registered client, from its child module. */
  async build(type: Class): Promise<object> {
    const recipe = new ClientRecipe(type, { client: this.#childScope(type)!, root: this.root });
    const hint = `${type.name} is still waiting for a class of its configuration. Does that class need this client?`;
    const watchdog = setInterval(() => this.#logger.warn(hint), SLOW_START);
    const client = await this.#startup
      .run((problems) => {
        this.snapshot.register([type], problems);
        return this.#open(recipe, problems);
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
    const client = await this.#inTurn(() => this.#open(new ClientRecipe(type, scopes, settings), problems));
    if (!client) throw new FeignConfigError(problems);
    return client.instance;
  }

  /** Reads the sources again and applies them to all clients, or, if anything is wrong, to none. */
  refresh(): Promise<void> {
    return this.#inTurn(async () => {
      const prepared = new Map<LiveClient, Generation>();
      try {
        const snapshot = this.#read();
        const problems = [...snapshot.external.problems];
        for (const [client, recipe] of this.clients)
          prepared.set(client, await this.#prepare(client, recipe, snapshot, problems));
        if (problems.length > 0) throw new FeignConfigError(problems);

        snapshot.warnings.filter((warning) => !this.snapshot.warnings.includes(warning)).forEach(this.#logger.warn);
        const hasOtherFiles = snapshot.external.paths.join() !== this.snapshot.external.paths.join();
        this.snapshot = snapshot;
        if (hasOtherFiles) this.watch();
        for (const [client, generation] of prepared) {
          if (this.clients.has(client) && prepared.delete(client)) this.#commit(client, generation);
        }
      } catch (error) {
        this.#logger.warn(`The settings were not reloaded, and the old ones stay: ${messageOf(error)}`);
        throw error;
      } finally {
        await Promise.all([...prepared.values()].map(({ lease }) => lease.release()));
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
    this.#unwatch = watchFiles(this.snapshot.external.paths, this.snapshot.readAt, reload);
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
    return new SettingsSnapshot(this.options, this.#folder, this.#container.clients, !!this.#host.stand);
  }

  /** Gives no client if there are problems. */
  async #open(recipe: ClientRecipe, problems: string[]): Promise<LiveClient | undefined> {
    try {
      if (this.#isClosed) throw new Error('the application is closed.');
      const client = new LiveClient(recipe.type, this.#host);
      const generation = await this.#prepare(client, recipe, this.snapshot, problems);
      if (problems.length > 0) return void (await generation.lease.release());
      this.clients.set(client, recipe);
      client.onClose = () => this.clients.delete(client);
      this.#commit(client, generation);
      return client;
    } catch (error) {
      return void problems.push(...problemsOf(error, recipe.type.name));
    }
  }

  async #prepare(client: LiveClient, recipe: ClientRecipe, snapshot: SettingsSnapshot, problems: string[]) {
    const blocks = snapshot.blocksOf(recipe.type, problems);
    const ingredients = { external: snapshot.external, blocks, defaults: this.#defaults };
    const { blueprint, shared } = await recipe.gather(ingredients, problems);
    snapshot.checkMethodNames(recipe.type, shared, problems);
    return client.prepare(blueprint, problems, shared);
  }

  #commit(client: LiveClient, generation: Generation): void {
    client.commit(generation);
    this.propagatesHeaders ||= generation.propagatesHeaders;
  }
}
