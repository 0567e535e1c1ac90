import type { NamedSchema, Schema } from '../schema.js';
import { printLiteral, printValueKey } from './escaping.js';

/** Returns the entries of an enum's constant, such as `open: 'open'`. There are none if the schema is not an enum. */
export function printEnumEntries({ schema, valueNames }: NamedSchema): string[] {
  const members = schema.kind === 'union' ? schema.members : [schema];
  const valuesByName = new Map<string, string | number>();

  for (const member of members) {
    if (mayAccompanyEnum(member)) continue;
    if (member.kind !== 'literal' || typeof member.value === 'boolean') return [];

    const text = String(member.value);
    valuesByName.set(valueNames?.get(text) ?? text, member.value);
  }

  return [...valuesByName].map(([name, value]) => `${printValueKey(name)}: ${printLiteral(value)}`);
}

/** An enum may be nullable, and `--zod lenient` adds any number or any string to it. */
function mayAccompanyEnum(member: Schema): boolean {
  if (member.kind === 'string') return member.isOpenEnum === true;
  return member.kind === 'null' || member.kind === 'number';
}
