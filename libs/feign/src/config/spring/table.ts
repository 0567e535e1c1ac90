import type { Notices } from '../../sources/notices.js';
import type { Key, KeyMatch, Property } from '../../sources/property.js';

/** Returns the value of another key of the same section. */
export type ReadSibling = (key: string) => string | undefined;

/** The Spring key is another name for one of our keys, and is checked as strictly. */
export interface AliasRow {
  readonly alias: string;
  /** The values that our key takes in place of Spring's `true` and `false`. */
  readonly values?: Readonly<Record<string, string>>;
}

/** The Spring key gives a setting its value, unless one of our own keys does. */
export interface SettingRow {
  /** The dotted path of the setting, such as `retry.maxAttempts`. */
  readonly to: string;
  /** Turns Spring's value into ours. It returns undefined for a value that changes no call. */
  convert?(text: string, readSibling: ReadSibling): unknown;
  /** How the setting behaves differently from Spring's key. This is logged as a warning. */
  readonly difference?: string;
}

/** The Spring key would change a call in Spring, but has no effect here. */
export interface AdviceRow {
  readonly advice: string;
  /** Matches the values that change no call in Spring either, and so need no advice. */
  readonly harmlessWhen?: RegExp;
  /** The group of keys that share one warning. By default, those are the keys with the same advice. */
  readonly groupName?: string;
}

/** The Spring key needs no warning: it changes no call, or other code reads it. */
interface IgnoredRow {
  readonly isIgnored: true;
}

/** What a Spring key means here. */
export type Row = AliasRow | SettingRow | AdviceRow | IgnoredRow;

/** Rows by Spring key. The longest key that matches the start of a property's key decides, and `''` matches any key. */
export type Table = Readonly<Record<string, Row>>;

export const OFF = /^(false|no|off)$/i;
export const TRUE = /^true$/i;

/** Returns rows for keys that need no warning. */
export function ignore(...keys: string[]): Table {
  return Object.fromEntries(keys.map((key) => [key, { isIgnored: true }]));
}

/** Returns the row for a key, together with the row's `name` in the table and the `rest` of the key after that name. */
export function findRow(table: Table, key: Key): (Row & KeyMatch) | undefined {
  const match = key.match(Object.keys(table));
  if (!match) return undefined;
  return { ...table[match.name]!, ...match };
}

/** Warns that a property has no effect here, unless its value is harmless. Keys with the same advice share a warning. */
export function giveAdvice(row: AdviceRow, property: Property, notices: Notices): void {
  if (row.harmlessWhen?.test(property.value)) return;
  notices.advise(row.groupName ?? row.advice, row.advice, property);
}
