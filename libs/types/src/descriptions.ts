// Builds the shortest `TypeDescription` for a list or a union.
import type { Literal, TypeDescription } from '#feign/contract/client-types.js';
import { compareText } from './members.js';

const NAMES_OF_NOTHING = ['null', 'undefined'];

export function listOf(item: TypeDescription): TypeDescription {
  const isOneName = typeof item === 'string' && !item.includes(' | ');
  return isOneName ? `${item}[]` : { list: item };
}

function flatten(description: TypeDescription): TypeDescription[] {
  if (typeof description === 'string') return description.split(' | ');
  return 'union' in description ? description.union.flatMap(flatten) : [description];
}

function compareLiterals(left: Literal, right: Literal): number {
  if (typeof left === 'number' && typeof right === 'number') return left - right;
  return compareText(JSON.stringify(left), JSON.stringify(right));
}

/** Joins all literals into one member, and puts `null` and `undefined` last. The other members keep their order. */
export function unionOf(descriptions: readonly TypeDescription[]): TypeDescription {
  const literals = new Set<Literal>();
  const others = new Map<string, TypeDescription>();
  for (const member of descriptions.flatMap(flatten)) {
    if (typeof member === 'object' && 'values' in member) {
      for (const value of member.values) literals.add(value);
    } else {
      others.set(JSON.stringify(member), member);
    }
  }

  const members = [...others.values()];
  if (members.includes('unknown')) return 'unknown';
  if (literals.has(true) && literals.has(false)) {
    literals.delete(true);
    literals.delete(false);
    members.unshift('boolean');
  }

  const ordered = members.filter((member) => !NAMES_OF_NOTHING.includes(member as string));
  if (literals.size > 0) ordered.unshift({ values: [...literals].sort(compareLiterals) });
  ordered.push(...NAMES_OF_NOTHING.filter((name) => members.includes(name)));

  if (ordered.length === 1) return ordered[0]!;
  return ordered.every((member) => typeof member === 'string') ? ordered.join(' | ') : { union: ordered };
}
