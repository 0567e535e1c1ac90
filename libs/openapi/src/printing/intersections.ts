// `@Typed` knows no intersection, so the generator works out what one allows.
import { intersectionOf, type ObjectSchema, type Property, type Schema, unionOf, UNKNOWN } from '../schema.js';

const NEVER: Schema = { kind: 'never' };
/** An intersection of unions that has more combinations than this is not checked. */
const MOST_COMBINATIONS = 1000;

/** Returns each way in which a value can fit a schema, as the plain schemas that it must then fit together. */
function combinationsOf(schema: Schema): Schema[][] | undefined {
  if (schema.kind === 'ref') return combinationsOf(schema.target.schema);
  if (schema.kind === 'unknown') return [[]];
  if (schema.kind !== 'union' && schema.kind !== 'intersection') return [[schema]];

  let combinations: Schema[][] = schema.kind === 'union' ? [] : [[]];
  for (const member of schema.members) {
    const ofMember = combinationsOf(member);
    if (!ofMember) return undefined;

    if (schema.kind === 'union') combinations.push(...ofMember);
    else combinations = combinations.flatMap((earlier) => ofMember.map((parts) => [...earlier, ...parts]));
    if (combinations.length > MOST_COMBINATIONS) return undefined;
  }
  return combinations;
}

function mergeObjects(left: ObjectSchema, right: ObjectSchema): Schema {
  const properties = new Map<string, Property>();
  for (const property of [...left.properties, ...right.properties]) {
    const earlier = properties.get(property.name) ?? property;
    properties.set(property.name, {
      ...property,
      schema: earlier.schema === property.schema ? property.schema : intersectionOf([earlier.schema, property.schema]),
      isRequired: earlier.isRequired || property.isRequired,
      onlyIn: earlier.onlyIn ?? property.onlyIn,
    });
  }
  return { kind: 'object', properties: [...properties.values()], rest: left.rest ?? right.rest };
}

/** The kind of JSON value that a plain schema allows. */
function valueKindOf(schema: Schema): string {
  if (schema.kind === 'literal') return typeof schema.value;
  if (schema.kind === 'int64') return 'number';
  return schema.kind === 'binary' ? 'string' : schema.kind;
}

function mergePlain(left: Schema, right: Schema): Schema {
  if (left === right || right === UNKNOWN) return left;
  if (left === UNKNOWN) return right;
  if (valueKindOf(left) !== valueKindOf(right)) return NEVER;

  if (left.kind === 'object' && right.kind === 'object') return mergeObjects(left, right);
  if (left.kind === 'array' && right.kind === 'array') {
    return { kind: 'array', items: intersectionOf([left.items, right.items]), tuple: left.tuple ?? right.tuple };
  }
  if (left.kind === 'literal') return right.kind === 'literal' && right.value !== left.value ? NEVER : left;
  const isRightNarrower = right.kind === 'literal' || (right.kind === 'string' && right.isDateTime === true);
  return isRightNarrower ? right : left;
}

/** Returns a schema that allows the same values as an intersection, and is none at its top. */
export function mergeIntersection(intersection: Schema): Schema {
  const combinations = combinationsOf(intersection);
  if (!combinations) return UNKNOWN;
  return unionOf(combinations.map((parts) => [...new Set(parts)].reduce(mergePlain, UNKNOWN)));
}
