import type { Class } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { dereference, IMPORT_CYCLE, isClass, type Owner } from '../settings/component.js';
import { layerFromCode } from './client-settings.js';
import { declaredSettings } from './method-settings.js';

/** What `@FeignClient` says of a class. Classes may still be behind `forwardRef`. */
export interface Declaration {
  readonly name?: string;
  readonly contextId?: string;
  readonly url?: string;
  readonly path?: string;
  readonly decode404?: boolean;
  readonly configuration?: unknown;
  readonly fallback?: unknown;
  readonly fallbackFactory?: unknown;
  readonly imports?: readonly unknown[];
  readonly providers?: readonly unknown[];
  readonly qualifiers?: readonly string[];
  readonly primary?: boolean;
  readonly inheritDefaults?: boolean;
  /** Mistakes in the options, which stop start-up. */
  readonly problems?: readonly string[];
}

const KEY = Symbol.for('nestjs-feign:client');

/** Every `@FeignClient` class that this process has loaded. */
export const loadedClients = new Set<Class>();

/** An override builds a subclass in place of a client. This maps the subclass to the class by which users know it. */
export const originals = new WeakMap<Class, Class>();

export const originalOf = (type: Class): Class => originals.get(type) ?? type;

export function setDeclaration(type: Class, declaration: Declaration): void {
  loadedClients.add(type);
  Reflect.defineMetadata(KEY, declaration, type);
}

export function declarationOf(type: object): Declaration | undefined {
  return Reflect.getOwnMetadata(KEY, type) as Declaration | undefined;
}

/** The service's name and the contextId, with their placeholders resolved. */
export function namesOf(
  type: Class,
  { resolve, problems }: Pick<Binding, 'resolve' | 'problems'>,
): { name: string; contextId: string } {
  const { name, contextId } = declaredNamesOf(type);
  try {
    return { name: resolve(name), contextId: resolve(contextId) };
  } catch (error) {
    problems.push(`${type.name}: its name ${messageOf(error)}.`);
    return { name, contextId };
  }
}

function declaredNamesOf(type: Class): { name: string; contextId: string } {
  const declaration = declarationOf(type);
  const name = declaration?.name ?? type.name;
  return { name, contextId: declaration?.contextId ?? name };
}

/**
 * The string tokens that inject a client. Placeholders in them stay unresolved, since Nest needs the tokens before the
 * settings are read.
 */
export function qualifiersOf(type: Class): [string, ...string[]] {
  const [first, ...others] = declarationOf(type)?.qualifiers ?? [];
  return [first ?? `${declaredNamesOf(type).contextId}FeignClient`, ...others];
}

/** The classes and settings objects of a `configuration` option, which is one of them or a list. */
export function configurationsOf(option: unknown, where: string, problems: string[]): object[] {
  const oneOrMany = dereference(option);
  const items: unknown[] = Array.isArray(oneOrMany) ? oneOrMany : [oneOrMany];
  const configurations = items.map(dereference);
  if (configurations.includes(undefined)) problems.push(`${where} ${IMPORT_CYCLE}.`);
  return configurations.filter((configuration) => configuration !== undefined) as object[];
}

/** The configurations that a client's own `@FeignClient` lists. */
export function ownConfigurations(type: Class, problems: string[]): object[] {
  const declaration = declarationOf(type) ?? {};
  // `in` tells an absent option from one that is undefined, which is the sign of an import cycle.
  if (!('configuration' in declaration)) return [];
  return configurationsOf(declaration.configuration, `${type.name}: its configuration`, problems);
}

/**
 * The settings of one configuration, or a promise of them. A configuration is a class or an object with `configure()`,
 * or just the settings.
 */
export function configure(configuration: object, create: (type: Class) => object): unknown {
  const instance: { configure?: () => unknown } = isClass(configuration) ? create(configuration) : configuration;
  if (typeof instance.configure === 'function') return instance.configure();
  if (isClass(configuration)) throw new Error('it has no method configure(). Implement FeignConfiguration');
  return configuration;
}

/** Checks the settings that `configure` has given for a configuration. */
export function layerOfConfiguration(
  configuration: object,
  settings: unknown,
  source: string,
  owner: Owner,
  binding: Binding,
): Layer {
  // What a `configure()` method computes may come from a database, where `${...}` is plain text.
  const isWrittenInCode = settings === configuration;
  return layerFromCode(settings, source, owner, binding, isWrittenInCode ? 'everywhere' : 'in-address-and-headers');
}

export interface DeclaredFallback {
  /** A class or an instance. */
  readonly given: object;
  /** Whether it is a `fallbackFactory`, and not the fallback itself. */
  readonly isFactory: boolean;
}

export function fallbackOf(type: Class, problems: string[]): DeclaredFallback | undefined {
  const declaration = declarationOf(type) ?? {};
  const hasFallback = 'fallback' in declaration;
  const hasFactory = 'fallbackFactory' in declaration;
  if (!hasFallback && !hasFactory) return undefined;
  if (hasFallback && hasFactory) problems.push(`${type.name}: it has both fallback and fallbackFactory. Keep one.`);

  const option = hasFallback ? 'fallback' : 'fallbackFactory';
  const given = dereference(declaration[option]) as object | undefined;
  if (given) return { given, isFactory: !hasFallback };
  problems.push(`${type.name}: its ${option} ${IMPORT_CYCLE}.`);
  return undefined;
}

export function toFallbackFactory(instance: object, { isFactory }: DeclaredFallback): FallbackFactory<object> {
  if (!isFactory) return { create: () => instance };
  if ('create' in instance && typeof instance.create === 'function') return instance as FallbackFactory<object>;
  throw new Error('its fallbackFactory has no method create(). Implement FallbackFactory');
}

/**
 * A client that extends another does not inherit the options of that one's `@FeignClient`. Returns a warning if it has
 * lost the parent's `path` or `configuration` in that way.
 */
export function lostOptionsWarning(type: Class, settings: Layer): string | undefined {
  const parent = Object.getPrototypeOf(originalOf(type)) as Class;
  const { path: parentPath, configuration: parentConfiguration } = declarationOf(parent) ?? {};

  const lost: string[] = [];
  if (parentPath) {
    const hasOwnPath = settings.some(({ path }) => path[0] === 'path');
    const hasPathInUrl = settings.some(({ path, value }) => path[0] === 'url' && String(value).includes(parentPath));
    if (!hasOwnPath && !hasPathInUrl) lost.push('path');
  }
  if (parentConfiguration && !declarationOf(type)?.configuration) lost.push('configuration');
  if (lost.length === 0) return undefined;

  const problem = `${type.name} extends ${parent.name}, but does not inherit its ${lost.join(' and ')}`;
  return `${problem}. Repeat that, or keep ${parent.name} and change it with forRoot({ overrides }).`;
}

/** The settings that a class's decorators hold: first those of `@FeignClient`, then the others. */
export function decoratorLayers(type: Class, binding: Binding, { ignoresUrl = false } = {}): Layer[] {
  const { url, path, decode404, problems = [] } = declarationOf(type) ?? {};
  for (const problem of problems) binding.problems.push(`${type.name}: ${problem}`);

  const clientOptions = { url: ignoresUrl ? undefined : url, path, decode404 };
  const layers = [layerFromCode(clientOptions, `@FeignClient on ${type.name}`, 'client', binding)];
  for (const { method, settings } of declaredSettings(type)) {
    if (method === undefined) layers.push(layerFromCode(settings, type.name, 'client', binding));
    else layers.push(layerFromCode({ methods: { [method]: settings } }, `${type.name}#${method}`, 'client', binding));
  }
  return layers;
}
