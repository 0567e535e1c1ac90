import { assign, type Assignment, type Layer } from './assignment.js';
import { Kind, section, type Shape } from './kinds.js';

/** All settings that a client can have. Settings from code, files and the environment are checked against it. */
export interface Schema {
  readonly root: Kind;
  readonly defaults: Layer;
  /** The layer that each value of the setting `preset` brings. */
  readonly presets: Readonly<Record<string, Layer>>;
  /** Groups of settings that exclude each other, such as `url` and `target`. */
  readonly rivals: readonly (readonly string[])[];
}

const BUILT_IN = { source: 'built-in', owner: 'root', components: {} } as const;

function defaultsOf(kind: Kind, path: readonly string[]): Assignment[] {
  const { shape = {}, byDefault } = kind.facts;
  if (byDefault !== undefined) return [assign(kind, path, byDefault, BUILT_IN)];
  return Object.entries(shape).flatMap(([name, child]) => defaultsOf(child, [...path, name]));
}

function presetLayer(shape: Shape, name: string, values: object): Layer {
  const origin = { ...BUILT_IN, source: `preset: ${name}` };
  return Object.entries(values).map(([key, value]) => assign(shape[key]!, [key], value, origin));
}

/**
 * @param features The settings of each feature. A client can have them, and so can each of its methods.
 * @param clientOnly The settings that a single method cannot have.
 * @param presetValues The settings that each preset brings.
 */
export function schemaOf(
  features: readonly Shape[],
  clientOnly: Shape,
  presetValues: Readonly<Record<string, object>>,
): Schema {
  const shape = Object.assign({}, ...features) as Shape;
  const methods = new Kind({ each: section(shape) });
  const root = section({ ...shape, ...clientOnly, methods });

  const presets: Record<string, Layer> = {};
  for (const [name, values] of Object.entries(presetValues)) presets[name] = presetLayer(shape, name, values);

  const rivals = Object.values(shape).flatMap(({ facts }) => facts.rivals ?? []);
  return { root, defaults: defaultsOf(root, []), presets, rivals };
}
