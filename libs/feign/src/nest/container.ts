import type { InjectionToken } from '@nestjs/common';
import { PROPERTY_DEPS_METADATA, SELF_DECLARED_DEPS_METADATA } from '@nestjs/common/constants.js';
import { ModuleRef, type ModulesContainer } from '@nestjs/core';
import { originals } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { dereference } from '../settings/component.js';

/** The client class of each child module. */
export const clientOfModule = new WeakMap<object, Class>();

/** The tokens that a class's constructor injects. */
export function dependenciesOf(type: object): unknown[] {
  const tokens = [...((Reflect.getMetadata('design:paramtypes', type) as unknown[] | undefined) ?? [])];
  const named = (Reflect.getMetadata(SELF_DECLARED_DEPS_METADATA, type) ?? []) as { index: number; param: unknown }[];
  for (const { index, param } of named) tokens[index] = dereference(param);
  return tokens;
}

const nameOf = (token: unknown): string => (typeof token === 'function' ? token.name : String(token));

/** What an application's modules declare. It can be asked while Nest is still creating their providers. */
export class Container {
  constructor(private readonly modules: ModulesContainer) {}

  /** `forFeature` may list a class that `forRoot` has overridden. */
  get clients(): Class[] {
    const all = [...this.modules.values()].flatMap(({ metatype }) => clientOfModule.get(metatype) ?? []);
    const overridden = new Set(all.map((type) => originals.get(type)));
    return all.filter((type) => !overridden.has(type));
  }

  /** The class that this application builds for a client. */
  builtFor(type: Class): Class {
    return this.clients.find((each) => originals.get(each) === type) ?? type;
  }

  childModuleOf(type: Class): ModuleRef | undefined {
    const child = [...this.modules.values()].find(({ metatype }) => clientOfModule.get(metatype) === type);
    return child?.providers.get(ModuleRef)?.instance as ModuleRef | undefined;
  }

  providersOf(token: unknown) {
    return [...this.modules.values()].flatMap(({ providers }) => providers.get(token as InjectionToken) ?? []);
  }

  /** The chain of providers by which a token seems to need another. It ignores who can see whom. */
  injectionPath(from: unknown, to: unknown, seen = new Set<unknown>()): string[] | undefined {
    if (from === to) return [nameOf(from)];
    if (seen.has(from)) return undefined;
    seen.add(from);
    for (const token of this.#needs(from)) {
      const rest = this.injectionPath(token, to, seen);
      if (rest) return [nameOf(from), ...rest];
    }
    return undefined;
  }

  #needs(token: unknown): unknown[] {
    const [provider, other] = this.providersOf(token);
    // With several providers of one token, only Nest knows which applies.
    const { inject, metatype } = provider && !other ? provider : { inject: undefined, metatype: token };
    if (inject) return inject.map((each) => (typeof each === 'object' ? each.token : each));
    if (typeof metatype !== 'function') return [];
    const properties = (Reflect.getMetadata(PROPERTY_DEPS_METADATA, metatype) ?? []) as { type: unknown }[];
    return [...dependenciesOf(metatype), ...properties.map(({ type }) => dereference(type))];
  }
}
