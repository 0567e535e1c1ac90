import { declarationOf, loadedClients, originals } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { copyTyped } from '../contract/typed.js';
import { FeignConfigError } from '../http/errors.js';
import { dereference, IMPORT_CYCLE } from '../settings/component.js';
import { FeignClient, type FeignClientOptions } from './feign-client.decorator.js';

/** These cannot be overridden, since files and tokens refer to the client by them. */
const NAME_OPTIONS = ['name', 'value', 'contextId'] as const;

/**
 * Options of `@FeignClient` for a class that you cannot edit. `configuration`, `imports` and `providers` are added to
 * those of the class.
 */
export interface ClientOverride extends Omit<FeignClientOptions, (typeof NAME_OPTIONS)[number]> {
  client: Class;
}

const ADDED_OPTIONS = ['configuration', 'imports', 'providers'];

/** If an override has one option of such a group, the class's own options of that group are dropped. */
const ALTERNATIVE_OPTIONS = [
  ['fallback', 'fallbackFactory'],
  ['decode404', 'dismiss404'],
  ['qualifier', 'qualifiers'],
];

function mergeOptions(type: Class, override: Record<string, unknown>): Record<string, unknown> {
  const options: Record<string, unknown> = { ...declarationOf(type) };
  // `@FeignClient` works out the problems again, and the subclass inherits the headers.
  delete options.problems;
  delete options.headers;

  for (const group of ALTERNATIVE_OPTIONS) {
    if (!group.some((name) => name in override)) continue;
    for (const name of group) delete options[name];
  }
  for (const [name, value] of Object.entries(override)) {
    const isAdded = ADDED_OPTIONS.includes(name) && name in options;
    options[name] = isAdded ? [options[name], value].flat() : value;
  }
  return options;
}

/**
 * Applies an override to a new subclass. The class itself stays as it is, since other applications of the process may
 * use it.
 */
function createSubclass(type: Class, override: Record<string, unknown>): Class {
  const subclass = class extends (type as new () => object) {};
  Object.defineProperty(subclass, 'name', { value: type.name });
  const decorate = FeignClient(mergeOptions(type, override));
  decorate(subclass);
  copyTyped(type, subclass);
  // The decorator has listed the subclass for all applications of the process, but only this application may use it.
  loadedClients.delete(subclass);
  originals.set(subclass, type);
  return subclass;
}

function problemsOfOverride(override: ClientOverride, earlier: readonly ClientOverride[]): string[] {
  const type = dereference(override.client) as Class | undefined;
  if (!type) return [`its client ${IMPORT_CYCLE}.`];
  if (!declarationOf(type)) return [`${type.name} is not a @FeignClient class.`];
  if (earlier.some(({ client }) => dereference(client) === type)) {
    return [`${type.name} is overridden twice. Keep one.`];
  }
  return NAME_OPTIONS.filter((name) => name in override).map((name) => `'${name}' cannot be overridden.`);
}

/** For each override, the class that is built in place of its client. */
export function overriddenClients(overrides: readonly ClientOverride[] = []): Class[] {
  const problems = overrides.flatMap((override, index) => {
    const ownProblems = problemsOfOverride(override, overrides.slice(0, index));
    return ownProblems.map((problem) => `forRoot: overrides[${index}]: ${problem}`);
  });
  if (problems.length > 0) throw new FeignConfigError(problems);
  return overrides.map(({ client, ...options }) => createSubclass(dereference(client) as Class, options));
}
