import { didYouMean } from '#feign/text/nearest.js';
import { Refusal } from '../../../cli/src/refusal.js';
import type { Operation } from '../model.js';
import { camelCase } from './casing.js';
import { assignLongNames, createMethodScope, identityOf, shortNameOf } from './method-names.js';
import type { NameScope } from './name-scope.js';
import type { GenerateOptions } from './options.js';
import { laterVariantsOf, type Variant, variantsOf } from './variants.js';

interface MethodNames {
  readonly name: string;
  /** This name is unique among the methods of all classes. The names of the method's types are made from it. */
  readonly uniqueName: string;
}

/** A method to print. */
export interface Method extends Variant, MethodNames {}

export interface GeneratedMethod extends Method {
  /** Names the method under `methods` in the client's settings. It has the class too if another class has the name. */
  readonly settingsKey: string;
}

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
  for (const [operation, main] of mainNames) {
    for (const variant of laterVariantsOf(operation)) {
      plan.get(operation)!.push({ ...variant, ...takeNames(operation, [main.name + variant.suffix]) });
    }
  }
  return plan;
}

/** `--kinds` may name these even if the description has no such method. */
const USUAL_KINDS = ['stream', 'upload', 'download', 'form'];

/** Keeps the main methods, and of those with a suffix the ones that `--kinds` names. */
export function selectKinds(methods: Method[], kinds: readonly string[] | undefined): Method[] {
  if (!kinds) return methods;

  const spelling = (kind: string): string => kind.toLowerCase().replaceAll('-', '');
  const suffixes = methods.map(({ suffix }) => spelling(suffix)).filter((suffix) => suffix !== '');
  const knownKinds = [...new Set([...USUAL_KINDS, ...suffixes])];
  for (const kind of kinds) {
    if (knownKinds.includes(spelling(kind))) continue;
    throw new Refusal(`--kinds takes none, or some of ${knownKinds.join(', ')}.${didYouMean(kind, knownKinds)}`);
  }

  const wanted = kinds.map(spelling);
  return methods.filter(({ suffix }) => suffix === '' || wanted.includes(spelling(suffix)));
}
