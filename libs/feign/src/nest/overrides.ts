import { declarationOf, loadedClients, originals } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import { dereference, IMPORT_CYCLE } from '../settings/component.js';
import { FeignClient, type FeignClientOptions } from './feign-client.decorator.js';

const NAMES = ['name', 'value', 'contextId'] as const;

/** Options of `@FeignClient` for a class that you cannot edit. `configuration`, `imports` and `providers` add to its own. */
export interface ClientOverride extends Omit<FeignClientOptions, (typeof NAMES)[number]> {
  client: Class;
}

/** Options of which an override's choice drops the class's. */
const RIVALS = [
  ['fallback', 'fallbackFactory'],
  ['decode404', 'dismiss404'],
  ['qualifier', 'qualifiers'],
];

/** The class itself stays as it is, since other applications of the process may use it. */
function subclassOf(type: Class, override: Record<string, unknown>): Class {
  const options: Record<string, unknown> = { ...declarationOf(type) };
  // Its headers are inherited.
  const replaced = ['problems', 'headers', ...RIVALS.filter((keys) => keys.some((key) => key in override)).flat()];
  for (const key of replaced) delete options[key];
  for (const [key, value] of Object.entries(override)) {
    const addsUp = /^(configuration|imports|providers)$/.test(key) && key in options;
    options[key] = addsUp ? [options[key], value].flat() : value;
  }
  const subclass = Object.defineProperty(class extends (type as new () => object) {}, 'name', { value: type.name });
  FeignClient(options)(subclass);
  loadedClients.delete(subclass);
  originals.set(subclass, type);
  return subclass;
}

/** For each overridden class, the class that is built in its place. */
export function overriddenClients(overrides: readonly ClientOverride[] = []): Class[] {
  const seen = new Set<unknown>();
  const problems = overrides.flatMap((override, index) => {
    const type = dereference(override.client) as Class | undefined;
    const place = `forRoot: overrides[${index}]`;
    if (!type) return `${place}: its client ${IMPORT_CYCLE}.`;
    if (!declarationOf(type)) return `${place}: ${type.name} is not a @FeignClient class.`;
    if (seen.has(type)) return `${place}: ${type.name} is overridden twice. Keep one.`;
    seen.add(type);
    return NAMES.filter((key) => key in override).map((key) => `${place}: '${key}' cannot be overridden.`);
  });
  if (problems.length > 0) throw new FeignConfigError(problems);
  return overrides.map(({ client, ...options }) => subclassOf(dereference(client) as Class, options));
}
