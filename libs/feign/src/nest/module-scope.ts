import { Inject, Optional, Scope, type Type } from '@nestjs/common';
import { SCOPE_OPTIONS_METADATA } from '@nestjs/common/constants.js';
import type { ModuleRef } from '@nestjs/core';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import { type Container, dependenciesOf } from './container.js';

/** Matches Nest's error for a missing dependency, up to where it names the module. */
const MISSING_DEPENDENCY_MESSAGE = /^Nest can't resolve dependencies of[^]*?is available/;

/**
 * Supplies instances of the classes that settings name, from one Nest module. It uses the module's provider of a class
 * if there is one, and otherwise creates an instance.
 */
export class ModuleScope {
  readonly #pending = new Map<Class, Promise<object>>();
  readonly #loaded = new Map<unknown, object>();

  constructor(
    private readonly moduleRef: ModuleRef,
    readonly container: Container,
    /** Where the user can add imports to this module, such as `forRoot`. Error messages name it. */
    private readonly importsAt: string,
  ) {}

  load(type: Class): Promise<object> {
    if (!this.#pending.has(type)) this.#pending.set(type, this.#findOrCreate(type));
    return this.#pending.get(type)!;
  }

  /** Returns an instance that `load` has supplied, or else a provider that this module itself declares. */
  find(token: unknown): object | undefined {
    try {
      return this.#loaded.get(token) ?? this.moduleRef.get<object>(token as Type);
    } catch {
      // Nest throws if the module has no such provider.
      return undefined;
    }
  }

  async #findOrCreate(type: Class): Promise<object> {
    let instance: object | undefined;
    let failure: unknown;
    try {
      instance = (await this.#findProvider(type)) ?? (await this.moduleRef.create(type as Type<object>));
    } catch (error) {
      failure = error;
    }

    // The scope is checked first, since a request scope explains a failure better than Nest's own error does.
    if (this.#isRequestScoped(type)) {
      const problem = `${type.name} is request-scoped or injects something that is, but a client is built once`;
      const fix = 'Keep the data of a request in AsyncLocalStorage, or use the propagateHeaders setting';
      throw new FeignConfigError([`${problem}. ${fix}.`]);
    }
    if (!instance) throw new FeignConfigError([`${type.name} cannot be created: ${this.#explain(failure)}`]);
    if (this.#hasUninjectedParameters(type)) {
      const problem = `${type.name} has constructor parameters that Nest cannot see`;
      throw new FeignConfigError([`${problem}. Mark it @Injectable(), or give them default values.`]);
    }
    this.#loaded.set(type, instance);
    return instance;
  }

  /**
   * Gets the provider by injecting it into a throwaway class, because injection waits until the provider is ready.
   * While Nest is still starting, `moduleRef.get` may return one that is not.
   */
  async #findProvider(type: Class): Promise<object | undefined> {
    class Injector {
      constructor(@Optional() @Inject(type) readonly provider: object | undefined) {}
    }
    const injector = await this.moduleRef.create(Injector);
    return injector.provider;
  }

  /** A class without any decorator has no metadata, so Nest passes undefined for each parameter without complaint. */
  #hasUninjectedParameters(type: Class): boolean {
    const hasParameters = type.length > 0;
    if (!hasParameters || dependenciesOf(type).length > 0) return false;
    // A custom provider, such as a factory, passes the parameters itself.
    const hasCustomProvider = this.container.providersOf(type).some(({ metatype }) => metatype !== type);
    return !hasCustomProvider;
  }

  /** Replaces the advice in Nest's error for a missing dependency, which names a module that the user never wrote. */
  #explain(failure: unknown): string {
    const message = messageOf(failure);
    const missingDependency = MISSING_DEPENDENCY_MESSAGE.exec(message)?.[0];
    if (!missingDependency) return message;
    return `${missingDependency}: export it from a module of its own, and list that in the imports of ${this.importsAt}.`;
  }

  #scopeOf(token: unknown): Scope | undefined {
    try {
      return this.moduleRef.introspect(token as Type).scope;
    } catch {
      return undefined;
    }
  }

  #isRequestScoped(type: Class): boolean {
    const options = Reflect.getMetadata(SCOPE_OPTIONS_METADATA, type) as { scope?: Scope } | undefined;
    if (options?.scope === Scope.REQUEST) return true;
    return [type, ...dependenciesOf(type)].some((token) => this.#scopeOf(token) === Scope.REQUEST);
  }
}

/** The scope of `forRoot`, and that of each client's child module. */
export class ModuleScopes {
  readonly root: ModuleScope;
  readonly #children = new Map<Class, ModuleScope>();

  constructor(
    rootModule: ModuleRef,
    private readonly container: Container,
  ) {
    this.root = new ModuleScope(rootModule, container, 'forRoot');
  }

  /** Returns the scope of a client's child module, or undefined if no module registers that client. */
  childOf(type: Class): ModuleScope | undefined {
    if (!this.#children.has(type)) {
      const childModule = this.container.childModuleOf(type);
      if (!childModule) return undefined;
      this.#children.set(type, new ModuleScope(childModule, this.container, `@FeignClient on ${type.name}`));
    }
    return this.#children.get(type);
  }
}
