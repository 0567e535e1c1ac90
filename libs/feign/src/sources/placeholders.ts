import { UnresolvedPlaceholder } from '../settings/assignment.js';
import type { Property, PropertySet } from './property.js';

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

  constructor(
    sets: readonly PropertySet[],
    private readonly noteUse?: (property: Property) => void,
  ) {
    for (const { properties, isEnvironment } of sets) {
      const isOverriding = this.#environment.size > 0 && !isEnvironment;
      for (const property of properties) {
        if (isOverriding) this.#overriding.add(property);
        if (isEnvironment) this.#environment.set(property.key, property);
        else if (!property.isEmpty)
          for (const key of [property.key, property.key.toLowerCase()]) this.#properties.set(canonical(key), property);
      }
    }
  }

  /** A failure throws the end of a sentence about the value. */
  readonly resolve = (text: string): string => this.#expand(text, [], 0);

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
    const upper = name.toUpperCase();
    const variables = [name, upper.replace(/[.-]/g, '_'), upper.replaceAll('.', '_').replaceAll('-', '')];
    const variable = variables.map((each) => this.#environment.get(each)).find((value) => value !== undefined);
    const property = this.#properties.get(canonical(name));
    const used = variable && !this.#overriding.has(property!) ? variable : property;
    if (used) this.noteUse?.(used);
    if (variable && used === variable) return variable.value;

    if (!property) {
      if (colon >= 0) return this.#expand(inner.slice(colon + 1), chain, depth);
      throw new UnresolvedPlaceholder(
        `has the unresolved placeholder \${${name}}. Set it, or give a default as in \${${name}:value}`,
      );
    }
    if (property.flaw) throw new Error(`refers to '${name}' (${property.source}), which ${property.flaw}`);
    if (chain.includes(name)) throw new Error(`has a cycle of placeholders: ${[...chain, name].join(' -> ')}`);
    if (!this.#resolved.has(property))
      this.#resolved.set(property, this.#expand(property.value, [...chain, name], depth));
    return this.#resolved.get(property)!;
  }
}
