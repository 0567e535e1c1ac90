import type { Operation } from '../model.js';
import { camelCase } from './casing.js';
import { assignLongNames, createMethodScope, identityOf, shortNameOf } from './method-names.js';
import type { NameScope } from './name-scope.js';
import type { GenerateOptions } from './options.js';
import { type Variant, variantsOf } from './variants.js';

interface MethodNames {
  readonly name: string;
  /** This name is unique among the methods of all classes. The names of the method's types are made from it. */
  readonly uniqueName: string;
}

/** A method to print. */
export interface Method extends Variant, MethodNames {}

/**
 * Decides which methods each operation gets, and names them.
 * @param classTagOf Returns the tag whose class gets an operation, or an empty string for the client's main class.
 */
export function planMethods(
  operations: readonly Operation[],
  style: GenerateOptions['names'],
  classTagOf: (operation: Operation) => string,
): Map<Operation, Method[]> {
  const scopesByTag = new Map<string, NameScope>();
  const globalScope = createMethodScope();

  function takeNames(operation: Operation, candidates: string[]): MethodNames {
    // A short name is unique within its class. Long names all share one scope.
    const tag = style === 'short' ? classTagOf(operation) : '';
    if (!scopesByTag.has(tag)) scopesByTag.set(tag, createMethodScope());

    const identity = identityOf(operation);
    const name = scopesByTag.get(tag)!.take(candidates, identity);
    const qualifiedName = tag ? camelCase(`${tag} ${name}`) : name;
    return { name, uniqueName: globalScope.take([qualifiedName], identity) };
  }

  // The main methods of all operations are named before any variant, so that a new variant takes no name from them.
  const mainNames = new Map<Operation, MethodNames>();
  for (const [operation, longName] of assignLongNames(operations)) {
    const candidates = style === 'short' ? [shortNameOf(operation, classTagOf(operation)), longName] : [longName];
    mainNames.set(operation, takeNames(operation, candidates));
  }

  const plan = new Map<Operation, Method[]>();
  for (const [operation, main] of mainNames) {
    const methods = variantsOf(operation).map((variant) => {
      const names = variant.suffix ? takeNames(operation, [main.name + variant.suffix]) : main;
      return { ...variant, ...names };
    });
    plan.set(operation, methods);
  }
  return plan;
}
