import { clientSchema } from '../../client/client-settings.js';
import { messageOf } from '../../http/errors.js';
import { assign, type Assignment } from '../../settings/assignment.js';
import { type Kind, parseFlag } from '../../settings/kinds.js';
import { kebab } from '../../settings/spelling.js';
import type { Notices } from '../../sources/notices.js';
import { mayQuote } from '../../sources/placeholders.js';
import { type Key, splitList } from '../../sources/property.js';
import type { Routed } from '../binder.js';
import { lookUp, type Row, type Table } from './table.js';

/** The keys under one or more prefixes, from low to high. */
export type SpringSection = readonly Routed[];

const isValueOf = (rest: Key | undefined): boolean => /^(\[?\d+]?)?$/.test(rest?.text ?? '.');

/** Reads Spring's keys into layers below our own. Whatever is wrong with one is a warning. */
export class SpringKeys {
  /** Whether any key has given a setting. */
  isUsed = false;

  constructor(
    private readonly entries: readonly Routed[],
    private readonly resolve: (text: string) => string,
    readonly notices: Notices,
  ) {}

  under(prefix: string, section: SpringSection = this.entries): SpringSection {
    return section.flatMap((entry) => {
      const key = entry.property.isEmpty ? undefined : entry.key.after(prefix);
      return key ? [{ ...entry, key }] : [];
    });
  }

  /** The value of a key; a list is joined by commas. Undefined if it is unset or cannot be read. */
  text(key: string, section: SpringSection = this.entries): string | undefined {
    return this.#read(key, section) || undefined;
  }

  #read(key: string, section: SpringSection): string | undefined {
    const entries = this.#entriesOf(key, section);
    try {
      const texts = entries.map(({ property, set }) => {
        if (property.flaw) throw new Error(property.flaw);
        this.notices.noteUse(property);
        return set.isEnvironment ? property.value : this.resolve(property.value);
      });
      return texts.join().trim();
    } catch (error) {
      const isSecret = /secret|password|token$/i.test(key) || entries[0]!.property.isSecret;
      this.refuse(entries[0]!, mayQuote(entries[0]!.property, isSecret) ? messageOf(error) : 'cannot be read');
      return undefined;
    }
  }

  isOn(key: string, section?: SpringSection): boolean | undefined {
    return parseFlag(this.text(key, section) ?? '');
  }

  /** False for a key that is written, and has a placeholder that is unset or a value that cannot be read. */
  isReadable(key: string, section: SpringSection): boolean {
    return this.#read(key, section) !== undefined;
  }

  /** Warns that a key, if it is written, does not do quite what it does in Spring. */
  differs(key: string, section: SpringSection, how: string): void {
    const { property } = this.#entriesOf(key, section)[0] ?? {};
    if (property) this.notices.warn(`${property.source}: the Spring key '${property.key}' ${how}.`);
  }

  refuse({ property }: Routed, problem: string): void {
    this.notices.warn(`${property.source}: the Spring key '${property.key}' ${problem}. It is left out.`);
  }

  /** Follows each key of a section to its setting under `root`, or to its advice. */
  apply(table: Table, section: SpringSection, root: Kind = clientSchema.root): Assignment[] {
    const assignments = new Map<string, Assignment>();
    for (const entry of section) {
      const row = lookUp(table, entry.key);
      if (!row || 'quiet' in row || 'alias' in row) continue;
      if ('advice' in row) {
        if (!row.harmless?.test(entry.property.value)) this.notices.advise(row.advice, row.advice, entry.property);
      } else if (!isValueOf(row.rest)) {
        this.refuse(entry, 'is not known');
      } else if (entry === this.#entriesOf(row.name, section)[0]) {
        const assignment = this.#follow(row, entry, section, root);
        if (assignment) assignments.set(row.to, assignment);
      }
    }
    this.isUsed ||= assignments.size > 0;
    return [...assignments.values()];
  }

  #follow(row: Extract<Row, { to: string }> & { name: string }, entry: Routed, section: SpringSection, root: Kind) {
    const { key, source, isSecret } = entry.property;
    const text = this.text(row.name, section);
    const path = row.to.split('.');
    const kind = path.reduce((parent, step) => parent.facts.shape![step]!, root);
    try {
      const value = text !== undefined && row.convert ? row.convert(text, (other) => this.text(other, section)) : text;
      if (value === undefined) return undefined;
      const given = kind.facts.list && typeof value === 'string' ? splitList(value) : value;
      const assignment = assign(kind, path, given, { source, owner: 'root', components: {}, isSecret });
      if (row.differs)
        this.notices.warn(`${source}: the Spring key '${key}' becomes ${kebab(row.to)}. ${row.differs}.`);
      return { ...assignment, isBorrowed: true, springKey: entry.set.isEnvironment ? undefined : key };
    } catch (error) {
      this.refuse(entry, messageOf(error));
      return undefined;
    }
  }

  /** Those of the highest source that has the key. */
  #entriesOf(key: string, section: SpringSection): Routed[] {
    const all = section.filter((entry) => !entry.property.isEmpty && isValueOf(entry.key.after(key)));
    const last = all.at(-1);
    if (!last || last.key.after(key)!.text === '') return all.slice(-1);
    const listOf = ({ property }: Routed): string => property.key.replace(/\W*_?\d+]?$/, '');
    return all.filter((entry) => entry.set === last.set && listOf(entry) === listOf(last));
  }
}
