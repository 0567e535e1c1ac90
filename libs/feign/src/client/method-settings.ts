import { editsOf } from '../contract/declarations.js';
import { lineage, ownMethods } from '../contract/default-contract.js';
import type { Class, CollectionStyle } from '../contract/metadata.js';
import { hasNestRoute } from '../contract/nest-routes.js';
import type { MethodSettings as Settings } from './client-settings.js';

const KEY = Symbol.for('nestjs-feign:method-settings');

interface DeclaredSettings {
  /** Undefined for a decorator on the class. */
  readonly method: string | undefined;
  readonly settings: Settings;
}

function ownDeclared(type: object): DeclaredSettings[] {
  return (Reflect.getOwnMetadata(KEY, type) as DeclaredSettings[] | undefined) ?? [];
}

/** @param target The class, or for a method its prototype. */
function record(target: object, method: string | symbol | undefined, settings: Settings): void {
  const type = method === undefined ? target : target.constructor;
  Reflect.defineMetadata(KEY, [...ownDeclared(type), { method, settings }], type);
}

/** The methods that a class defines without any decorator. They are ordinary code, even if they override a remote one. */
function plainMethodsOf(type: Class): string[] {
  const plainMethods = ownMethods(type).filter(
    ([name, method]) => !hasNestRoute(method) && editsOf(type.prototype as object, name).length === 0,
  );
  return plainMethods.map(([name]) => name);
}

/** The settings that decorators give a class and its methods. Those of its parents come first. */
export function declaredSettings(type: Class): DeclaredSettings[] {
  let declared: DeclaredSettings[] = [];
  for (const ancestor of lineage(type)) {
    // A method that is overridden by ordinary code loses the settings that it has inherited.
    const hasInheritedSettings = declared.length > 0;
    if (hasInheritedSettings) {
      const overridden = plainMethodsOf(ancestor);
      declared = declared.filter(({ method }) => method === undefined || !overridden.includes(method));
    }
    declared.push(...ownDeclared(ancestor));
  }
  return declared;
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
