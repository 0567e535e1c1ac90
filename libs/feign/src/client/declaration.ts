import type { Class } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { dereference, IMPORT_CYCLE, isClass } from '../settings/component.js';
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

/** For a class that is built in place of an overridden one: that one, by which users know the client. */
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
  const { name = type.name, contextId = name } = declarationOf(type) ?? {};
  try {
    return { name: resolve(name), contextId: resolve(contextId) };
  } catch (error) {
    problems.push(`${type.name}: its name ${messageOf(error)}.`);
    return { name, contextId };
  }
}

/** A client's string tokens. Nest needs them before placeholders can be resolved. */
export function qualifiersOf(type: Class): [string, ...string[]] {
  const { name = type.name, contextId = name, qualifiers = [] } = declarationOf(type) ?? {};
  const [first = `${contextId}FeignClient`, ...others] = qualifiers;
  return [first, ...others];
}

/** The classes and settings objects of a `configuration` option. */
export function configurationsOf(option: unknown, where: string, problems: string[]): object[] {
  const items = [dereference(option)].flat().map(dereference);
  if (items.includes(undefined)) problems.push(`${where} ${IMPORT_CYCLE}.`);
  return items.filter((item) => item !== undefined) as object[];
}

export function ownConfigurations(type: Class, problems: string[]): object[] {
  const declaration = declarationOf(type) ?? {};
  if (!('configuration' in declaration)) return [];
  return configurationsOf(declaration.configuration, `${type.name}: its configuration`, problems);
}

/** The settings of one configuration, or a promise of them. `create` gives the instance of a class. */
export function configure(configuration: object, create: (type: Class) => object): unknown {
  const instance: { configure?: unknown } = isClass(configuration) ? create(configuration) : configuration;
  if (typeof instance.configure === 'function') return (instance as { configure(): unknown }).configure();
  if (instance !== configuration) throw new Error('it has no method configure(). Implement FeignConfiguration');
  return configuration;
}

/** The fallback or its factory, as a class or an instance. */
export function fallbackOf(type: Class, problems: string[]): { given: object; isFactory: boolean } | undefined {
  const declaration = declarationOf(type) ?? {};
  const [key, other] = (['fallback', 'fallbackFactory'] as const).filter((each) => each in declaration);
  if (!key) return undefined;
  if (other) problems.push(`${type.name}: it has both fallback and fallbackFactory. Keep one.`);
  const given = dereference(declaration[key]) as object | undefined;
  if (!given) problems.push(`${type.name}: its ${key} ${IMPORT_CYCLE}.`);
  return given && { given, isFactory: key === 'fallbackFactory' };
}

export function toFallbackFactory(instance: object, isFactory: boolean): FallbackFactory<object> {
  if (!isFactory) return { create: () => instance };
  if ('create' in instance && typeof instance.create === 'function') return instance as FallbackFactory<object>;
  throw new Error('its fallbackFactory has no method create(). Implement FallbackFactory');
}

/** The warning for a client that extends another, and so silently goes without that one's `path` or configuration. */
export function lostOptionsOf(type: Class, layer: Layer): string | undefined {
  const parent = Object.getPrototypeOf(originalOf(type)) as Class;
  const [own, { path = '', configuration } = {}] = [declarationOf(type) ?? {}, declarationOf(parent)];
  const hasPath = layer.some(
    (each) => each.path[0] === 'path' || (each.path[0] === 'url' && String(each.value).includes(path)),
  );
  const lost = [path && !hasPath && 'path', configuration && !own.configuration && 'configuration'].filter(Boolean);
  if (lost.length === 0) return undefined;
  return `${type.name} extends ${parent.name}, but does not inherit its ${lost.join(' and ')}. Repeat that, or keep ${parent.name} and change it with forRoot({ overrides }).`;
}

/** The settings that a class's decorators hold. */
export function decoratorLayers(type: Class, binding: Binding, withUrl = true): Layer[] {
  const { url, path, decode404, problems = [] } = declarationOf(type) ?? {};
  binding.problems.push(...problems.map((problem) => `${type.name}: ${problem}`));
  return [
    layerFromCode(
      { url: withUrl ? url : undefined, path, decode404 },
      `@FeignClient on ${type.name}`,
      'client',
      binding,
    ),
    ...declaredSettings(type).map(([method, settings]) =>
      method === undefined
        ? layerFromCode(settings, type.name, 'client', binding)
        : layerFromCode({ methods: { [method]: settings } }, `${type.name}#${method}`, 'client', binding),
    ),
  ];
}
