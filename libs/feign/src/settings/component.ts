import type { Class } from '../contract/metadata.js';
import { didYouMean } from '../text/nearest.js';
import { kindOf } from '../text/values.js';
import type { Facts } from './kinds.js';
import { squash } from './spelling.js';

/** Whose module a class is taken from: the client's, or that of `forRoot`. */
export type Owner = 'client' | 'root';
export type Components = Readonly<Record<string, unknown>> & {
  /** Gives a component for a name that is not registered. */
  readonly [OTHERWISE]?: (name: string) => object | undefined;
};

export const OTHERWISE = Symbol('otherwise');

export const isClass = (value: unknown): value is Class =>
  typeof value === 'function' && /^class\b/.test(Function.prototype.toString.call(value));

/** Follows Nest's `forwardRef`. */
export function dereference(value: unknown): unknown {
  const { forwardRef } = (value ?? {}) as { forwardRef?: () => unknown };
  return typeof forwardRef === 'function' ? forwardRef() : value;
}

export const IMPORT_CYCLE = 'is undefined, usually through an import cycle. Wrap it in forwardRef(() => ...)';

/** A component as a setting names it: a class that is yet to be created, an instance, or a function. */
export class ComponentRef {
  #adapted: object | undefined;

  /** @param name Under which `forRoot({ components })` has it, if the setting gave that name. */
  constructor(
    readonly target: object,
    readonly owner: Owner,
    private readonly facts: Facts,
    readonly name?: string,
  ) {}

  get label(): string {
    const { target } = this;
    return (typeof target === 'function' ? target.name : target.constructor?.name) || 'anonymous';
  }

  instance(create: (type: Class, owner: Owner) => object): object {
    const { target } = this;
    const { method = '', isReady } = this.facts;
    if (isReady?.(target)) return target;
    if (typeof target === 'function' && !isClass(target)) return (this.#adapted ??= { [method]: target });
    const instance = isClass(target) ? create(target, this.owner) : target;
    if (typeof (instance as Record<string, unknown>)[method] === 'function') return instance;
    throw new Error(`the component ${this.label} has no method ${method}(). Add it`);
  }
}

/** Gives a built-in name as it is, and anything else as a `ComponentRef`. Text names one of `components`. */
export function toComponent(given: unknown, facts: Facts, owner: Owner, components: Components) {
  const { method, builtIn = [] } = facts;
  let value = dereference(given);
  let name: string | undefined;
  if (typeof value === 'string') {
    const text = value.trim();
    const own = builtIn.find((name) => squash(name) === squash(text));
    if (own) return own;
    // A Java class name finds the component that is named as its last segment.
    const short = text.split(/[.$]/).at(-1)!;
    name = [text, short].find((each) => Object.hasOwn(components, each));
    const equal = name === undefined && components[OTHERWISE]?.(text);
    if (equal) return new ComponentRef(equal, 'root', facts, text);
    if (name === undefined) {
      const nearest = didYouMean(short, [...builtIn, ...Object.keys(components)]);
      throw new Error(`names the unknown component '${text}'.${nearest} Register it in forRoot({ components })`);
    }
    [value, owner] = [dereference(components[name]), 'root'];
  }
  if (value === undefined) throw new Error(IMPORT_CYCLE);
  if (Object(value) !== value)
    throw new Error(`must be a class or an object with ${method}(), but is ${kindOf(value)}`);
  return new ComponentRef(value as object, owner, facts, name);
}
