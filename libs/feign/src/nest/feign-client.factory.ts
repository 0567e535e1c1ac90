import type { SerialQueue } from '../async/serial-queue.js';
import type { SafeLogger } from '../call/method-setup.js';
import { declarationOf } from '../client/declaration.js';
import { LiveClient } from '../client/live-client.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, problemsOf } from '../http/errors.js';
import type { ApplicationSettings } from './application-settings.js';
import type { ClientCompiler } from './client-compiler.js';
import type { ClientRegistry } from './client-registry.js';
import type { Container } from './container.js';
import { DefinitionReader } from './definition-reader.js';
import type { ModuleScopes } from './module-scope.js';
import { StartupProblems } from './startup-problems.js';

interface Dependencies {
  readonly settings: ApplicationSettings;
  readonly registry: ClientRegistry;
  readonly compiler: ClientCompiler;
  readonly container: Container;
  readonly scopes: ModuleScopes;
  readonly changes: SerialQueue;
  readonly logger: SafeLogger;
}

/** A client that takes this long to build gets a warning, which is repeated at the same interval. */
const SLOW_BUILD_MS = 10_000;

/** Builds the clients of one application: the registered ones at start-up, and others on request. */
export class FeignClientFactory {
  readonly #startup = new StartupProblems();
  readonly #builds = new Map<Class, Promise<object>>();
  #isClosed = false;

  constructor(private readonly dependencies: Dependencies) {}

  /** Fails the start-up if the sources have mistakes, even if no client is built. */
  checkSources(): Promise<void> {
    return this.#startup.run((problems) => {
      problems.push(...this.dependencies.settings.snapshot.binding.problems);
    });
  }

  /** Builds a registered client. Later calls for the same class get the same client. */
  build(listedType: Class): Promise<object> {
    const type = this.dependencies.container.builtFor(listedType);
    if (!this.#builds.has(type)) this.#builds.set(type, this.#buildRegistered(type));
    return this.#builds.get(type)!;
  }

  /** Builds one more client of a class, for `FeignContext.create`. */
  async create(listedType: Class, overrides: object, id?: string): Promise<object> {
    const { container, scopes, changes } = this.dependencies;
    const type = container.builtFor(listedType);
    const childScope = scopes.childOf(type);
    const problems: string[] = [];

    const { imports = [], providers = [] } = declarationOf(type) ?? {};
    if (!childScope && (imports.length > 0 || providers.length > 0)) {
      problems.push(`${type.name}: its imports and providers need a child module. Register it with FeignModule.`);
    }

    const reader = new DefinitionReader(type, { client: childScope ?? scopes.root, root: scopes.root }, overrides, id);
    const client = await changes.run(() => {
      if (id !== undefined && this.#isIdTaken(id)) {
        problems.push(`${type.name}: the id '${id}' is taken. Choose another, or close that client first.`);
      }
      return this.#compileAndAdd(reader, problems);
    });
    if (!client) throw new FeignConfigError(problems);
    return client.instance;
  }

  /** Refuses to build any more clients. */
  close(): void {
    this.#isClosed = true;
  }

  async #buildRegistered(type: Class): Promise<object> {
    const { settings, registry, scopes, logger } = this.dependencies;
    const reader = new DefinitionReader(type, { client: scopes.childOf(type)!, root: scopes.root });
    const hint = `${type.name} is still waiting for a class of its configuration. Does that class need this client?`;
    const watchdog = setInterval(() => logger.warn(hint), SLOW_BUILD_MS);
    try {
      // `run` rejects if there are problems, so `client` is never undefined below.
      const client = await this.#startup.run((problems) => {
        settings.snapshot.register([type], problems);
        return this.#compileAndAdd(reader, problems);
      });
      registry.markAsRegistered(type, client!);
      return client!.instance;
    } finally {
      clearInterval(watchdog);
    }
  }

  #isIdTaken(id: string): boolean {
    const { settings, registry } = this.dependencies;
    return settings.snapshot.types.has(id) || registry.isIdInUse(id);
  }

  /**
   * Compiles a client and adds it to the registry. Mistakes go into `problems`, and if that list has any, even from
   * before, the result is undefined.
   */
  async #compileAndAdd(reader: DefinitionReader, problems: string[]): Promise<LiveClient | undefined> {
    const { settings, registry, compiler } = this.dependencies;
    try {
      if (this.#isClosed) throw new Error('the application is closed.');
      const client = new LiveClient(reader.type);
      const compilation = await compiler.compile(client, reader, settings.snapshot);
      problems.push(...compilation.problems);
      settings.logNewWarnings();

      // A new client is always compiled.
      const compiled = compilation.compiled!;
      if (problems.length > 0) {
        await compiled.resources.release();
        return undefined;
      }
      registry.add(client, reader, compiled);
      return client;
    } catch (error) {
      problems.push(...problemsOf(error, reader.type.name));
      return undefined;
    }
  }
}
