import type { Class } from '../contract/metadata.js';
import { didYouMean } from '../text/nearest.js';
import { kindOf } from '../text/values.js';
import type { Facts } from './kinds.js';
import { squash } from './spelling.js';

/** The Nest module that a component's class is taken from: the client's child module, or that of `forRoot`. */
export type Owner = 'client' | 'root';

/** Under this key, `Components` may have a function that finds a component for a name that is not registered. */
export const OTHERWISE = Symbol('otherwise');

/** The components that a file can name: those of `forRoot({ components })`. */
export type Components = Readonly<Record<string, unknown>> & {
  readonly [OTHERWISE]?: (name: string) => object | undefined;
};

export const IMPORT_CYCLE = 'is undefined, usually through an import cycle. Wrap it in forwardRef(() => ...)';

export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && /^class\b/.test(Function.prototype.toString.call(value));
}

/** Follows Nest's `forwardRef`. Any other value is returned as it is. */
export function dereference(value: unknown): unknown {
  const { forwardRef } = (value ?? {}) as { forwardRef?: () => unknown };
  return typeof forwardRef === 'function' ? forwardRef() : value;
}

/** A component as a setting names it: a class that is yet to be created, an instance, or a function. */
export class ComponentRef {
  /** If the target is a plain function, this object has that function as its only method. */
  #wrapper: object | undefined;

  /** @param name Its name in `forRoot({ components })`, if the setting gave that name. */
  constructor(
    readonly target: object,
    readonly owner: Owner,
    private readonly facts: Facts,
    readonly name?: string,
  ) {}

  /** The name of its class or function, for messages. */
  get label(): string {
    const { target } = this;
    const name = typeof target === 'function' ? target.name : target.constructor?.name;
    return name || 'anonymous';
  }

  /** The object that stages call. Throws if it lacks the method that its setting requires. */
  instance(create: (type: Class, owner: Owner) => object): object {
    const { target } = this;
    const { componentMethod = '', isReady } = this.facts;
    if (isReady?.(target)) return target;
    if (typeof target === 'function' && !isClass(target)) {
      this.#wrapper ??= { [componentMethod]: target };
      return this.#wrapper;
    }

    const instance = isClass(target) ? create(target, this.owner) : target;
    if (typeof (instance as Record<string, unknown>)[componentMethod] !== 'function') {
      throw new Error(`the component ${this.label} has no method ${componentMethod}(). Add it`);
    }
    return instance;
  }
}

/** Reads the value of a component's setting. A built-in name, such as `undici`, stays text. */
export function toComponent(
  written: unknown,
  facts: Facts,
  owner: Owner,
  components: Components,
): string | ComponentRef {
  const value = dereference(written);
  if (typeof value === 'string') return findByName(value.trim(), facts, components);
  return createRef(value, owner, facts);
}

function findByName(name: string, facts: Facts, components: Components): string | ComponentRef {
  const { builtIn = [] } = facts;
  const builtInName = builtIn.find((candidate) => squash(candidate) === squash(name));
  const isTakenByUser = builtInName === facts.addedBuiltIn && Object.hasOwn(components, name);
  if (builtInName && !isTakenByUser) return builtInName;

  // A file from a Java service may have `com.shop.AuthInterceptor`, which finds the component `AuthInterceptor`.
  const simpleName = name.split(/[.$]/).at(-1)!;
  const registeredName = [name, simpleName].find((candidate) => Object.hasOwn(components, candidate));
  if (registeredName !== undefined) {
    return createRef(dereference(components[registeredName]), 'root', facts, registeredName);
  }

  const substitute = components[OTHERWISE]?.(name);
  if (substitute) return new ComponentRef(substitute, 'root', facts, name);

  const suggestion = didYouMean(simpleName, [...builtIn, ...Object.keys(components)]);
  throw new Error(`names the unknown component '${name}'.${suggestion} Register it in forRoot({ components })`);
}

function createRef(target: unknown, owner: Owner, facts: Facts, name?: string): ComponentRef {
  if (target === undefined) throw new Error(IMPORT_CYCLE);
  if (target === null || (typeof target !== 'object' && typeof target !== 'function')) {
    throw new Error(`must be a class or an object with ${facts.componentMethod}(), but is ${kindOf(target)}`);
  }
  return new ComponentRef(target, owner, facts, name);
}
