import { assign, type Assignment, type Layer } from './assignment.js';
import { Kind, section, type Shape } from './kinds.js';

/** Checks settings from code, files and the environment alike. Each key is optional. */
export interface Schema {
  readonly root: Kind;
  readonly defaults: Layer;
  readonly rivals: readonly (readonly string[])[];
}

function defaultsOf(kind: Kind, path: readonly string[]): Assignment[] {
  const { shape = {}, byDefault } = kind.facts;
  const origin = { source: 'built-in', owner: 'root', components: {} } as const;
  if (byDefault !== undefined) return [assign(kind, path, byDefault, origin)];
  return Object.entries(shape).flatMap(([name, child]) => defaultsOf(child, [...path, name]));
}

/** @param ofClient The settings that a single method cannot have. */
export function schemaOf(features: readonly Shape[], ofClient: Shape): Schema {
  const shape = Object.assign({}, ...features) as Shape;
  const methods = new Kind({ each: section(shape) }).describe('Settings of single methods, by name.');
  const root = section({ ...shape, ...ofClient, methods });
  const rivals = Object.values(shape).flatMap(({ facts }) => facts.rivals ?? []);
  return { root, defaults: defaultsOf(root, []), rivals };
}
