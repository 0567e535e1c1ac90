import { clientSchema } from '../../client/client-settings.js';
import { messageOf } from '../../http/errors.js';
import { assign, type Assignment } from '../../settings/assignment.js';
import type { Kind } from '../../settings/kinds.js';
import { mayQuote } from '../../settings/placeholder.js';
import { kebab } from '../../settings/spelling.js';
import { parseFlag } from '../../settings/value-kinds.js';
import type { Notices } from '../../sources/notices.js';
import { type Key, type KeyMatch, splitList } from '../../sources/property.js';
import type { RoutedProperty } from '../routed-property.js';
import { findRow, giveAdvice, type SettingRow, type Table } from './table.js';

/** Matches a list index as a file writes it, `[0]`, or as an environment variable does, `0`. */
const LIST_INDEX = /^\[?\d+]?$/;
// Each look-behind lets a match start only at the beginning of a run, which prevents quadratic backtracking.
const SEPARATOR_BEFORE_INDEX = /(?<!\W)\W*_?/;
const INDEX_DIGITS = /(?<!\d)\d+/;
/** Matches the `[0]` of `scope[0]`, and the `_0` of `SCOPE_0`. */
const TRAILING_INDEX = new RegExp(`${SEPARATOR_BEFORE_INDEX.source}${INDEX_DIGITS.source}]?$`);
const SECRET_KEY = /secret|password|token$/i;

/** The properties under a prefix, from the lowest precedence to the highest. Their keys no longer have the prefix. */
export type SpringSection = readonly RoutedProperty[];

/**
 * Reads the keys of Spring's projects, and turns them into settings that rank below our own keys.
 * A mistake in one of them is only a warning. Where `section` is optional, it defaults to all keys.
 */
export class SpringKeys {
  /** True once any key has given a setting its value. */
  isUsed = false;

  constructor(
    private readonly entries: readonly RoutedProperty[],
    private readonly resolve: (text: string) => string,
    readonly notices: Notices,
  ) {}

  /** Returns the section that holds all keys. */
  all(): SpringSection {
    return this.under('');
  }

  /** Returns the section under a prefix. Properties without a value are left out. */
  under(prefix: string, section: SpringSection = this.entries): SpringSection {
    const found: RoutedProperty[] = [];
    for (const entry of section) {
      if (entry.property.isEmpty) continue;
      const rest = entry.key.after(prefix);
      if (rest) found.push({ ...entry, key: rest });
    }
    return found;
  }

  /** Tells whether a key, or any key under it, is written. */
  has(key: string, section: SpringSection = this.entries): boolean {
    return this.under(key, section).length > 0;
  }

  /** Returns the value of a key, or undefined if it is unset, blank or unreadable. A list is joined by commas. */
  text(key: string, section: SpringSection = this.entries): string | undefined {
    const text = this.#read(key, section);
    return text === '' ? undefined : text;
  }

  /** Returns the value of a key as a boolean, or undefined if it is unset or is no boolean. */
  flag(key: string, section: SpringSection = this.entries): boolean | undefined {
    return parseFlag(this.text(key, section) ?? '');
  }

  /** Works like `flag`, for one property that has already been found. */
  flagOf(entry: RoutedProperty): boolean | undefined {
    // The property is read as a section of its own, in which it has the empty key.
    const entryWithoutKey = { ...entry, key: entry.key.with('') };
    return this.flag('', [entryWithoutKey]);
  }

  /** Returns false if a key is written, but has an unresolved placeholder or a value that cannot be read. */
  isReadable(key: string, section: SpringSection): boolean {
    return this.#read(key, section) !== undefined;
  }

  /** If a key is written, warns that it does not do quite what it does in Spring. */
  warnOfDifference(key: string, section: SpringSection, difference: string): void {
    const [entry] = findValues(key, section);
    if (!entry) return;
    this.notices.warn(`${entry.property.source}: the Spring key '${entry.property.key}' ${difference}.`);
  }

  /** Warns that a key is left out because of a problem. */
  warnOfProblem({ property }: RoutedProperty, problem: string): void {
    this.notices.warn(`${property.source}: the Spring key '${property.key}' ${problem}. It is left out.`);
  }

  /**
   * Looks up each key of a section in a table. It returns the settings that the keys give, and logs the advice
   * for the keys that have no effect here.
   * @param schema The section of our settings in which the table's paths start.
   */
  toLayer(table: Table, section: SpringSection, schema: Kind = clientSchema.root): Assignment[] {
    const assignmentsByPath = new Map<string, Assignment>();
    const firstValuesByKey = new Map<string, RoutedProperty | undefined>();

    for (const entry of section) {
      const row = findRow(table, entry.key);
      if (!row || 'isIgnored' in row || 'alias' in row) continue;
      if ('advice' in row) {
        giveAdvice(row, entry.property, this.notices);
        continue;
      }
      if (!isEmptyOrIndex(row.rest)) {
        this.warnOfProblem(entry, 'is not known');
        continue;
      }

      // A key has several entries if it is a list, or is written in several sources. `#toAssignment` reads the
      // key's whole value, so only one entry is passed on: the first of the highest source.
      if (!firstValuesByKey.has(row.name)) firstValuesByKey.set(row.name, findValues(row.name, section)[0]);
      if (entry !== firstValuesByKey.get(row.name)) continue;

      const assignment = this.#toAssignment(row, entry, section, schema);
      if (assignment) assignmentsByPath.set(row.to, assignment);
    }

    if (assignmentsByPath.size > 0) this.isUsed = true;
    return [...assignmentsByPath.values()];
  }

  #toAssignment(
    row: SettingRow & KeyMatch,
    entry: RoutedProperty,
    section: SpringSection,
    schema: Kind,
  ): Assignment | undefined {
    const text = this.text(row.name, section);
    if (text === undefined) return undefined;

    const { key, source, isSecret } = entry.property;
    const path = row.to.split('.');
    const kind = kindAt(schema, path);
    const readSibling = (siblingKey: string) => this.text(siblingKey, section);

    try {
      let value = row.convert ? row.convert(text, readSibling) : text;
      if (value === undefined) return undefined;
      if (kind.facts.list && typeof value === 'string') value = splitList(value);

      const assignment = assign(kind, path, value, { source, owner: 'root', components: {}, isSecret });
      if (row.difference) {
        this.notices.warn(`${source}: the Spring key '${key}' becomes ${kebab(row.to)}. ${row.difference}.`);
      }
      return { ...assignment, isBorrowed: true, springKey: entry.set.isEnvironment ? undefined : key };
    } catch (error) {
      this.warnOfProblem(entry, messageOf(error));
      return undefined;
    }
  }

  /** Returns `''` for a key that is unset. For one that cannot be read, it warns and returns undefined. */
  #read(key: string, section: SpringSection): string | undefined {
    const entries = findValues(key, section);
    try {
      const texts = entries.map((entry) => this.#resolveValue(entry));
      return texts.join(',').trim();
    } catch (error) {
      const first = entries[0]!;
      const isSecret = SECRET_KEY.test(key) || first.property.isSecret;
      const problem = mayQuote(first.property.value, isSecret) ? messageOf(error) : 'cannot be read';
      this.warnOfProblem(first, problem);
      return undefined;
    }
  }

  #resolveValue({ property, set }: RoutedProperty): string {
    if (property.flaw) throw new Error(property.flaw);
    this.notices.noteUse(property);
    return set.isEnvironment ? property.value : this.resolve(property.value);
  }
}

/** Returns the kind of the setting at a path of a schema. */
export function kindAt(schema: Kind, path: readonly string[]): Kind {
  let kind = schema;
  for (const name of path) kind = kind.facts.shape![name]!;
  return kind;
}

/** Returns the value of a key, or the items of its list, from the highest source that has the key. */
function findValues(key: string, section: SpringSection): RoutedProperty[] {
  const candidates = section.filter((entry) => {
    if (entry.property.isEmpty) return false;
    const rest = entry.key.after(key);
    return rest !== undefined && isEmptyOrIndex(rest);
  });

  const highest = candidates.at(-1);
  if (!highest) return [];

  const isSingleValue = highest.key.after(key)!.text === '';
  if (isSingleValue) return [highest];
  return candidates.filter((entry) => entry.set === highest.set && listKeyOf(entry) === listKeyOf(highest));
}

const isEmptyOrIndex = (rest: Key): boolean => rest.text === '' || LIST_INDEX.test(rest.text);

/** Returns the whole key of the list that an item belongs to. */
const listKeyOf = ({ property }: RoutedProperty): string => property.key.replace(TRAILING_INDEX, '');
