import { intersectionOf, type NamedSchema, type Schema, unionOf, UNKNOWN } from '../schema.js';

const MAX_INHERITANCE_DEPTH = 10;
const MAX_REF_CHAIN_LENGTH = 200;

/** A schema such as `Animal & (Cat | Dog)`, split into its children, `Cat` and `Dog`, and their shared `Animal`. */
interface Parent {
  readonly children: ReadonlySet<NamedSchema>;
  readonly shared: Schema;
}

/**
 * A TypeScript type may hold itself in a property or an item, but it cannot be a member of its own union or
 * intersection. This removes such cycles, and changes the schemas in place.
 */
export function breakCycles(schemas: readonly NamedSchema[], warn: (warning: string) => void): void {
  breakInheritanceCycles(schemas);
  breakRemainingCycles(schemas, warn);
}

/**
 * Often a parent is `oneOf` its children, and each child is `allOf` the parent. This replaces the child's ref to the
 * parent with the parent's own properties.
 */
function breakInheritanceCycles(schemas: readonly NamedSchema[]): void {
  const parents = new Map<NamedSchema, Parent>();
  for (const named of schemas) {
    parents.set(named, { children: new Set(findChoices(named.schema)), shared: withoutChoices(named.schema) });
  }

  function inlineParents(child: NamedSchema, schema: Schema, depth = 0): Schema {
    return replaceRefs(schema, (target) => {
      const { children, shared } = parents.get(target)!;
      const isParent = children.has(child) && target !== child;
      if (!isParent || depth >= MAX_INHERITANCE_DEPTH) return undefined;
      return inlineParents(child, shared, depth + 1);
    });
  }

  for (const named of schemas) {
    if (named.schema.kind !== 'union') named.schema = inlineParents(named, named.schema);
  }
}

/** Walks the refs depth first, and replaces each one that closes a cycle with `unknown`. */
function breakRemainingCycles(schemas: readonly NamedSchema[], warn: (warning: string) => void): void {
  const finished = new Set<NamedSchema>();
  const inProgress = new Set<NamedSchema>();

  function visit(named: NamedSchema): void {
    inProgress.add(named);
    named.schema = replaceRefs(named.schema, (target) => {
      if (finished.has(target)) return undefined;

      if (inProgress.has(target) || inProgress.size >= MAX_REF_CHAIN_LENGTH) {
        warn(`${named.pointer}: it is made of itself through '${target.key}', so that part is unknown`);
        return UNKNOWN;
      }
      visit(target);
      return undefined;
    });
    inProgress.delete(named);
    finished.add(named);
  }

  for (const named of schemas) {
    if (!finished.has(named)) visit(named);
  }
}

/** Returns `Cat` and `Dog` for `Animal & (Cat | Dog)`. */
function findChoices(schema: Schema): NamedSchema[] {
  const parts = schema.kind === 'intersection' ? schema.members : [schema];
  const unions = parts.filter((part) => part.kind === 'union');
  return unions.flatMap(findRefTargets);
}

/** Returns `Animal` for `Animal & (Cat | Dog)`, also if that is nullable. */
function withoutChoices(schema: Schema): Schema {
  if (schema.kind === 'intersection') return intersectionOf(schema.members.filter((member) => member.kind !== 'union'));
  if (schema.kind !== 'union') return schema;

  const nonNullMembers = schema.members.filter((member) => member.kind !== 'null');
  return nonNullMembers.length === 1 ? withoutChoices(nonNullMembers[0]!) : UNKNOWN;
}

function findRefTargets(schema: Schema): NamedSchema[] {
  if (schema.kind === 'ref') return [schema.target];
  if (schema.kind === 'union' || schema.kind === 'intersection') return schema.members.flatMap(findRefTargets);
  return [];
}

/** Replaces the refs in a schema's unions and intersections. A ref stays if `replace` returns undefined for it. */
function replaceRefs(schema: Schema, replace: (target: NamedSchema) => Schema | undefined): Schema {
  switch (schema.kind) {
    case 'ref':
      return replace(schema.target) ?? schema;
    case 'union':
      return unionOf(schema.members.map((member) => replaceRefs(member, replace)));
    case 'intersection':
      return intersectionOf(schema.members.map((member) => replaceRefs(member, replace)));
    default:
      return schema;
  }
}
