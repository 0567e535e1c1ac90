import { intersectionOf, leavesOf, type NamedSchema, propertiesOf, type Schema, unionOf } from '../schema.js';

/** Returns the leaves of a schema, with each array replaced by the leaves of its items. */
export function valueLeavesOf(schema: Schema): Schema[] {
  return leavesOf(schema).flatMap((leaf) => (leaf.kind === 'array' ? leavesOf(leaf.items) : leaf));
}

/** Returns whether a value may be a file, or a list of files. */
export function isFile(schema: Schema): boolean {
  return valueLeavesOf(schema).some((leaf) => leaf.kind === 'binary');
}

export function hasFileProperty(schema: Schema): boolean {
  return propertiesOf(schema).some((property) => isFile(property.schema));
}

/** Changes a schema in place, so that its file properties take bytes in every request that uses it. */
export function markUploads(schema: Schema): void {
  for (const property of propertiesOf(schema)) {
    for (const leaf of valueLeavesOf(property.schema)) {
      if (leaf.kind === 'binary') leaf.isUploaded = true;
    }
  }
}

/**
 * Returns a copy of a schema whose file properties take bytes. The original stays as it is, for a JSON body that has
 * the same schema.
 * @param ancestors The named schemas that are being copied. A ref to one of them is kept, which ends a cycle.
 */
export function copyAsUpload(schema: Schema, ancestors: readonly NamedSchema[] = []): Schema {
  if (!isFile(schema) && !hasFileProperty(schema)) return schema;

  const copy = (child: Schema): Schema => copyAsUpload(child, ancestors);
  switch (schema.kind) {
    case 'binary':
      return { kind: 'binary', isUploaded: true };
    case 'ref':
      if (ancestors.includes(schema.target)) return schema;
      return copyAsUpload(schema.target.schema, [...ancestors, schema.target]);
    case 'array':
      return { kind: 'array', items: copy(schema.items) };
    case 'union':
      return unionOf(schema.members.map(copy));
    case 'intersection':
      return intersectionOf(schema.members.map(copy));
    case 'object': {
      const properties = schema.properties.map((property) => {
        return isFile(property.schema) ? { ...property, schema: copy(property.schema) } : property;
      });
      return { ...schema, properties };
    }
    default:
      return schema;
  }
}
