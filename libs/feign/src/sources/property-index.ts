import type { Property, PropertySet } from './property.js';

const VARIABLE_NAME = /^[A-Z\d_]+$/;
const LIST_INDEX = /\[(\d+)]/g;

/**
 * Returns the form that all spellings of a key share: `api-key` and `apiKey` both give `apikey`.
 * The name of an environment variable stays as it is, so that `${API_KEY}` never finds the key `api-key`.
 */
export function canonical(key: string): string {
  if (VARIABLE_NAME.test(key)) return key;
  return key.toLowerCase().replaceAll('-', '').replaceAll('_', '');
}

/** Finds the property or the environment variable that gives a key its value, however the key is spelt. */
export class PropertyIndex {
  readonly #variablesByName = new Map<string, Property>();
  readonly #propertiesByCanonicalKey = new Map<string, Property>();
  /** The properties of the sets that rank above the environment. */
  readonly #aboveEnvironment = new Set<Property>();

  /** @param sets The sources, from the lowest precedence to the highest. */
  constructor(private readonly sets: readonly PropertySet[]) {
    for (const set of sets) this.#add(set);
  }

  find(key: string): Property | undefined {
    const property = this.#propertiesByCanonicalKey.get(canonical(key));
    if (property && this.#aboveEnvironment.has(property)) return property;

    for (const name of variableNamesFor(key)) {
      const variable = this.#variablesByName.get(name);
      if (variable) return variable;
    }
    return property;
  }

  /** Returns the items of the list under a key, if a list ranks above any single value. Otherwise it returns the value. */
  findValues(key: string): Property[] {
    const single = this.find(key);
    const listRank = this.#rankOf(this.find(`${key}[0]`));
    if (listRank <= this.#rankOf(single)) return single ? [single] : [];

    // A list replaces that of a lower set, so it ends at the first item that comes from another set.
    const setOfList = new Set(this.sets[listRank]!.properties);
    const items: Property[] = [];
    while (true) {
      const item = this.find(`${key}[${items.length}]`);
      if (!item || !setOfList.has(item)) return items;
      items.push(item);
    }
  }

  isVariable(property: Property): boolean {
    return this.#variablesByName.get(property.key) === property;
  }

  #add({ properties, isEnvironment }: PropertySet): void {
    // The sets are added from low to high, so one that comes after the environment ranks above it.
    const wasEnvironmentAdded = this.#variablesByName.size > 0;
    const isAboveEnvironment = wasEnvironmentAdded && !isEnvironment;

    for (const property of properties) {
      if (isAboveEnvironment) this.#aboveEnvironment.add(property);

      if (isEnvironment) {
        this.#variablesByName.set(property.key, property);
      } else if (!property.isEmpty) {
        for (const key of lookUpKeysFor(property.key)) this.#propertiesByCanonicalKey.set(key, property);
      }
    }
  }

  /** Returns the index of the set that holds a property, or -1 if there is no property. */
  #rankOf(property: Property | undefined): number {
    if (!property) return -1;
    return this.sets.findLastIndex((set) => set.properties.includes(property));
  }
}

/**
 * Returns the canonical keys under which a file's property is found. Most have one. A key that is spelt like a
 * variable, such as `API_KEY`, has two: itself for `${API_KEY}`, and `apikey` for `${api-key}`.
 */
function lookUpKeysFor(key: string): string[] {
  const relaxedKey = canonical(key.toLowerCase());
  return VARIABLE_NAME.test(key) ? [key, relaxedKey] : [relaxedKey];
}

/** Returns the environment variables that can set a key: `a.b-c[0]` itself, then `A_B_C_0`, then `A_BC_0`. */
function variableNamesFor(key: string): string[] {
  const underscored = key.toUpperCase().replace(LIST_INDEX, '.$1').replaceAll('.', '_');
  return [key, underscored.replaceAll('-', '_'), underscored.replaceAll('-', '')];
}
