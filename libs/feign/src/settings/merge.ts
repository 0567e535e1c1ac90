import type { Class } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import type { Assignment, Layer } from './assignment.js';
import { ComponentRef, type Owner } from './component.js';
import { describeAssignments, type DescribedSettings } from './description.js';
import type { Schema } from './schema.js';

/** Whether a dotted name is the prefix itself, or a setting within it: `retry.period` is under `retry`. */
export function isUnder(name: string, prefix: string): boolean {
  return name === prefix || name.startsWith(`${prefix}.`);
}

/** The dotted name by which a higher layer replaces an assignment. Header names are equal in any letter case. */
function keyOf({ path, facts }: Assignment): string {
  if (facts.namedAs !== 'header') return path.join('.');
  const headerName = path.at(-1)!;
  return [...path.slice(0, -1), headerName.toLowerCase()].join('.');
}

/** Joins two lists of components. One that is in both is kept once. */
function joinLists(lower: Assignment | undefined, higher: Assignment): Assignment {
  const joined: ComponentRef[] = [];
  for (const ref of [lower?.value ?? [], higher.value].flat() as ComponentRef[]) {
    if (!joined.some(({ target }) => target === ref.target)) joined.push(ref);
  }
  const source = lower ? `${lower.source}, ${higher.source}` : higher.source;
  return { ...higher, value: joined, source };
}

/** Turns assignments into nested objects. These have no prototype, so that a key such as `__proto__` is harmless. */
export function nest(assignments: Iterable<Pick<Assignment, 'path' | 'value'>>): unknown {
  type Node = Record<string, unknown>;
  const root = Object.create(null) as Node;
  for (const { path, value } of assignments) {
    let parent = root;
    for (const key of path.slice(0, -1)) {
      parent[key] ??= Object.create(null);
      parent = parent[key] as Node;
    }
    parent[path.at(-1)!] = value;
  }
  return root;
}

type CreateComponent = (type: Class, owner: Owner) => object;

function withInstances(value: unknown, create: CreateComponent): unknown {
  if (Array.isArray(value)) return value.map((item) => withInstances(item, create));
  return value instanceof ComponentRef ? value.instance(create) : value;
}

interface SplitLayers {
  readonly clientLayers: Layer[];
  readonly layersByMethod: Map<string, Layer[]>;
}

/** Sorts the layers once, so that a method's settings are merged without those of a thousand other methods. */
function splitByMethod(layers: readonly Layer[]): SplitLayers {
  const clientLayers: Layer[] = [];
  const layersByMethod = new Map<string, Layer[]>();
  for (const layer of layers) {
    const ofClient = layer.filter(({ path }) => path[0] !== 'methods');
    if (ofClient.length > 0) clientLayers.push(ofClient);

    const ofMethods = layer.filter(({ path }) => path[0] === 'methods');
    for (const name of new Set(ofMethods.map(({ path }) => path[1]!))) {
      const ownLayer = ofMethods.filter(({ path }) => path[1] === name);
      layersByMethod.set(name, [...(layersByMethod.get(name) ?? []), ownLayer]);
    }
  }
  return { clientLayers, layersByMethod };
}

/** Layers of settings, merged field by field. */
export class MergedSettings {
  /** The assignment that has won, for each key. */
  readonly #winners = new Map<string, Assignment>();

  /** The source of each setting that is written, and of each section around one. Every method asks it many times. */
  #sources: Map<string, string> | undefined;

  #split: SplitLayers | undefined;

  /** @param layers From the lowest precedence to the highest. */
  constructor(
    private readonly schema: Schema,
    private readonly layers: readonly Layer[],
    private readonly problems: string[],
  ) {
    const presetName = layers.flat().findLast(({ path }) => path[0] === 'preset')?.value as string;
    const preset = schema.presets[presetName] ?? [];
    for (const layer of [schema.defaults, preset, ...layers]) {
      for (const assignment of layer) this.#apply(assignment, layer);
    }
  }

  /** Whether this setting, or one under it, was written anywhere. A default does not count. */
  readonly isSet = (name: string): boolean => this.sourceOf(name) !== undefined;

  /** Whether the setting's value comes from a key of another project, such as Resilience4j. */
  isBorrowed(name: string): boolean {
    return this.#winners.get(name)?.isBorrowed === true;
  }

  /** Where this setting, or one under it, was written. */
  sourceOf(name: string): string | undefined {
    this.#sources ??= this.#listSources();
    return this.#sources.get(name);
  }

  /** The assignments that have won, without those under `methods`. */
  get assignments(): Assignment[] {
    return [...this.#winners.values()].filter(({ path }) => path[0] !== 'methods');
  }

  /** The same settings with those of one method on top. It is this very object if the method has none. */
  forMethod(name: string): MergedSettings {
    this.#split ??= splitByMethod(this.layers);
    const ownLayers = this.#split.layersByMethod.get(name);
    if (!ownLayers) return this;

    // The method's settings also stay under their full names, so that `isSet` can tell them from the client's.
    const withoutPrefix = (assignment: Assignment): Assignment => ({ ...assignment, path: assignment.path.slice(2) });
    const overrides = ownLayers.map((layer) => layer.map(withoutPrefix));
    return new MergedSettings(this.schema, [...this.#split.clientLayers, ...ownLayers, ...overrides], this.problems);
  }

  /** The settings as nested objects, with an instance of each component. */
  resolve(create: CreateComponent): unknown {
    const resolved: Assignment[] = [];
    for (const assignment of this.assignments) {
      try {
        resolved.push({ ...assignment, value: withInstances(assignment.value, create) });
      } catch (error) {
        this.problems.push(`${assignment.source}: in '${assignment.path.join('.')}', ${messageOf(error)}.`);
        // The default takes its place, so that compiling can go on and find the other mistakes.
        const byDefault = this.schema.defaults.find((candidate) => keyOf(candidate) === keyOf(assignment));
        if (byDefault) resolved.push(byDefault);
      }
    }
    return nest(resolved);
  }

  /** Each value with its source, by dotted name, and with secrets masked. */
  describe(): DescribedSettings {
    const winners = [...this.#winners.values()];
    return describeAssignments(winners.flatMap((assignment) => [assignment, ...this.#broughtByPreset(assignment)]));
  }

  #listSources(): Map<string, string> {
    const sources = new Map<string, string>();
    for (const [key, assignment] of this.#winners) {
      if (this.schema.defaults.includes(assignment)) continue;

      let name = '';
      for (const part of key.split('.')) {
        name = name === '' ? part : `${name}.${part}`;
        if (!sources.has(name)) sources.set(name, assignment.source);
      }
    }
    return sources;
  }

  #apply(assignment: Assignment, layer: Layer): void {
    const key = keyOf(assignment);
    this.#dropRivals(key, assignment, layer);
    const winner = assignment.facts.addsUp ? joinLists(this.#winners.get(key), assignment) : assignment;
    this.#winners.set(key, winner);
  }

  /**
   * Removes the earlier settings that this assignment excludes: `url` removes `target`, for example. It is a mistake if
   * both are written in the same layer and document.
   */
  #dropRivals(key: string, assignment: Assignment, layer: Layer): void {
    const groups = this.schema.rivals.filter((group) => group.some((name) => isUnder(key, name)));
    const rivalNames = groups.flat().filter((name) => !isUnder(key, name));
    if (rivalNames.length === 0) return;

    for (const [rivalKey, rival] of this.#winners) {
      if (!rivalNames.some((name) => isUnder(rivalKey, name))) continue;
      this.#winners.delete(rivalKey);
      const isInSameLayer = layer.includes(rival);
      const isInSameDocument = rival.set === assignment.set;
      if (isInSameLayer && isInSameDocument) {
        const problem = `'${key}' and '${rivalKey}' (${rival.source}) exclude each other. Keep one.`;
        this.problems.push(`${assignment.source}: ${problem}`);
      }
    }
  }

  /** For `methods.<name>.preset`: the values that the preset gives that method. Empty for any other assignment. */
  #broughtByPreset({ path, value }: Assignment): Assignment[] {
    const [section, method, setting] = path;
    if (section !== 'methods' || setting !== 'preset') return [];
    const preset = this.schema.presets[value as string] ?? [];
    const applied = this.forMethod(method!).assignments.filter((assignment) => preset.includes(assignment));
    return applied.map((assignment) => ({ ...assignment, path: ['methods', method!, ...assignment.path] }));
  }
}
