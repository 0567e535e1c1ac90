import type { Class } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { MASK, Redactor } from '../http/redactor.js';
import { type Assignment, fullSource, type Layer } from './assignment.js';
import { ComponentRef, type Owner } from './component.js';
import type { Schema } from './schema.js';

export const isUnder = (name: string, prefix: string): boolean => name === prefix || name.startsWith(`${prefix}.`);

function keyOf({ path, facts }: Assignment): string {
  return (facts.namedAs === 'header' ? path.with(-1, path.at(-1)!.toLowerCase()) : path).join('.');
}

function addUp(lower: Assignment | undefined, higher: Assignment): Assignment {
  const all = [lower?.value ?? [], higher.value].flat() as ComponentRef[];
  const value = all.filter((ref, index) => all.findIndex(({ target }) => target === ref.target) === index);
  return { ...higher, value, source: lower ? `${lower.source}, ${higher.source}` : higher.source };
}

/** Nests assignments by their paths, in objects without a prototype so that no name can reach one. */
export function nest(assignments: Iterable<Assignment>): unknown {
  const root = Object.create(null) as Record<string, unknown>;
  for (const { path, value } of assignments) {
    let parent = root;
    for (const step of path.slice(0, -1)) parent = (parent[step] ??= Object.create(null)) as typeof root;
    parent[path.at(-1)!] = value;
  }
  return root;
}

function mapComponents(value: unknown, convert: (ref: ComponentRef) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapComponents(item, convert));
  return value instanceof ComponentRef ? convert(value) : value;
}

/** Layers of settings, merged field by field. */
export class MergedSettings {
  readonly #assignments = new Map<string, Assignment>();

  /** @param layers From low to high. */
  constructor(
    private readonly schema: Schema,
    private readonly layers: readonly Layer[],
    private readonly problems: string[],
  ) {
    const preset = layers.flat().findLast(({ path }) => path[0] === 'preset')?.value as string;
    for (const layer of [schema.defaults, schema.presets[preset] ?? [], ...layers]) {
      for (const assignment of layer) {
        const key = keyOf(assignment);
        const { addsUp } = assignment.facts;
        this.#dropRivals(key, assignment, layer);
        this.#assignments.set(key, addsUp ? addUp(this.#assignments.get(key), assignment) : assignment);
      }
    }
  }

  /** Whether this setting, or one under it, was written anywhere. */
  readonly isSet = (name: string): boolean => this.sourceOf(name) !== undefined;

  isBorrowed(name: string): boolean {
    return !!this.#assignments.get(name)?.isBorrowed;
  }

  sourceOf(name: string): string | undefined {
    for (const [key, assignment] of this.#assignments) {
      if (isUnder(key, name) && !this.schema.defaults.includes(assignment)) return assignment.source;
    }
    return undefined;
  }

  /** The values that have won, but for those of single methods. */
  get assignments(): Assignment[] {
    return [...this.#assignments.values()].filter(({ path }) => path[0] !== 'methods');
  }

  /** With a method's own settings on top. */
  forMethod(name: string): MergedSettings {
    const isOwn = ({ path }: Assignment): boolean => path[0] === 'methods' && path[1] === name;
    if (!this.layers.some((layer) => layer.some(isOwn))) return this;
    const own = this.layers.map((layer) => layer.filter(isOwn).map((each) => ({ ...each, path: each.path.slice(2) })));
    return new MergedSettings(this.schema, [...this.layers, ...own], this.problems);
  }

  resolve(create: (type: Class, owner: Owner) => object): unknown {
    const instantiate = (assignment: Assignment): Assignment[] => {
      try {
        return [{ ...assignment, value: mapComponents(assignment.value, (ref) => ref.instance(create)) }];
      } catch (error) {
        this.problems.push(`${assignment.source}: in '${assignment.path.join('.')}', ${messageOf(error)}.`);
        return this.schema.defaults.filter((each) => keyOf(each) === keyOf(assignment));
      }
    };
    return nest(this.assignments.flatMap(instantiate));
  }

  /** Each value with its source, by dotted name, and with secrets masked. */
  describe(): Record<string, { value: unknown; source: string }> {
    const assignments = [...this.#assignments.values()].flatMap((each) => [each, ...this.#ofMethodPreset(each)]);
    const redactor = new Redactor(
      assignments.flatMap(({ path, value }) =>
        /(^|\.)(redact|apiKey\.name)$/.test(path.join('.')) ? (value as string[]) : [],
      ),
    );
    const mask = (value: unknown): unknown => {
      if (typeof value === 'string') return value.includes('PRIVATE KEY') ? MASK : redactor.url(value);
      if (Array.isArray(value)) return value.map(mask);
      if (typeof value !== 'object' || value === null) return value;
      if (value instanceof ComponentRef) return value.label;
      const entries = Object.entries(value).map(([key, item]) => [key, redactor.isSecret(key) ? MASK : mask(item)]);
      return entries.length === 1 && 'url' in value ? entries[0]![1] : Object.fromEntries(entries);
    };
    return Object.fromEntries(
      assignments.map((assignment) => {
        const { path, value } = assignment;
        const { secret, namedAs, word, item, isFreeText = item?.facts.isFreeText } = assignment.facts;
        const isNamed = namedAs !== undefined;
        const shown = isNamed && Array.isArray(value) && value.length === 1 ? (value[0] as unknown) : value;
        const isSecret = secret || (assignment.isSecret && isFreeText) || (isNamed && redactor.isSecret(path.at(-1)!));
        return [
          (word ? path.slice(0, -1) : path).join('.'),
          { value: isSecret ? MASK : mask(shown), source: fullSource(assignment) },
        ];
      }),
    );
  }

  /** The values that one method's `preset` brings. */
  #ofMethodPreset({ path: [section, method, name], value }: Assignment): Assignment[] {
    if (section !== 'methods' || name !== 'preset') return [];
    const brought = this.forMethod(method!).assignments.filter((each) =>
      this.schema.presets[value as string]?.includes(each),
    );
    return brought.map((each) => ({ ...each, path: ['methods', method!, ...each.path] }));
  }

  #dropRivals(key: string, assignment: Assignment, layer: Layer): void {
    const groups = this.schema.rivals.filter((group) => group.some((name) => isUnder(key, name)));
    const rivals = groups.flat().filter((name) => !isUnder(key, name));
    for (const [otherKey, other] of rivals.length > 0 ? this.#assignments : []) {
      if (!rivals.some((name) => isUnder(otherKey, name))) continue;
      this.#assignments.delete(otherKey);
      if (!layer.includes(other) || other.set !== assignment.set) continue;
      this.problems.push(
        `${assignment.source}: '${key}' and '${otherKey}' (${other.source}) exclude each other. Keep one.`,
      );
    }
  }
}
