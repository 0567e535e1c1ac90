import { intersectionOf, leavesOf, type NamedSchema, type Property, type Schema, unionOf } from '../schema.js';

export const propertiesOf = (schema: Schema): Property[] =>
  leavesOf(schema).flatMap((leaf) => (leaf.kind === 'object' ? leaf.properties : []));

/** The leaves of a field, or of its items. */
export const valuesOf = (schema: Schema): Schema[] =>
  leavesOf(schema).flatMap((leaf) => (leaf.kind === 'array' ? leavesOf(leaf.items) : leaf));

export const isFile = (schema: Schema): boolean => valuesOf(schema).some(({ kind }) => kind === 'binary');

export const hasFiles = (schema: Schema): boolean => propertiesOf(schema).some((each) => isFile(each.schema));

/** Makes the file fields of a schema take bytes, wherever it is used in a request. */
export function markUploads(schema: Schema): void {
  for (const leaf of propertiesOf(schema).flatMap((each) => valuesOf(each.schema)))
    if (leaf.kind === 'binary') leaf.isUploaded = true;
}

/** A copy whose file fields take bytes, for a schema that a JSON body has too. */
export function asUpload(schema: Schema, open: readonly NamedSchema[] = []): Schema {
  if (!isFile(schema) && !hasFiles(schema)) return schema;
  const copy = (child: Schema): Schema => asUpload(child, open);
  switch (schema.kind) {
    case 'binary':
      return { kind: 'binary', isUploaded: true };
    case 'ref':
      return open.includes(schema.target) ? schema : asUpload(schema.target.schema, [...open, schema.target]);
    case 'array':
      return { kind: 'array', items: copy(schema.items) };
    case 'union':
    case 'intersection':
      return (schema.kind === 'union' ? unionOf : intersectionOf)(schema.members.map(copy));
    case 'object': {
      const properties = schema.properties.map((each) =>
        isFile(each.schema) ? { ...each, schema: copy(each.schema) } : each,
      );
      return { ...schema, properties };
    }
    default:
      return schema;
  }
}
