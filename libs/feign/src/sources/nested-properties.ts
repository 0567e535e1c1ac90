import { problemsOf } from '../http/errors.js';
import { kebab } from '../settings/spelling.js';
import { Placeholders } from './placeholders.js';
import { PropertyNode } from './property-tree.js';
import { childKey, Key, type Property, type PropertySet, splitList } from './property.js';

type Section = Record<string, unknown>;

/** The keys of all sources as nested objects and lists, for the parts of an application that are no clients. */
export class NestedProperties {
  readonly #root: PropertyNode;
  readonly #placeholders: Placeholders;

  /**
   * @param sets The sources, from the lowest precedence to the highest.
   * @param warn If this is given, a key that cannot be resolved is left out with a warning. Otherwise it throws.
   */
  constructor(
    sets: readonly PropertySet[],
    private readonly warn?: (warning: string) => void,
  ) {
    this.#root = PropertyNode.of(sets);
    this.#placeholders = new Placeholders(sets);
  }

  /** Returns the section or the list under a prefix. It is an empty object if there is none. */
  under(prefix: string): object {
    const node = this.#root.find(Key.of(prefix));
    const hasChildren = node !== undefined && (node.items !== undefined || node.fields.size > 0);
    if (!hasChildren) return {};
    return (node.fields.size > 0 ? this.#toSection(node) : this.#toList(node)) ?? {};
  }

  #toSection(node: PropertyNode): Section {
    const entries = [...node.fields].flatMap(([name, field]) => this.#entriesOf(name, field));
    return Object.fromEntries(entries);
  }

  #entriesOf(name: string, node: PropertyNode): [string, unknown][] {
    if (name === '__proto__') {
      this.warn?.(`The key '${node.key}' is left out, since copying it would change the prototype of an object.`);
      return [];
    }

    const value = this.#valueOrListOf(node);
    if (node.fields.size === 0) return value === undefined ? [] : [[name, value]];

    const section = this.#toSection(node);
    if (value === undefined || value === '') return [[name, section]];
    // An object cannot hold both `a=1` and `a.b=2` under `a`. So the second keeps its dotted name.
    const dotted = Object.entries(section).map(([child, field]): [string, unknown] => [`${name}.${child}`, field]);
    return [[name, value], ...dotted];
  }

  #valueOrListOf(node: PropertyNode): string | object | undefined {
    if (node.items) return this.#toList(node);
    return node.value && this.#resolve(node.value, node.key);
  }

  /** Returns undefined if an item is left out, since the others would then move. */
  #toList(node: PropertyNode): object | undefined {
    const items = [...node.items!].sort(([left], [right]) => left - right);
    const holdsSections = items.some(([, item]) => item.fields.size > 0);
    const fromVariables = holdsSections ? undefined : this.#listFromVariables(node.key);
    if (fromVariables) return fromVariables;

    const values = items.map(([, item]) => (item.fields.size > 0 ? this.#toSection(item) : this.#valueOrListOf(item)));
    if (values.includes(undefined)) return undefined;

    // Keys such as `errors[404]` and `errors[500]` are those of a map.
    const hasGaps = items.some(([index], position) => index !== position);
    return hasGaps ? Object.fromEntries(items.map(([index], position) => [index, values[position]])) : values;
  }

  /** Reads `DB_HOSTS_0`, `DB_HOSTS_1` and so on, or else `DB_HOSTS` with commas. */
  #listFromVariables(key: string): string[] | undefined {
    const items: string[] = [];
    while (true) {
      const item = this.#variableFor(`${key}[${items.length}]`);
      if (item === undefined) break;
      items.push(item);
    }
    if (items.length > 0) return items;

    const commaList = this.#variableFor(key);
    return commaList === undefined ? undefined : splitList(commaList);
  }

  /** `db.maxSize` is set by `DB_MAX_SIZE` as well as by `DB_MAXSIZE`. */
  #variableFor(key: string): string | undefined {
    return this.#placeholders.variableFor(key) ?? this.#placeholders.variableFor(kebab(key));
  }

  #resolve(property: Property, key: string): string | undefined {
    try {
      return this.#variableFor(key) ?? this.#placeholders.read(property);
    } catch (error) {
      if (!this.warn) throw error;
      for (const problem of problemsOf(error, property.source)) this.warn(`${problem} It is left out.`);
      return undefined;
    }
  }
}

/** Returns the dotted keys whose values differ between two readings of the sources, in alphabetical order. */
export function changedKeys(before: readonly PropertySet[], after: readonly PropertySet[]): string[] {
  const oldValues = valuesByKey(before);
  const newValues = valuesByKey(after);
  const keys = new Set([...oldValues.keys(), ...newValues.keys()]);
  return [...keys].filter((key) => oldValues.get(key) !== newValues.get(key)).sort();
}

function valuesByKey(sets: readonly PropertySet[]): Map<string, string> {
  const values = new Map<string, string>();
  function add(key: string, value: unknown): void {
    if (typeof value === 'string') {
      values.set(key, value);
      return;
    }
    for (const [name, child] of Object.entries(value as object)) {
      add(childKey(key, Array.isArray(value) ? `[${name}]` : name), child);
    }
  }

  const ignoreWarning = (): void => undefined;
  add('', new NestedProperties(sets, ignoreWarning).under(''));
  return values;
}
