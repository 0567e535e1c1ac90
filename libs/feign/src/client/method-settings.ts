import { editsOf } from '../contract/declarations.js';
import { lineage, ownMethods } from '../contract/default-contract.js';
import type { Class, CollectionStyle } from '../contract/metadata.js';
import { hasNestRoute } from '../contract/nest-routes.js';
import type { MethodSettings as Settings } from './client-settings.js';

const KEY = Symbol.for('nestjs-feign:method-settings');

type Declared = [method: string | undefined, settings: Settings][];

function record(target: object, method: string | symbol | undefined, settings: Settings): void {
  const type = method === undefined ? target : target.constructor;
  Reflect.defineMetadata(KEY, [...ownDeclared(type), [method, settings]], type);
}

const ownDeclared = (type: object): Declared => (Reflect.getOwnMetadata(KEY, type) as Declared | undefined) ?? [];

/** The settings that decorators give a class and its methods, parents first. */
export function declaredSettings(type: Class): Declared {
  return lineage(type).reduce<Declared>((inherited, level) => {
    // An override without decorators is ordinary code, which the parent's settings are not about.
    const isPlain = ([name, method]: [string, object]): boolean =>
      !hasNestRoute(method) && editsOf(level.prototype as object, name).length === 0;
    const plain = inherited.length > 0 ? ownMethods(level).filter(isPlain) : [];
    return [...inherited.filter(([method]) => !plain.some(([name]) => name === method)), ...ownDeclared(level)];
  }, []);
}

/** The settings that one method can have. */
export type MethodSettings = Settings;

/**
 * Settings of this method alone. They win over the client's.
 * @example `@Get('report') @MethodSettings({ timeout: '30s', retry: { maxAttempts: 1 } }) report(): Promise<Report>`
 */
export function MethodSettings(settings: Settings): MethodDecorator {
  return (target, method) => record(target, method, settings);
}

/** How a class's or a method's lists are written in the query. */
export function CollectionFormat(
  format: CollectionStyle | Uppercase<CollectionStyle>,
): ClassDecorator & MethodDecorator {
  return (target: object, method?: string | symbol) =>
    record(target, method, { collectionFormat: format as CollectionStyle });
}
