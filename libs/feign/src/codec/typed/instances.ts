import { defineField, isObject } from './containers.js';
import type { Converter, Walk } from './walk.js';

/** Returns the names of a class's methods, and of its getters that have no setter. A response must not replace those. */
function fixedMembersOf(classPrototype: object): Set<string> {
  const fixed = new Set<string>();
  const seen = new Set<string>();

  let prototype: object | null = classPrototype;
  // The last prototype of the chain is that of `Object`.
  while (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (!seen.has(name) && descriptor.set === undefined) fixed.add(name);
      seen.add(name);
    }
    prototype = Object.getPrototypeOf(prototype) as object | null;
  }
  return fixed;
}

/** Turns the objects that `shape` has checked into instances of a class. */
export function instanceConverter(shape: Converter, type: { readonly prototype: object }): Converter {
  const fixedMembers = fixedMembersOf(type.prototype);
  const constructor = type as unknown as new () => Record<string, unknown>;
  // The constructor sets private fields and defaults. It can run only if it needs no arguments.
  const takesArguments = constructor.length > 0;

  function convert(value: unknown, walk: Walk): unknown {
    shape.convert(value, walk);
    if (!isObject(value) || !walk.converts) return value;

    const instance = takesArguments ? (Object.create(type.prototype) as Record<string, unknown>) : new constructor();
    for (const [name, field] of Object.entries(value)) {
      if (name === '__proto__') {
        defineField(instance, name, field);
        continue;
      }
      // A field that holds an arrow function is a method too.
      const isMethod =
        fixedMembers.has(name) || (Object.hasOwn(instance, name) && typeof instance[name] === 'function');
      if (!isMethod) instance[name] = field;
    }
    return instance;
  }
  return { ...shape, convert };
}
