import type { Operation } from '../model.js';
import { camelCase, joinCapitalized } from './casing.js';
import { NameScope } from './name-scope.js';

/** Nest calls a method with one of these names, or mistakes an object that has one for something else. */
const SPECIAL_METHODS = [
  'then',
  'toJSON',
  'onModuleInit',
  'onModuleDestroy',
  'onApplicationBootstrap',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];
const RESERVED_METHODS = [...SPECIAL_METHODS, 'prototype', ...Object.getOwnPropertyNames(Object.prototype)];

const NON_WORD_CHARACTER = /\W/g;
/** Matches the `PetsController_` of Nest's `PetsController_find`, and captures `Pets`. */
const NEST_CONTROLLER_PREFIX = /^(\w+?)Controller_/;
/** Matches the `_1` of `find_1`, which springdoc adds to keep ids unique. */
const COUNTER_SUFFIX = /_\d+$/;

/** Matches the `api.yaml` of `api.yaml#/paths`. */
const BEFORE_FRAGMENT = /^[^#]*/;

export function createMethodScope(): NameScope {
  return new NameScope(RESERVED_METHODS);
}

/** Returns the operation's pointer without its file, so that moving the description changes no name. */
export function identityOf(operation: Operation): string {
  return operation.pointer.replace(BEFORE_FRAGMENT, '');
}

/** Gives each operation a unique name from its whole id, or else from its route, as in `getPetsById`. */
export function assignLongNames(operations: readonly Operation[]): Map<Operation, string> {
  const scope = createMethodScope();
  const names = new Map<Operation, string>();

  for (const operation of operations.toSorted((left, right) => namingOrder(left) - namingOrder(right))) {
    const id = camelCase(operation.id ?? '');
    const nameFromId = RESERVED_METHODS.includes(id) ? `${id}Operation` : id;
    const nameFromRoute = operation.verb.toLowerCase() + joinCapitalized(operation.path.replaceAll('{', ' by '));
    names.set(operation, scope.take([nameFromId, nameFromRoute], identityOf(operation)));
  }
  return names;
}

/** An operation whose id is already a method's name chooses first, and one without an id chooses last. */
function namingOrder({ id }: Operation): number {
  if (!id) return 2;
  return camelCase(id) === id ? 0 : 1;
}

/**
 * Returns a name from an operation's id, without what a framework has added to it. It may be empty, or clash with
 * another.
 * @param tag The tag whose class gets the method, or an empty string for the client's main class.
 */
export function shortNameOf(operation: Operation, tag: string): string {
  const id = operation.id ?? '';

  // FastAPI appends the route, as in `list_pets_pets_get`.
  const fastApiSuffix = `${operation.path.replace(NON_WORD_CHARACTER, '_')}_${operation.verb.toLowerCase()}`;
  if (id.endsWith(fastApiSuffix)) return camelCase(id.slice(0, -fastApiSuffix.length));

  // `PetsController_find` becomes `find` in a tag's class, and `petsFind` in the main class.
  const isInMainClass = tag === '';
  const newPrefix = isInMainClass ? '$1_' : '';
  return camelCase(id.replace(NEST_CONTROLLER_PREFIX, newPrefix).replace(COUNTER_SUFFIX, ''));
}
