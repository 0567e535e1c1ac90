import type { Literal } from '../../contract/client-types.js';
import { isObject } from './containers.js';
import { type Converter, jsonKindOf, MISMATCH_PENALTY, type Walk } from './walk.js';

/** The field whose value tells the object members of a union apart. */
export interface Tag {
  readonly name: string;
  readonly members: ReadonlyMap<Literal, Converter>;
}

interface Choice {
  readonly member: Converter;
  readonly penalty: number;
}

/**
 * For `T | null`, `T | undefined` or both. If the type allows only `null`, an `undefined` becomes `null`, and the other
 * way round.
 * @param present The converter of `T`. There is none if the type has nothing else.
 */
export function optionalConverter(
  present: Converter | undefined,
  allows: { null: boolean; undefined: boolean },
): Converter {
  function convert(value: unknown, walk: Walk): unknown {
    const isEmptyElement = walk.isFromXml && value === '' && present?.plainType !== 'string';
    if (value === null || isEmptyElement) {
      if (allows.null) return null;
      walk.noteImperfectFit();
      return undefined;
    }
    if (value === undefined) {
      if (allows.undefined) return undefined;
      walk.noteImperfectFit();
      return null;
    }
    return present ? present.convert(value, walk) : walk.mismatch('nothing', value);
  }

  return {
    convert,
    plainType: present?.plainType,
    expected: present?.expected ?? 'nothing',
    kinds: [...(present?.kinds ?? []), 'null'],
  };
}

/** Chooses the member with the matching tag, or else the first that fits best, and only then converts the value. */
export function unionConverter(members: readonly Converter[], tag: Tag | undefined): Converter {
  const expected = [...new Set(members.map((member) => member.expected))].join(' or ');
  const union: Converter = { expected, kinds: members.flatMap(({ kinds }) => kinds), convert };

  function tryMembers(value: unknown, walk: Walk): Choice | undefined {
    const kind = jsonKindOf(value);
    let best: Choice | undefined;
    for (const member of members) {
      const penalty = walk.penaltyFor(value, member);
      if (penalty === 0) return { member, penalty };

      // A member of the value's own kind stays a candidate even if it does not fit, since it can name the wrong field.
      const isCandidate = penalty < MISMATCH_PENALTY || member.kinds.includes(kind);
      if (isCandidate && penalty < (best?.penalty ?? Infinity)) best = { member, penalty };
    }
    return best;
  }

  /** Remembers the choice for an object or a list, since each union around it would otherwise try its members again. */
  function choose(value: unknown, walk: Walk): Choice | undefined {
    if (typeof value !== 'object' || value === null) return tryMembers(value, walk);

    walk.choices ??= new Map();
    const choices = walk.choices.get(union) ?? new Map<object, Choice>();
    walk.choices.set(union, choices);

    const choice = choices.get(value) ?? tryMembers(value, walk);
    if (choice) choices.set(value, choice);
    return choice;
  }

  function convert(value: unknown, walk: Walk): unknown {
    if (value === undefined || value === null) return walk.mismatch(expected, value);

    const tagValue = tag && isObject(value) ? value[tag.name] : undefined;
    const taggedMember = tag?.members.get(tagValue as Literal);
    if (taggedMember) return taggedMember.convert(value, walk);
    if (typeof tagValue === 'string' || typeof tagValue === 'number') {
      return walk.surprise(`its '${tag!.name}' is none of those that the type lists`, value);
    }

    const choice = choose(value, walk);
    if (!choice) return walk.mismatch(expected, value);
    if (walk.isTrial) {
      walk.addPenalty(choice.penalty);
      return value;
    }
    if (choice.penalty < MISMATCH_PENALTY) return choice.member.convert(value, walk);

    walk.checkOnly(value, choice.member);
    return value;
  }
  return union;
}
