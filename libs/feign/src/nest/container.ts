import type { InjectionToken } from '@nestjs/common';
import { PROPERTY_DEPS_METADATA, SELF_DECLARED_DEPS_METADATA } from '@nestjs/common/constants.js';
import { ModuleRef, type ModulesContainer } from '@nestjs/core';
import { originals } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { dereference } from '../settings/component.js';

/** The client class of each child module. */
export const clientOfModule = new WeakMap<object, Class>();

/** The tokens that a class's constructor injects: each parameter's type, unless `@Inject` names another. */
export function dependenciesOf(type: object): unknown[] {
  const parameterTypes = (Reflect.getMetadata('design:paramtypes', type) ?? []) as unknown[];
  const injected = (Reflect.getMetadata(SELF_DECLARED_DEPS_METADATA, type) ?? []) as {
    index: number;
    param: unknown;
  }[];
  const tokens = [...parameterTypes];
  for (const { index, param } of injected) tokens[index] = dereference(param);
  return tokens;
}

/** The tokens that a class injects, through its constructor or its properties. */
function allDependenciesOf(type: unknown): unknown[] {
  if (typeof type !== 'function') return [];
  const properties = (Reflect.getMetadata(PROPERTY_DEPS_METADATA, type) ?? []) as { type: unknown }[];
  return [...dependenciesOf(type), ...properties.map((property) => dereference(property.type))];
}

const nameOf = (token: unknown): string => (typeof token === 'function' ? token.name : String(token));

/** Looks up what an application's modules declare. It works even while Nest is still creating their providers. */
export class Container {
  constructor(private readonly modules: ModulesContainer) {}

  /**
   * The client classes that have a child module. A class that `forRoot` overrides is left out in favour of its
   * subclass, even if `forFeature` lists it.
   */
  get clients(): Class[] {
    const types = [...this.modules.values()]
      .map(({ metatype }) => clientOfModule.get(metatype))
      .filter((type) => type !== undefined);
    const overridden = new Set(types.map((type) => originals.get(type)));
    return types.filter((type) => !overridden.has(type));
  }

  /** The class that this application builds for a client: the subclass that an override has made, or the class itself. */
  builtFor(type: Class): Class {
    return this.clients.find((client) => originals.get(client) === type) ?? type;
  }

  childModuleOf(type: Class): ModuleRef | undefined {
    const child = [...this.modules.values()].find(({ metatype }) => clientOfModule.get(metatype) === type);
    return child?.providers.get(ModuleRef)?.instance as ModuleRef | undefined;
  }

  /** The providers of that token in all modules. */
  providersOf(token: unknown) {
    return [...this.modules.values()]
      .map(({ providers }) => providers.get(token as InjectionToken))
      .filter((provider) => provider !== undefined);
  }

  /**
   * Returns the names along the chain by which `from` injects `to`, if there is one. The result may be wrong, because
   * the search ignores which providers each module can see.
   */
  injectionPath(from: unknown, to: unknown, visited = new Set<unknown>()): string[] | undefined {
    if (from === to) return [nameOf(from)];
    if (visited.has(from)) return undefined;
    visited.add(from);
    for (const token of this.#injectedBy(from)) {
      const rest = this.injectionPath(token, to, visited);
      if (rest) return [nameOf(from), ...rest];
    }
    return undefined;
  }

  #injectedBy(token: unknown): unknown[] {
    const providers = this.providersOf(token);
    // With several providers of one token, only Nest knows which applies. The token is then read as a plain class.
    if (providers.length !== 1) return allDependenciesOf(token);

    const { inject, metatype } = providers[0]!;
    if (!inject) return allDependenciesOf(metatype);
    // A factory's optional dependency is written as `{ token, optional }`.
    return inject.map((dependency) => (typeof dependency === 'object' ? dependency.token : dependency));
  }
}
