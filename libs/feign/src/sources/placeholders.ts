import { FeignConfigError, messageOf } from '../http/errors.js';
import { UnresolvedPlaceholder } from '../settings/assignment.js';
import { Key, type Property, type PropertySet } from './property.js';

const MAX_LENGTH = 2 ** 20;
const MAX_NESTING = 64;

/** What all spellings of a key share. A variable's name has one, so `${API_KEY}` never finds the key `api-key`. */
export const canonical = (key: string): string =>
  /^[A-Z\d_]+$/.test(key) ? key : key.toLowerCase().replace(/[-_]/g, '');

/** The canonical names that the texts refer to. */
export function placeholdersIn(texts: readonly string[]): Set<string> {
  return new Set(
    texts.flatMap((text) => [...text.matchAll(/\$\{([^${}:]+)/g)].map(([, name]) => canonical(name!.trim()))),
  );
}

/** In a secret, what looks like the name of a placeholder may be a part of the secret, unless it is the whole value. */
export const mayQuote = ({ value }: Property, isSecret = false): boolean => !isSecret || /^\$\{[^}]*}$/.test(value);
export const UNRESOLVED_IN_SECRET = 'has a placeholder that cannot be resolved. Set it, or write \\${ for plain text';

/** The index of the first `mark` that is outside any braces opened from `start` on, or -1. */
function findOutside(text: string, start: number, mark: string): number {
  for (let at = start, depth = 0; at < text.length; at++) {
    if (depth === 0 && text[at] === mark) return at;
    if (text[at] === '{') depth++;
    else if (text[at] === '}') depth--;
  }
  return -1;
}

/** Resolves `${key}` and `${key:default}` against the environment and the other properties. `\${` is plain text. */
export class Placeholders {
  readonly #environment = new Map<string, Property>();
  readonly #properties = new Map<string, Property>();
  readonly #resolved = new Map<Property, string>();
  /** Those of sources that rank above the environment. */
  readonly #overriding = new Set<Property>();
  /** Those whose placeholders have led to a secret. */
  readonly #withSecret = new Set<Property>();
  #secretsUsed = 0;
  #hasSecrets = false;

  constructor(
    private readonly sets: readonly PropertySet[],
    private readonly noteUse?: (property: Property) => void,
  ) {
    for (const { properties, isEnvironment } of sets) {
      const isOverriding = this.#environment.size > 0 && !isEnvironment;
      for (const property of properties) {
        this.#hasSecrets ||= !!property.isSecret;
        if (isOverriding) this.#overriding.add(property);
        if (isEnvironment) this.#environment.set(property.key, property);
        else if (!property.isEmpty)
          for (const key of [property.key, property.key.toLowerCase()]) this.#properties.set(canonical(key), property);
      }
    }
  }

  /** A failure throws the end of a sentence about the value. */
  readonly resolve = (text: string): string => this.#expand(text, [], 0);

  /** Whether a placeholder of the text leads to a value that may be a secret. */
  readonly holdsSecret = (text: string): boolean => {
    const before = this.#secretsUsed;
    try {
      if (this.#hasSecrets) this.resolve(text);
    } catch {
      // It is reported where the text is used.
    }
    return this.#secretsUsed > before;
  };

  /** The text of a key in any spelling. The items of a list are joined by commas. */
  readonly property = (key: string): string | undefined => {
    const [own, first] = [this.#find(key), this.#find(`${key}[0]`)];
    const setOf = (property?: Property) => this.sets.findLastIndex((set) => set.properties.includes(property!));
    if (!first || setOf(own) >= setOf(first)) return own && this.#textOf(own);
    const items: string[] = [];
    for (let item; (item = this.#find(`${key}[${items.length}]`)) && setOf(item) === setOf(first);)
      items.push(this.#textOf(item));
    return items.join();
  };

  /** The names and values under a key, each name as it is first spelt. A variable's name is read as a header's. */
  mapAt(prefix: string): Record<string, string> {
    const found = new Map<string, [string, Property]>();
    for (const { properties, isEnvironment } of this.sets) {
      for (const property of properties.filter(({ isEmpty }) => !isEmpty)) {
        const rest = Key.of(property.key, isEnvironment).after(prefix)?.text;
        const name = isEnvironment ? rest?.toLowerCase().replaceAll('.', '-') : rest?.replace(/^\[(.*)]$/, '$1');
        if (name) found.set(name.toLowerCase(), [found.get(name.toLowerCase())?.[0] ?? name, property]);
      }
    }
    return Object.fromEntries([...found.values()].map(([name, property]) => [name, this.#textOf(property)]));
  }

  #textOf(property: Property): string {
    try {
      if (property.flaw) throw new Error(property.flaw);
      return this.#valueAt(property, [], 0);
    } catch (error) {
      throw new FeignConfigError([`${property.source}: '${property.key}' ${messageOf(error)}.`]);
    }
  }

  #find(name: string): Property | undefined {
    const upper = name.toUpperCase().replace(/\[(\d+)]/g, '.$1');
    const variables = [name, upper.replace(/[.-]/g, '_'), upper.replaceAll('.', '_').replaceAll('-', '')];
    const variable = variables.map((each) => this.#environment.get(each)).find((value) => value !== undefined);
    const property = this.#properties.get(canonical(name));
    return variable && !this.#overriding.has(property!) ? variable : property;
  }

  #expand(text: string, chain: readonly string[], depth: number): string {
    if (depth > MAX_NESTING) throw new Error(`has placeholders nested more than ${MAX_NESTING} deep`);
    let result = '';
    let done = 0;
    for (let start; (start = text.indexOf('${', done)) >= 0;) {
      if (text[start - 1] === '\\') {
        result += `${text.slice(done, start - 1)}\${`;
        done = start + 2;
        continue;
      }
      const end = findOutside(text, start + 2, '}');
      if (end < 0) throw new Error('has a ${ without its }. Close it, or write \\${ for plain text');
      result += text.slice(done, start) + this.#valueOf(text.slice(start + 2, end), chain, depth + 1);
      if (result.length > MAX_LENGTH) throw new Error('has placeholders that expand to more than 1 MB');
      done = end + 1;
    }
    return result + text.slice(done);
  }

  #valueOf(inner: string, chain: readonly string[], depth: number): string {
    const colon = findOutside(inner, 0, ':');
    const name = this.#expand(colon < 0 ? inner : inner.slice(0, colon), chain, depth).trim();
    const property = this.#find(name);
    if (!property) {
      if (colon >= 0) return this.#expand(inner.slice(colon + 1), chain, depth);
      throw new UnresolvedPlaceholder(
        `has the unresolved placeholder \${${name}}. Set it, or give a default as in \${${name}:value}`,
      );
    }
    this.noteUse?.(property);
    if (property.flaw) throw new Error(`refers to '${name}' (${property.source}), which ${property.flaw}`);
    if (chain.includes(name)) throw new Error(`has a cycle of placeholders: ${[...chain, name].join(' -> ')}`);
    return this.#valueAt(property, [...chain, name], depth);
  }

  #valueAt(property: Property, chain: readonly string[], depth: number): string {
    if (this.#environment.get(property.key) === property) return property.value;
    const before = this.#secretsUsed;
    if (property.isSecret || this.#withSecret.has(property)) this.#secretsUsed++;
    try {
      if (!this.#resolved.has(property)) this.#resolved.set(property, this.#expand(property.value, chain, depth));
    } catch (error) {
      throw mayQuote(property, property.isSecret) ? error : new UnresolvedPlaceholder(UNRESOLVED_IN_SECRET);
    }
    if (this.#secretsUsed > before) this.#withSecret.add(property);
    return this.#resolved.get(property)!;
  }
}
