import { canonical } from './property-index.js';
import { Key, MAX_DEPTH, type Property, type PropertySet } from './property.js';

/** Matches a key whose first segment is the index of a list item, as in `[0].host`. */
const STARTS_WITH_INDEX = /^\[\d+]/;

/** One key of the merged sources: a value, a section or a list. Flat keys can make it a value and a section at once. */
export class PropertyNode {
  value: Property | undefined;
  /** The keys of a section, by their names. */
  readonly fields = new Map<string, PropertyNode>();
  /** The items of a list by their indexes, or undefined if this is no list. */
  items: Map<number, PropertyNode> | undefined;
  readonly #fieldsInAnySpelling = new Map<string, PropertyNode>();
  /** The highest set that has written to this key, or below it. */
  #set: PropertySet | undefined;
  /** The name as that set has spelt it. */
  #name = '';
  /** The set that the list comes from. */
  #listSet: PropertySet | undefined;

  /** Merges the sets, which go from the lowest precedence to the highest. Environment variables add no key. */
  static of(sets: readonly PropertySet[]): PropertyNode {
    const root = new PropertyNode();
    for (const set of sets) {
      if (set.isEnvironment) continue;
      for (const property of set.properties) {
        if (!property.isEmpty) root.#add(property, set);
      }
    }
    return root;
  }

  /** Returns the node under a key, which may be in any spelling. */
  find(key: Key): PropertyNode | undefined {
    if (key.text === '') return this;
    const child = STARTS_WITH_INDEX.test(key.text) ? this.items?.get(Number(key.head)) : this.#findField(key.head);
    return child?.find(key.tail);
  }

  #findField(name: string): PropertyNode | undefined {
    return this.fields.get(name) ?? this.#fieldsInAnySpelling.get(relaxed(name));
  }

  #add(property: Property, set: PropertySet): void {
    const node = this.#descendTo(property.key, set);
    // A value or an empty list replaces the list of a lower set.
    node.items = property.isEmptyList ? new Map() : undefined;
    node.value = property.isEmptyList ? undefined : property;
  }

  #descendTo(fullKey: string, set: PropertySet): PropertyNode {
    const segments = segmentsOf(fullKey);
    return segments.reduce<PropertyNode>(
      (node, { name, isIndex }) => (isIndex ? node.#itemAt(Number(name), set) : node.#fieldNamed(name, set)),
      this,
    );
  }

  #itemAt(index: number, set: PropertySet): PropertyNode {
    // A list replaces the whole list, or the value, of a lower set.
    if (!this.items || this.#listSet !== set) {
      this.items = new Map();
      this.#listSet = set;
      this.value = undefined;
    }

    const item = this.items.get(index) ?? new PropertyNode();
    this.items.set(index, item);
    return item;
  }

  #fieldNamed(name: string, set: PropertySet): PropertyNode {
    let field = this.#findField(name);
    // `max-size` overrides the `maxSize` of a lower set. Within one set they are two keys, as they may be in a map.
    const isOtherKeyOfSameSet =
      field !== undefined && field.#set === set && !this.fields.has(name) && field.#name !== name;
    if (!field || isOtherKeyOfSameSet) {
      field = new PropertyNode();
      this.fields.set(name, field);
      this.#fieldsInAnySpelling.set(relaxed(name), field);
    }
    field.#set = set;
    field.#name = name;
    return field;
  }
}

function relaxed(name: string): string {
  return canonical(name.toLowerCase());
}

/** Splits `a[0].b` into `a`, the index `0` and `b`. What lies deeper than `MAX_DEPTH` stays one name. */
function segmentsOf(fullKey: string): { name: string; isIndex: boolean }[] {
  const segments = [];
  for (let key = Key.of(fullKey); key.text !== ''; key = key.tail) {
    if (segments.length === MAX_DEPTH) return [...segments, { name: key.text, isIndex: false }];
    segments.push({ name: key.head, isIndex: STARTS_WITH_INDEX.test(key.text) });
  }
  return segments;
}
