import type { Key } from '../../sources/property.js';

/** Gives the value of another key of the same section. */
export type Sibling = (key: string) => string | undefined;

/** What a Spring key means here. */
export type Row =
  /** It is another name of one of our keys, and is checked as strictly. `values` are ours for `true` and `false`. */
  | { readonly alias: string; readonly values?: Readonly<Record<string, string>> }
  /** It gives a setting, unless one of our own does. `convert` gives nothing where the value changes no call. */
  | { readonly to: string; convert?(text: string, sibling: Sibling): unknown; readonly differs?: string }
  /** It would change a call in Spring, and cannot here. The value `harmless` changes none. */
  | { readonly advice: string; readonly harmless?: RegExp }
  /** It changes no call, or another row reads it. */
  | { readonly quiet: true };

/** By key; the longest that fits decides, and `''` fits all. */
export type Table = Readonly<Record<string, Row>>;

const QUIET: Row = { quiet: true };
export const OFF = /^(false|no|off)$/i;

export const quiet = (...keys: string[]): Table => Object.fromEntries(keys.map((key) => [key, QUIET]));

export function lookUp(table: Table, key: Key): (Row & { name: string; rest: Key }) | undefined {
  const found = key.match(Object.keys(table));
  return found && { ...table[found.name]!, ...found };
}

export function wholeNumber(text: string): number {
  if (/^\d+$/.test(text.trim())) return Number(text);
  throw new Error('must be a whole number');
}

/** Spring's clients try each instance `same + 1` times, and move on `next` times. */
export function attemptsFrom(same: string | undefined, next: string | undefined): number {
  return (wholeNumber(same ?? '0') + 1) * (wholeNumber(next ?? '1') + 1);
}

/** A client, as Spring's keys may name it. */
export interface SpringClient {
  readonly name: string;
  readonly contextId: string;
  readonly className: string;
  readonly methods: readonly string[];
}

/** A client whose own settings are known. */
export interface Borrower extends SpringClient {
  readonly isBalanced: boolean;
  /** Keys for all clients apply to it. */
  readonly inherits: boolean;
}
