const MAX_DEPTH = 3;

/**
 * Returns the name of a getter that the value, or an object within it, inherits from its class. Such a getter is not
 * among the object's own entries, and so is not sent.
 */
export function findInheritedGetter(value: unknown, depth = 0): string | undefined {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return undefined;

  const choosesItsEntries = 'toJSON' in value || Symbol.iterator in value;
  if (choosesItsEntries) return undefined;

  const getter = findGetterInPrototypes(value);
  if (getter !== undefined) return getter;

  for (const child of Object.values(value)) {
    const nestedGetter = findInheritedGetter(child, depth + 1);
    if (nestedGetter !== undefined) return nestedGetter;
  }
  return undefined;
}

function findGetterInPrototypes(value: object): string | undefined {
  let prototype = Reflect.getPrototypeOf(value);
  // The last prototype in the chain is `Object.prototype`, whose `__proto__` getter does not count.
  while (prototype !== null && Reflect.getPrototypeOf(prototype) !== null) {
    const descriptors = Object.getOwnPropertyDescriptors(prototype);
    const getter = Object.keys(descriptors).find((name) => 'get' in descriptors[name]!);
    if (getter) return getter;

    prototype = Reflect.getPrototypeOf(prototype);
  }
  return undefined;
}
