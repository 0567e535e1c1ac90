import { intersectionOf, type NamedSchema, type Schema, unionOf, UNKNOWN } from '../schema.js';

const LONGEST_CHAIN = 200;

/** What a parent says of all its children: itself, without the choice among them. */
function withoutChoice(schema: Schema): Schema {
  if (schema.kind === 'intersection') return intersectionOf(schema.members.filter(({ kind }) => kind !== 'union'));
  if (schema.kind !== 'union') return schema;
  const others = schema.members.filter(({ kind }) => kind !== 'null');
  return others.length === 1 ? withoutChoice(others[0]!) : UNKNOWN;
}

function refsIn(schema: Schema): NamedSchema[] {
  if (schema.kind === 'ref') return [schema.target];
  return 'members' in schema ? schema.members.flatMap(refsIn) : [];
}

function replacing(schema: Schema, replace: (target: NamedSchema) => Schema | undefined): Schema {
  if (schema.kind === 'ref') return replace(schema.target) ?? schema;
  if (!('members' in schema)) return schema;
  return (schema.kind === 'union' ? unionOf : intersectionOf)(schema.members.map((each) => replacing(each, replace)));
}

/**
 * A type may hold itself in a field or an item, but cannot be made of itself. That is common where a parent is `oneOf`
 * its children and each is `allOf` the parent: a child then takes only the parent's own fields.
 */
export function breakCycles(schemas: readonly NamedSchema[], warn: (line: string) => void): void {
  const choicesOf = (schema: Schema): NamedSchema[] =>
    (schema.kind === 'intersection' ? schema.members : [schema]).filter(({ kind }) => kind === 'union').flatMap(refsIn);
  const children = new Map(
    schemas.map((parent) => [parent, { all: new Set(choicesOf(parent.schema)), base: withoutChoice(parent.schema) }]),
  );
  function inherited(child: NamedSchema, schema: Schema, depth: number): Schema {
    return replacing(schema, (target) => {
      const { all, base } = children.get(target)!;
      return all.has(child) && target !== child && depth < 10 ? inherited(child, base, depth + 1) : undefined;
    });
  }
  for (const child of schemas) {
    if (child.schema.kind !== 'union') child.schema = inherited(child, child.schema, 0);
  }

  const done = new Set<NamedSchema>();
  const open = new Set<NamedSchema>();
  function visit(named: NamedSchema): void {
    open.add(named);
    named.schema = replacing(named.schema, (target) => {
      if (done.has(target)) return undefined;
      if (!open.has(target) && open.size < LONGEST_CHAIN) {
        visit(target);
        return undefined;
      }
      warn(`${named.pointer}: it is made of itself through '${target.key}', so that part is unknown`);
      return UNKNOWN;
    });
    open.delete(named);
    done.add(named);
  }
  for (const named of schemas) if (!done.has(named)) visit(named);
}
