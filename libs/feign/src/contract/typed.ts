import 'reflect-metadata';
import { type ClientTypes, type MethodDescription, TYPES_VERSION } from './client-types.js';
import type { Draft } from './declarations.js';
import type { Class } from './metadata.js';

const KEY = Symbol.for('nestjs-feign:types');
const RUN_COMMAND = 'Run `npx nestjs-feign types`';

interface TypesOfClass {
  readonly describe: unknown;
  /**
   * The result of `describe`. That is not called while the class is decorated, since an import cycle may then still leave
   * the DTO classes undefined.
   */
  described?: ClientTypes;
}

/**
 * Lets each method's return type decide how its response is read, checked and converted. `nestjs-feign types` writes
 * the argument, in a file beside the client's.
 * @example `@FeignClient('users') @Typed(UsersClientTypes) export abstract class UsersClient {}`
 */
export function Typed(types: () => ClientTypes): ClassDecorator {
  return (target) => Reflect.defineMetadata(KEY, { describe: types } satisfies TypesOfClass, target);
}

/** Gives a subclass that stands in for a class the same `@Typed`. */
export function copyTyped(from: Class, to: Class): void {
  const types = ownTypesOf(from);
  if (types) Reflect.defineMetadata(KEY, types, to);
}

function ownTypesOf(type: Class): TypesOfClass | undefined {
  return Reflect.getOwnMetadata(KEY, type) as TypesOfClass | undefined;
}

/** Returns the descriptions of a class, or undefined if it is not `@Typed` itself. */
export function clientTypesOf(type: Class): ClientTypes | undefined {
  const types = ownTypesOf(type);
  if (!types) return undefined;
  if (typeof types.describe !== 'function') {
    throw new Error(`@Typed takes the function ${type.name}Types from the file beside it. ${RUN_COMMAND}`);
  }

  types.described ??= (types.describe as () => ClientTypes)();
  const version = types.described?.version;
  if (version !== TYPES_VERSION) {
    throw new Error(`its types have the format ${version}, and this release reads ${TYPES_VERSION}. ${RUN_COMMAND}`);
  }
  return types.described;
}

/** Returns a warning if a class is not `@Typed`, although it extends one that is. */
export function lostTypesWarning(type: Class): string | undefined {
  if (ownTypesOf(type) || !Reflect.hasMetadata(KEY, type)) return undefined;
  return `${type.name} extends a @Typed class, but @Typed is not inherited. ${RUN_COMMAND} with --add and its file.`;
}

/** Adds to a method's draft what its return type says, in place of `@Stream`, `@FullResponse` and `@AsObservable`. */
export function applyDeclaredType(draft: Draft, client: ClientTypes, methodName: string): void {
  const method = Object.hasOwn(client.methods, methodName) ? client.methods[methodName]! : {};
  const description = method.promise ?? method.observable ?? method.stream;
  if (description === undefined) {
    draft.problems.push(`its class is @Typed, but the types have no entry for it. ${RUN_COMMAND}.`);
    return;
  }
  if (contradicts(draft, method)) {
    draft.problems.push(`its decorators contradict the return type in its class's @Typed. ${RUN_COMMAND}.`);
  }

  if (method.stream !== undefined) draft.stream ??= 'elements';
  if (method.observable !== undefined) draft.observable = true;
  if (method.fullResponse) draft.fullResponse ??= { anyStatus: false };
  draft.declaredType = { description, client };
}

/**
 * Tells whether the method's decorators disagree with its recorded return type. `nestjs-feign types` refuses that, so it
 * happens only if the method has changed since that command ran.
 */
function contradicts(draft: Draft, method: MethodDescription): boolean {
  if (draft.fullResponse && !method.fullResponse) return true;
  const needsSubscription = draft.stream !== undefined || draft.observable === true;
  return needsSubscription && method.promise !== undefined;
}
