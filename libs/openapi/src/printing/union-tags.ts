import { leavesOf, mayBe, propertiesOf, type Schema } from '../schema.js';

/** Returns the members of a union, with each union among them replaced by its own members. */
function flatten(schema: Schema): Schema[] {
  if (schema.kind === 'union') return schema.members.flatMap(flatten);
  const isNamedUnion = schema.kind === 'ref' && schema.target.schema.kind === 'union';
  return isNamedUnion ? flatten(schema.target.schema) : [schema];
}

/** Returns the few strings that an object's property allows, or none if it allows any. */
function tagsOf(object: Schema, name: string): string[] {
  const declarations = propertiesOf(object).filter((property) => property.name === name);
  const tagLists = declarations.map(({ schema }) => {
    const leaves = leavesOf(schema).filter((leaf) => leaf.kind !== 'null');
    const tags = leaves.flatMap((leaf) =>
      leaf.kind === 'literal' && typeof leaf.value === 'string' ? leaf.value : [],
    );
    return tags.length === leaves.length ? tags : [];
  });

  // A child may narrow what its parent allows.
  const [narrowest = []] = tagLists.filter((tags) => tags.length > 0).sort((left, right) => left.length - right.length);
  return narrowest;
}

/** Finds the property whose value tells the object members of a union apart, with all the values that it has. */
export function findTag(members: readonly Schema[]): { name: string; values: string[] } | undefined {
  const objects = members.flatMap(flatten).filter((member) => mayBe(member, 'object'));
  if (objects.length < 2) return undefined;

  for (const { name } of propertiesOf(objects[0]!)) {
    const tagsOfEach = objects.map((object) => tagsOf(object, name));
    const values = [...new Set(tagsOfEach.flat())];
    if (values.length > 1 && tagsOfEach.every((tags) => tags.length > 0)) return { name, values };
  }
  return undefined;
}
