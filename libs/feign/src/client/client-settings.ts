import type { Awaitable } from '../async/awaitable.js';
import type { Contract } from '../contract/metadata.js';
import type { Binding, Layer } from '../settings/assignment.js';
import type { Owner } from '../settings/component.js';
import { type Component, component, type Given, type Resolved } from '../settings/kinds.js';
import { bindObject, type PlaceholderScope } from '../settings/object-binder.js';
import { schemaOf } from '../settings/schema.js';
import * as features from './features.js';
import { PRESETS } from './presets.js';

/** Turns `A | B` into `A & B`. */
type UnionToIntersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;

/** The settings of all features, as one. */
export type AllSettings = UnionToIntersection<(typeof features)[keyof typeof features]>;

/** The settings of a client or of one method, in code and in files. */
export interface ClientSettings extends Given<AllSettings> {
  /** A component that reads the class's decorators. */
  contract?: Component<Contract>;
  /** Settings of single methods, by name: any but `contract` and `methods`. They win over the client's. */
  methods?: Readonly<Record<string, MethodSettings>>;
}

/** The settings that one method can have. */
export type MethodSettings = Omit<ClientSettings, 'methods' | 'contract'>;

export type ResolvedSettings = Resolved<AllSettings> & { readonly contract?: Contract };

/** A class that computes settings. Its constructor may inject. */
export interface FeignConfiguration {
  configure(): Awaitable<ClientSettings>;
}

export const clientSchema = schemaOf(Object.values(features), { contract: component<Contract>('parse') }, PRESETS);

/** Checks a settings object written in code. */
export function layerFromCode(
  settings: unknown,
  source: string,
  owner: Owner,
  binding: Binding,
  placeholderScope: PlaceholderScope = 'everywhere',
): Layer {
  return bindObject(clientSchema.root, settings, source, owner, binding, placeholderScope);
}
