import { FeignConfigError, messageOf } from '../http/errors.js';
import {
  mayQuote,
  UNRESOLVED_IN_SECRET,
  UnresolvedPlaceholder,
  type UsedPlaceholder,
} from '../settings/placeholder.js';
import { canonical, PropertyIndex } from './property-index.js';
import { Key, type Property, type PropertySet } from './property.js';

export { canonical };

const MAX_EXPANDED_LENGTH = 2 ** 20;
const MAX_EXPANDED_NAME_LENGTH = 1000;
const MAX_NESTING = 64;
const OPENING = '${';

/** Captures `name` in `${name}` and in `${name:default}`. */
const PLACEHOLDER_NAME = /\$\{([^${}:]+)/g;
const IN_BRACKETS = /^\[(.*)]$/;

/** Returns the canonical names of the placeholders in the texts. */
export function placeholdersIn(texts: readonly string[]): Set<string> {
  const names = new Set<string>();
  for (const text of texts) {
    for (const [, name] of text.matchAll(PLACEHOLDER_NAME)) names.add(canonical(name!.trim()));
  }
  return names;
}

/** Resolves `${key}` and `${key:default}` against the environment and the other properties. `\${` is plain text. */
export class Placeholders {
  readonly #index: PropertyIndex;
  readonly #resolvedValues = new Map<Property, string>();
  /** Collects the placeholders that are resolved while `placeholdersOf` runs. */
  #used: UsedPlaceholder[] | undefined;

  /**
   * @param sets The sources, from the lowest precedence to the highest.
   * @param noteUse Is called with each property that a placeholder refers to.
   */
  constructor(
    private readonly sets: readonly PropertySet[],
    private readonly noteUse?: (property: Property) => void,
  ) {
    this.#index = new PropertyIndex(sets);
  }

  /**
   * Replaces the placeholders of a text. The message of an error continues a sentence that starts with the text's key.
   * @param onUnresolved If this is given, it gets each error, and the placeholder stays as it is.
   */
  readonly resolve = (text: string, onUnresolved?: (error: unknown) => void): string =>
    this.#expand(text, [], 0, onUnresolved);

  /** Returns the placeholders of a text that can be resolved, and those that they lead to. */
  readonly placeholdersOf = (text: string): UsedPlaceholder[] => {
    const used: UsedPlaceholder[] = [];
    if (!text.includes(OPENING)) return used;

    // The placeholders in a value that is already resolved would not be followed again.
    this.#resolvedValues.clear();
    this.#used = used;
    try {
      this.resolve(text, () => undefined);
    } catch {
      // The mistake is reported where the text is used.
    }
    this.#used = undefined;
    return used;
  };

  /** Returns the resolved value of a key, which may be in any spelling. The items of a list are joined by commas. */
  readonly property = (key: string): string | undefined => {
    const values = this.#index.findValues(key);
    if (values.length === 0) return undefined;
    return values.map((value) => this.read(value)).join(',');
  };

  /** Returns the value of the environment variable that overrides a key, if one does. */
  variableFor(key: string): string | undefined {
    const winner = this.#index.find(key);
    return winner && this.#index.isVariable(winner) ? winner.value : undefined;
  }

  /** Returns the names and values under a key. Names that differ only in case are one name, spelt as it first was. */
  mapAt(prefix: string): Record<string, string> {
    const byLowerCaseName = new Map<string, { name: string; property: Property }>();

    for (const set of this.sets) {
      for (const property of set.properties) {
        if (property.isEmpty) continue;
        const name = nameUnder(prefix, Key.of(property.key, set.isEnvironment));
        if (!name) continue;

        const earlier = byLowerCaseName.get(name.toLowerCase());
        byLowerCaseName.set(name.toLowerCase(), { name: earlier?.name ?? name, property });
      }
    }

    const entries = [...byLowerCaseName.values()];
    return Object.fromEntries(entries.map(({ name, property }) => [name, this.read(property)]));
  }

  /** Returns the resolved value of a property. An error names the property and its source. */
  read(property: Property): string {
    try {
      if (property.flaw) throw new Error(property.flaw);
      return this.#resolveProperty(property);
    } catch (error) {
      throw new FeignConfigError([`${property.source}: '${property.key}' ${messageOf(error)}.`]);
    }
  }

  /** @param chain The names of the placeholders that have led to this text. A name that comes again is a cycle. */
  #expand(text: string, chain: readonly string[], depth: number, onUnresolved?: (error: unknown) => void): string {
    if (depth > MAX_NESTING) throw new Error(`has placeholders nested more than ${MAX_NESTING} deep`);

    let result = '';
    let position = 0;
    while (true) {
      const start = text.indexOf(OPENING, position);
      if (start < 0) return result + text.slice(position);

      const contentStart = start + OPENING.length;
      const isEscaped = text[start - 1] === '\\';
      if (isEscaped) {
        result += text.slice(position, start - 1) + OPENING;
        position = contentStart;
        continue;
      }

      const end = indexOutsideBraces(text, '}', contentStart);
      if (end < 0) {
        const error = new Error('has a ${ without its }. Close it, or write \\${ for plain text');
        if (!onUnresolved) throw error;
        onUnresolved(error);
        return result + text.slice(position);
      }

      result += text.slice(position, start);
      try {
        result += this.#resolvePlaceholder(text.slice(contentStart, end), chain, depth + 1);
      } catch (error) {
        if (!onUnresolved) throw error;
        onUnresolved(error);
        result += text.slice(start, end + 1);
      }
      if (result.length > MAX_EXPANDED_LENGTH) throw new Error('has placeholders that expand to more than 1 MB');
      position = end + 1;
    }
  }

  /** @param content The text between the braces: `name` or `name:default`. Both parts may hold placeholders. */
  #resolvePlaceholder(content: string, chain: readonly string[], depth: number): string {
    const colon = indexOutsideBraces(content, ':');
    const hasDefault = colon >= 0;
    const writtenName = hasDefault ? content.slice(0, colon) : content;
    const expandedName = this.#expand(writtenName, chain, depth);
    // A look-up reads the whole name, so many short placeholders such as `${${long}}` could take hours.
    if (expandedName.length > MAX_EXPANDED_NAME_LENGTH && writtenName.includes(OPENING)) {
      throw new Error(`has a placeholder whose name expands to more than ${MAX_EXPANDED_NAME_LENGTH} characters`);
    }
    const name = expandedName.trim();

    const property = this.#index.find(name);
    if (!property && !hasDefault) {
      throw new UnresolvedPlaceholder(
        `has the unresolved placeholder \${${name}}. Set it, or give a default as in \${${name}:value}`,
      );
    }

    const value = property
      ? this.#follow(name, property, chain, depth)
      : this.#expand(content.slice(colon + 1), chain, depth);
    this.#used?.push({ name, value, isSecret: property?.isSecret ?? false });
    return value;
  }

  /** Returns the value of the property that a placeholder names. */
  #follow(name: string, property: Property, chain: readonly string[], depth: number): string {
    this.noteUse?.(property);
    if (property.flaw) throw new Error(`refers to '${name}' (${property.source}), which ${property.flaw}`);
    if (chain.includes(name)) throw new Error(`has a cycle of placeholders: ${[...chain, name].join(' -> ')}`);
    return this.#resolveProperty(property, [...chain, name], depth);
  }

  #resolveProperty(property: Property, chain: readonly string[] = [], depth = 0): string {
    // The value of an environment variable is plain text.
    if (this.#index.isVariable(property)) return property.value;

    try {
      const value = this.#resolvedValues.get(property) ?? this.#expand(property.value, chain, depth);
      this.#resolvedValues.set(property, value);
      return value;
    } catch (error) {
      throw mayQuote(property.value, property.isSecret) ? error : new UnresolvedPlaceholder(UNRESOLVED_IN_SECRET);
    }
  }
}

/** Returns the part of a key after a prefix, as one name. A variable spells a header's name: `X_KEY` gives `x-key`. */
function nameUnder(prefix: string, key: Key): string | undefined {
  const rest = key.after(prefix);
  if (!rest) return undefined;
  if (key.isEnvironment) return rest.text.toLowerCase().replaceAll('.', '-');
  return rest.text.replace(IN_BRACKETS, '$1');
}

/** Works like `indexOf`, but skips whatever is inside a pair of braces. */
function indexOutsideBraces(text: string, character: string, start = 0): number {
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    if (depth === 0 && text[index] === character) return index;
    if (text[index] === '{') depth++;
    else if (text[index] === '}') depth--;
  }
  return -1;
}
