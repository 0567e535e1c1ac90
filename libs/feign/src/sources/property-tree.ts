import { canonical } from './property-index.js';
import { childKey, Key, MAX_DEPTH, type Property, type PropertySet } from './property.js';

/** Matches a key whose first segment is the index of a list item, as in `[0].host`. */
const STARTS_WITH_INDEX = /^\[\d+]/;

interface Segment {
  readonly name: string;
  readonly isIndex: boolean;
  readonly isLast: boolean;
}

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

  /** @param key The whole dotted key, as its lowest source spells it. */
  private constructor(readonly key: string) {}

  /** Merges the sets, which go from the lowest precedence to the highest. Environment variables add no key. */
  static of(sets: readonly PropertySet[]): PropertyNode {
    const root = new PropertyNode('');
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
    const child = (node: PropertyNode, segment: Segment): PropertyNode =>
      segment.isIndex ? node.#itemAt(Number(segment.name), set) : node.#fieldNamed(segment, set);
    return segmentsOf(fullKey).reduce(child, this);
  }

  #itemAt(index: number, set: PropertySet): PropertyNode {
    // A list replaces the whole list, or the value, of a lower set.
    if (!this.items || this.#listSet !== set) {
      this.items = new Map();
      this.#listSet = set;
      this.value = undefined;
    }

    const item = this.items.get(index) ?? new PropertyNode(`${this.key}[${index}]`);
    this.items.set(index, item);
    return item;
  }

  /** `max-size` overrides the `maxSize` of a lower set. Within one set, two such values are two keys, as in a map. */
  #fieldNamed({ name, isLast }: Segment, set: PropertySet): PropertyNode {
    let field = this.#findField(name);
    const hasOtherSpelling = field !== undefined && !this.fields.has(name) && field.#name !== name;
    const areBothSections = !isLast && field !== undefined && field.fields.size > 0;
    const isOtherKey = hasOtherSpelling && !areBothSections && field!.#set === set;
    if (!field || isOtherKey) {
      field = new PropertyNode(childKey(this.key, name));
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
function segmentsOf(fullKey: string): Segment[] {
  const segments: Segment[] = [];
  for (let key = Key.of(fullKey); key.text !== ''; key = key.tail) {
    if (segments.length === MAX_DEPTH) return [...segments, { name: key.text, isIndex: false, isLast: true }];
    segments.push({ name: key.head, isIndex: STARTS_WITH_INDEX.test(key.text), isLast: key.tail.text === '' });
  }
  return segments;
}
