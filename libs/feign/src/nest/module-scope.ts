import { Inject, Optional, Scope, type Type } from '@nestjs/common';
import { SCOPE_OPTIONS_METADATA } from '@nestjs/common/constants.js';
import type { ModuleRef } from '@nestjs/core';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import { type Container, dependenciesOf } from './container.js';

/** Gives the classes that settings name, from one Nest module: its provider if it has one, or else a new instance. */
export class ModuleScope {
  readonly #pending = new Map<Class, Promise<object>>();
  readonly #loaded = new Map<unknown, object>();

  constructor(
    private readonly moduleRef: ModuleRef,
    readonly container: Container,
    /** Where a user lists the modules that this one sees. */
    private readonly importsAt: string,
  ) {}

  load(type: Class): Promise<object> {
    if (!this.#pending.has(type)) this.#pending.set(type, this.#load(type));
    return this.#pending.get(type)!;
  }

  /** A class that `load` has given, or a provider of this very module. */
  find(token: unknown): object | undefined {
    try {
      return this.#loaded.get(token) ?? this.moduleRef.get<object>(token as Type);
    } catch {
      return undefined;
    }
  }

  async #load(type: Class): Promise<object> {
    // While Nest is still starting, only injection waits for a provider to be ready.
    class Probe {
      constructor(@Optional() @Inject(type) readonly provider: object | undefined) {}
    }
    let instance: object | undefined;
    let failure: unknown;
    try {
      instance = (await this.moduleRef.create(Probe)).provider ?? (await this.moduleRef.create(type as Type<object>));
    } catch (error) {
      failure = error;
    }
    if (this.#isRequestScoped(type)) {
      const fix = 'Keep the data of a request in AsyncLocalStorage, or use the propagateHeaders setting';
      throw new FeignConfigError([
        `${type.name} is request-scoped or injects something that is, but a client is built once. ${fix}.`,
      ]);
    }
    if (!instance) throw new FeignConfigError([`${type.name} cannot be created: ${this.#explain(failure)}`]);
    const isBlind = type.length > 0 && dependenciesOf(type).length === 0;
    if (isBlind && this.container.providersOf(type).every(({ metatype }) => metatype === type)) {
      throw new FeignConfigError([
        `${type.name} has constructor parameters that Nest cannot see. Mark it @Injectable(), or give them default values.`,
      ]);
    }
    this.#loaded.set(type, instance);
    return instance;
  }

  /** Nest's advice is about a module that the user never wrote. */
  #explain(failure: unknown): string {
    const [missing] = /^Nest can't resolve dependencies of[^]*?is available/.exec(messageOf(failure)) ?? [];
    if (!missing) return messageOf(failure);
    return `${missing}: export it from a module of its own, and list that in the imports of ${this.importsAt}.`;
  }

  #scopeOf(token: unknown): Scope | undefined {
    try {
      return this.moduleRef.introspect(token as Type).scope;
    } catch {
      return undefined;
    }
  }

  #isRequestScoped(type: Class): boolean {
    const declared = (Reflect.getMetadata(SCOPE_OPTIONS_METADATA, type) as { scope?: Scope } | undefined)?.scope;
    return [declared, ...[type, ...dependenciesOf(type)].map((token) => this.#scopeOf(token))].includes(Scope.REQUEST);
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

  /** Undefined if no module registers that client. */
  childOf(type: Class): ModuleScope | undefined {
    if (!this.#children.has(type)) {
      const childModule = this.container.childModuleOf(type);
      if (!childModule) return undefined;
      this.#children.set(type, new ModuleScope(childModule, this.container, `@FeignClient on ${type.name}`));
    }
    return this.#children.get(type);
  }
}
