import { assign, type Assignment, type Layer } from './assignment.js';
import { Kind, section, type Shape } from './kinds.js';

/** Checks settings from code, files and the environment alike. Each key is optional. */
export interface Schema {
  readonly root: Kind;
  readonly defaults: Layer;
  /** By the values of the setting `preset`. */
  readonly presets: Readonly<Record<string, Layer>>;
  readonly rivals: readonly (readonly string[])[];
}

const BUILT_IN = { source: 'built-in', owner: 'root', components: {} } as const;

function defaultsOf(kind: Kind, path: readonly string[]): Assignment[] {
  const { shape = {}, byDefault } = kind.facts;
  if (byDefault !== undefined) return [assign(kind, path, byDefault, BUILT_IN)];
  return Object.entries(shape).flatMap(([name, child]) => defaultsOf(child, [...path, name]));
}

/** @param ofClient The settings that a single method cannot have. */
export function schemaOf(
  features: readonly Shape[],
  ofClient: Shape,
  presets: Readonly<Record<string, object>>,
): Schema {
  const shape = Object.assign({}, ...features) as Shape;
  const methods = new Kind({ each: section(shape) });
  const root = section({ ...shape, ...ofClient, methods });
  const rivals = Object.values(shape).flatMap(({ facts }) => facts.rivals ?? []);
  const layers = Object.entries(presets).map(([name, values]): [string, Layer] => {
    const origin = { ...BUILT_IN, source: `preset: ${name}` };
    return [name, Object.entries(values).map(([key, value]) => assign(shape[key]!, [key], value, origin))];
  });
  return { root, defaults: defaultsOf(root, []), presets: Object.fromEntries(layers), rivals };
}
