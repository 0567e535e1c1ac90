/** The text that becomes a TSDoc comment in the generated code. */
export interface Documented {
  readonly doc?: string;
  /** These paragraphs follow `doc`. */
  readonly notes?: readonly string[];
  readonly isDeprecated?: boolean;
}

export type Direction = 'request' | 'response';

export interface Property extends Documented {
  readonly name: string;
  readonly schema: Schema;
  readonly isRequired: boolean;
  /** A `readOnly` property is only in responses, and a `writeOnly` one only in requests. */
  readonly onlyIn?: Direction;
  /** The property is a discriminator: its value tells the members of a union apart. */
  readonly isTag?: boolean;
  /** Says where the description declares it, such as `api.yaml#/components/schemas/Pet/properties/name`. */
  readonly pointer: string;
}

/** A JSON Schema, reduced to what a TypeScript type can express. */
export type Schema =
  /** `bytes` stands for a whole response that is a file. */
  | { readonly kind: 'unknown' | 'never' | 'null' | 'boolean' | 'int64' | 'bytes' }
  /** In a union with an enum's values, a string with `isOpenEnum` stands for the values that the enum does not list. */
  | {
      readonly kind: 'string';
      readonly isBase64?: boolean;
      readonly isDateTime?: boolean;
      readonly isOpenEnum?: boolean;
    }
  /** A number is `unbounded` if it has no format and no limits, so that it may not fit in a JavaScript `number`. */
  | { readonly kind: 'number'; readonly unbounded?: 'integer' | 'fraction' }
  /**
   * `isUploaded` is set once the schema is found in a multipart body, which can carry bytes. JSON can only carry text.
   */
  | { readonly kind: 'binary'; isUploaded: boolean }
  | { readonly kind: 'literal'; readonly value: string | number | boolean }
  | { readonly kind: 'array'; readonly items: Schema; readonly tuple?: Tuple }
  /** `rest` is the type of the additional properties, if the description mentions any. */
  | { readonly kind: 'object'; readonly properties: readonly Property[]; readonly rest?: Schema }
  | { readonly kind: 'union' | 'intersection'; readonly members: readonly Schema[] }
  | { readonly kind: 'ref'; readonly target: NamedSchema };

export type ObjectSchema = Extract<Schema, { kind: 'object' }>;

export interface Tuple {
  readonly items: readonly Schema[];
  /** This many of the first items are required. */
  readonly minItems: number;
  /** This is the type of any further items. It is undefined if there can be none. */
  readonly rest: Schema | undefined;
}

/** A schema that a `$ref` leads to. */
export interface NamedSchema extends Documented {
  /** This is the schema's name as the description spells it. */
  readonly key: string;
  /** Says where the description declares it, such as `api.yaml#/components/schemas/Pet`. */
  readonly pointer: string;
  /** The description lists it under `components.schemas` or `definitions`. */
  isListed?: boolean;
  /** The title is the better name if the key is only a counter, such as `def-0`. It is not set otherwise. */
  readonly title?: string;
  /** Maps each value of an enum to its name, if the description gives names. */
  readonly valueNames?: ReadonlyMap<string, string>;
  /** If this is set, the schema is not in the description. It was made up as the union of the children of `base`. */
  readonly base?: NamedSchema;
  /** Why the schema could not be read, if one of its `$ref`s leads nowhere. It is then unknown. */
  brokenRef?: string;
  schema: Schema;
}

export const UNKNOWN: Schema = { kind: 'unknown' };
export const STRING: Schema = { kind: 'string' };
export const NULL: Schema = { kind: 'null' };

/** Returns the simplest schema for a value that fits any of the schemas. */
export function unionOf(schemas: readonly Schema[]): Schema {
  const flattened = schemas.flatMap((schema) => (schema.kind === 'union' ? schema.members : schema));
  const members = [...new Set(flattened)].filter((member) => member.kind !== 'never');

  if (members.some((member) => member.kind === 'unknown')) return UNKNOWN;
  if (members.length > 1) return { kind: 'union', members };
  return members[0] ?? { kind: 'never' };
}

/** Returns the simplest schema for a value that fits all of the schemas. */
export function intersectionOf(schemas: readonly Schema[]): Schema {
  const flattened = schemas.flatMap((schema) => (schema.kind === 'intersection' ? schema.members : schema));
  const known = flattened.filter((member) => member.kind !== 'unknown');
  // A blank object adds nothing to another schema, so it stays only if there is no other.
  if (known.every(isBlankObject)) return known[0] ?? UNKNOWN;

  const members = known.filter((member) => !isBlankObject(member));
  return members.length > 1 ? { kind: 'intersection', members } : members[0]!;
}

/** Returns whether a schema says no more than that the value is an object. */
export function isBlankObject(schema: Schema): boolean {
  if (schema.kind !== 'object' || schema.properties.length > 0) return false;
  return schema.rest === undefined || schema.rest.kind === 'unknown';
}

/**
 * Returns the schemas that a schema is made of, looking through refs, unions and intersections, but not into properties
 * or items. The leaves of `Pet | string[] | null` are the object that `Pet` names, the array and `null`.
 */
export function leavesOf(schema: Schema, seen = new Set<NamedSchema>()): Schema[] {
  if (schema.kind === 'union' || schema.kind === 'intersection') {
    return schema.members.flatMap((member) => leavesOf(member, seen));
  }
  if (schema.kind !== 'ref') return [schema];
  if (seen.has(schema.target)) return [];

  seen.add(schema.target);
  return leavesOf(schema.target.schema, seen);
}

/** Returns whether one of a schema's leaves is of the kind. */
export function mayBe(schema: Schema, kind: Schema['kind']): boolean {
  return leavesOf(schema).some((leaf) => leaf.kind === kind);
}

/** Returns the properties of all the objects among a schema's leaves. */
export function propertiesOf(schema: Schema): Property[] {
  const objects = leavesOf(schema).filter((leaf) => leaf.kind === 'object');
  return objects.flatMap((object) => object.properties);
}

/** A stream may be described by the schema of one element, or as an array of its elements. This returns the element. */
export function streamElementOf(stream: Schema): Schema {
  const leaves = leavesOf(stream);
  const onlyLeaf = leaves.length === 1 ? leaves[0] : undefined;
  return onlyLeaf?.kind === 'array' ? onlyLeaf.items : stream;
}

/** Returns the schemas that are directly within a schema. It does not follow a ref. */
export function childrenOf(schema: Schema): readonly Schema[] {
  switch (schema.kind) {
    case 'array':
      return schema.tuple ? [schema.items, ...schema.tuple.items] : [schema.items];
    case 'object': {
      const children = schema.properties.map((property) => property.schema);
      if (schema.rest) children.push(schema.rest);
      return children;
    }
    case 'union':
    case 'intersection':
      return schema.members;
    default:
      return [];
  }
}

/** Returns whether two schemas have the same shape, whatever their documentation. Refs must have the same target. */
export function isSameSchema(left: Schema, right: Schema): boolean {
  if (left.kind !== right.kind) return false;
  if (left.kind === 'ref') return left.target === (right as typeof left).target;
  if (left.kind === 'literal') return left.value === (right as typeof left).value;

  const namesOf = (schema: Schema): string =>
    schema.kind === 'object' ? schema.properties.map(({ name }) => name).join() : '';
  const leftChildren = childrenOf(left);
  const rightChildren = childrenOf(right);
  if (namesOf(left) !== namesOf(right) || leftChildren.length !== rightChildren.length) return false;
  return leftChildren.every((child, index) => isSameSchema(child, rightChildren[index]!));
}

/** Leaves out the `readOnly` properties for a request, and the `writeOnly` ones for a response. */
export function filterByDirection(properties: readonly Property[], direction: Direction): Property[] {
  return properties.filter(({ onlyIn }) => onlyIn === undefined || onlyIn === direction);
}
