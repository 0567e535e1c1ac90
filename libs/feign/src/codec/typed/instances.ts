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

type Instance = Record<string, unknown>;

/**
 * Returns a function that makes an empty instance. The constructor sets private fields and defaults, so it is run, without
 * arguments. If it cannot do without them, instances are made from the prototype alone.
 */
function instanceMaker(type: { readonly prototype: object }): () => Instance {
  let canConstruct = true;
  return () => {
    try {
      if (canConstruct) return new (type as unknown as new () => Instance)();
    } catch {
      canConstruct = false;
    }
    return Object.create(type.prototype) as Instance;
  };
}

/** A getter over a private field, which the response has no way to set, gives nothing or throws. */
function givesValue(instance: Instance, name: string): boolean {
  try {
    return instance[name] !== undefined;
  } catch {
    return false;
  }
}

/** Turns the objects that `shape` has checked into instances of a class. */
export function instanceConverter(shape: Converter, type: { readonly prototype: object }): Converter {
  const fixedMembers = fixedMembersOf(type.prototype);
  const makeInstance = instanceMaker(type);

  function convert(value: unknown, walk: Walk): unknown {
    const fields = shape.convert(value, walk);
    if (!isObject(fields) || !walk.converts) return value;

    const instance = makeInstance();
    const names = Object.keys(fields);
    for (const name of names) {
      const holdsArrowFunction = Object.hasOwn(instance, name) && typeof instance[name] === 'function';
      if (name === '__proto__') defineField(instance, name, fields[name]);
      else if (!fixedMembers.has(name) && !holdsArrowFunction) instance[name] = fields[name];
    }

    // If a getter has nothing to give, the value that was sent under its name would be lost. So that takes its place.
    for (const name of names) {
      if (fixedMembers.has(name) && !givesValue(instance, name)) defineField(instance, name, fields[name]);
    }
    return instance;
  }
  return { ...shape, convert };
}
