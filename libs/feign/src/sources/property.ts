import { squash } from '../settings/spelling.js';
import { requireHeap } from '../text/heap.js';

/** One value of a file, of the `properties` option or of the environment. */
export interface Property {
  /** The dotted key, as it was written. The key of a list item ends in an index, such as `[0]`. */
  readonly key: string;
  readonly value: string;
  /** Where it was written, such as `application.yml:12`. */
  readonly source: string;
  /** True for a null, and for an empty section. */
  readonly isEmpty?: boolean;
  /** True for `[]`, whose value is empty text. */
  readonly isEmptyList?: boolean;
  /** Why the value cannot be trusted. It is reported only if the value is read. */
  readonly flaw?: string;
  /** True if the value may be a secret, whatever its key. */
  readonly isSecret?: boolean;
}

/**
 * The properties of one YAML document, file or other source. Sets are ranked, and a higher one overrides a lower one.
 * A list in a higher set replaces the whole list of a lower set.
 */
export interface PropertySet {
  readonly properties: readonly Property[];
  readonly isEnvironment?: boolean;
  /** True if the set comes from a bootstrap file or an import, whose mistakes are only warnings. */
  readonly isLenient?: boolean;
}

/** How deeply the sections of a source may be nested. */
export const MAX_DEPTH = 64;

/** A key is kept in several spellings, and a character may take two bytes. */
const HEAP_BYTES_PER_CHARACTER = 6;

const SPRING_PREFIX = /^\[?spring/i;
const INDEX = /^\[\d+]$/;
/** Matches the first segment of a key, and the dot after it: `[a.b].` in `[a.b].c`, or `a` in `a[0]`. */
const FIRST_SEGMENT = /^(?:\[(?<bracketed>[^\]]*)]|(?<plain>\[?[^.[]*))\.?/;

export const isSpringKey = (key: string): boolean => SPRING_PREFIX.test(key);

/** Joins two parts of a key: `a` and `b` give `a.b`, while `a` and `[0]` give `a[0]`. */
export function childKey(parent: string, name: string): string {
  const needsDot = parent !== '' && !name.startsWith('[');
  return needsDot ? `${parent}.${name}` : parent + name;
}

/**
 * Throws if the properties would take too much of the heap. They can be far larger than their source, since each key
 * repeats the names of all its sections. Call this before reading the keys: until then, they share that text in memory.
 */
export function requireHeapForProperties(sets: readonly PropertySet[]): void {
  let characters = 0;
  for (const { properties } of sets) {
    for (const { key, value } of properties) characters += key.length + value.length;
  }
  requireHeap(characters * HEAP_BYTES_PER_CHARACTER, 'its keys and values');
}

/** Splits a value such as `a, b` into its items, and drops the empty ones. */
export function splitList(text: string): string[] {
  const items = text.split(',').map((item) => item.trim());
  return items.filter((item) => item !== '');
}

/** Finds the value of a key that starts with `spring`. If the value is a list, there is a property for each item. */
export function findSpringProperties({ properties }: PropertySet, springKey: string): Property[] {
  return properties.filter(({ key, isEmpty }) => {
    if (isEmpty || !isSpringKey(key)) return false;

    const rest = Key.of(key).after(springKey);
    if (!rest) return false;
    return rest.text === '' || INDEX.test(rest.text);
  });
}

/** Splits off the first segment of a key: `[a.b].c.d` has the head `a.b` and the tail `c.d`. */
function splitKey(text: string): { head: string; tail: string } {
  const match = FIRST_SEGMENT.exec(text)!;
  const { bracketed, plain } = match.groups!;
  return { head: bracketed ?? plain!, tail: text.slice(match[0].length) };
}

/** A name that a key starts with, and the part of the key that follows it. */
export interface KeyMatch {
  readonly name: string;
  readonly rest: Key;
}

/**
 * A key, or the part of one that is still to be read. Names are taken from its front in any spelling, as in Spring's
 * relaxed binding: `read-timeout`, `readTimeout` and `READ_TIMEOUT` are the same name.
 */
export class Key {
  private constructor(
    readonly text: string,
    readonly isEnvironment: boolean,
  ) {}

  /** In the name of an environment variable, underscores separate the segments. */
  static of(text: string, isEnvironment = false): Key {
    const dotted = isEnvironment ? text.replaceAll('_', '.') : text;
    return new Key(dotted, isEnvironment);
  }

  /** The first segment, without brackets. */
  get head(): string {
    return splitKey(this.text).head;
  }

  /** The key without its first segment. */
  get tail(): Key {
    return this.with(splitKey(this.text).tail);
  }

  /**
   * Returns the part of the key that follows a name, or undefined if the key does not start with that name.
   * The name may span several segments, as `READ_TIMEOUT` and `feign.client` do.
   */
  after(name: string): Key | undefined {
    let unmatched = squash(name);
    let rest = this.text;

    while (unmatched !== '' && rest !== '') {
      const { head, tail } = splitKey(rest);
      const segment = squash(head);
      if (!unmatched.startsWith(segment)) return undefined;

      unmatched = unmatched.slice(segment.length);
      rest = tail;
    }
    return unmatched === '' ? this.with(rest) : undefined;
  }

  /** Finds the longest of the names that the key starts with. In a tie, the name that is spelt as in the key wins. */
  match(names: Iterable<string>): KeyMatch | undefined {
    let best: KeyMatch | undefined;

    for (const name of names) {
      const rest = this.after(name);
      if (!rest) continue;

      const shortestRest = best?.rest.text.length ?? Infinity;
      const isLongerName = rest.text.length < shortestRest;
      const winsTie = rest.text.length === shortestRest && name === this.head;
      if (isLongerName || winsTie) best = { name, rest };
    }
    return best;
  }

  /** Makes a key with another text, from the same kind of source. */
  with(text: string): Key {
    return new Key(text, this.isEnvironment);
  }

  /** Returns this key with a dotted prefix put in front. */
  under(prefix: string): Key {
    return this.with(this.text === '' ? prefix : childKey(prefix, this.text));
  }
}
