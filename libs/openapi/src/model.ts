export interface Documented {
  readonly doc?: string;
  /** Further paragraphs. */
  readonly notes?: readonly string[];
  readonly isDeprecated?: boolean;
}

export interface Property extends Documented {
  readonly name: string;
  readonly schema: Schema;
  readonly isRequired: boolean;
  /** The one direction that has it, for `readOnly` and `writeOnly`. */
  readonly only?: Direction;
  /** Its value tells the members of a union apart. */
  readonly isTag?: boolean;
  readonly place: string;
}

export type Direction = 'request' | 'reply';

export type Schema =
  | { readonly kind: 'unknown' | 'never' | 'null' | 'boolean' | 'int64' }
  /** `isOpenEnum` stands for the values that an enum beside it does not list. */
  | { readonly kind: 'string'; readonly isBase64?: boolean; readonly isOpenEnum?: boolean }
  /** `unbounded` has no format and no limits, so it may be more than a `number` holds. */
  | { readonly kind: 'number'; readonly unbounded?: 'integer' | 'fraction' }
  /** Bytes, once it is known to stand in a multipart body. In JSON it can only be text. */
  | { readonly kind: 'binary'; isUploaded: boolean }
  | { readonly kind: 'literal'; readonly value: string | number | boolean }
  | { readonly kind: 'array'; readonly items: Schema; readonly tuple?: Tuple }
  /** `rest` is the type of the other fields, if the description tells of any. */
  | { readonly kind: 'object'; readonly properties: readonly Property[]; readonly rest?: Schema }
  | { readonly kind: 'union' | 'intersection'; readonly members: readonly Schema[] }
  | { readonly kind: 'ref'; readonly target: NamedSchema };

export interface Tuple {
  readonly items: readonly Schema[];
  /** How many of them are required. */
  readonly least: number;
  readonly rest: Schema | undefined;
}

/** A schema that a `$ref` leads to. */
export interface NamedSchema extends Documented {
  /** As the description spells it. */
  readonly key: string;
  readonly place: string;
  /** It stands among the description's own schemas. */
  isListed?: boolean;
  /** Its name, where the key is only a counter. */
  readonly title?: string;
  /** For an enum: the names of its values, if the description has any. */
  readonly valueNames?: ReadonlyMap<string, string>;
  /** It is not in the description, but is the union of this schema's children. */
  readonly base?: NamedSchema;
  schema: Schema;
}

/** How a value is written: one of `@Format`'s names, or `k=v,k=v`. Absent where that needs no saying. */
export type Style = 'csv' | 'ssv' | 'tsv' | 'pipes' | 'brackets' | 'flat' | 'json' | 'assignments';

/** A style, or the media type of a part. */
export type FieldFormat = Style | `${string}/${string}`;

export interface Parameter extends Property {
  readonly hasDefault?: boolean;
  readonly in: 'path' | 'query' | 'header' | 'cookie';
  readonly style?: Style;
  /** For a path: what stands before and after the name in its template variable. */
  readonly operator?: string;
  readonly explode?: boolean;
}

export type ContentKind = 'json' | 'form' | 'multipart' | 'events' | 'lines' | 'text' | 'binary';

export interface Content {
  /** Absent for a range such as `image/*`. */
  readonly type: string | undefined;
  /** As it is described, without parameters. */
  readonly range: string;
  readonly kind: ContentKind;
  readonly schema: Schema;
  /** Of a form's fields. */
  readonly styles: ReadonlyMap<string, FieldFormat>;
}

/** A request's or a reply's body. `content` is the one of its `types` that suits a typed client best. */
export interface Payload {
  readonly content: Content | undefined;
  readonly others: readonly Content[];
  readonly types: readonly string[];
  readonly place: string;
}

export interface Reply extends Payload {
  /** Such as `404`, `4xx` or `default`. */
  readonly status: string;
  /** Its name among the shared responses, if it is one. */
  readonly key: string | undefined;
}

export interface Operation extends Documented {
  readonly id: string | undefined;
  readonly verb: string;
  readonly path: string;
  readonly place: string;
  readonly tags: readonly string[];
  readonly parameters: readonly Parameter[];
  readonly body: (Payload & { readonly content: Content; readonly isRequired: boolean }) | undefined;
  readonly successes: readonly Reply[];
  readonly errors: readonly Reply[];
  /** `unmarked`: others need credentials, and this one neither needs them nor says `security: []`. */
  readonly access: 'secured' | 'unmarked' | 'public';
  /** If it differs from the API's. */
  readonly server: string | undefined;
}

export type Security =
  | { readonly kind: 'basic' | 'bearer' | 'certificate' | 'other' }
  | { readonly kind: 'apiKey'; readonly name: string; readonly in: string }
  | { readonly kind: 'oauth2'; readonly tokenUrl: string; readonly scopes: readonly string[] };

/** All that is kept of a description, whatever its version. */
export interface Api {
  readonly title: string | undefined;
  readonly file: string;
  /** A whole URL, or a path. */
  readonly server: string | undefined;
  /** The ways to authenticate, each with all that it needs. */
  readonly security: readonly (readonly Security[])[];
  /** springdoc has written it, or the user says that it is of a Spring service. */
  readonly isSpring: boolean;
  readonly operations: readonly Operation[];
  /** Those that the description names, then those that other `$ref`s lead to. */
  readonly schemas: readonly NamedSchema[];
}

export const UNKNOWN: Schema = { kind: 'unknown' };
export const STRING: Schema = { kind: 'string' };
export const NULL: Schema = { kind: 'null' };

export function unionOf(given: readonly Schema[]): Schema {
  const members = [...new Set(given.flatMap((each) => (each.kind === 'union' ? each.members : each)))].filter(
    ({ kind }) => kind !== 'never',
  );
  if (members.some(({ kind }) => kind === 'unknown')) return UNKNOWN;
  return members.length > 1 ? { kind: 'union', members } : (members[0] ?? { kind: 'never' });
}

/** It says no more than "an object". */
export const isBlankObject = (schema: Schema): boolean =>
  schema.kind === 'object' && schema.properties.length === 0 && (schema.rest ?? UNKNOWN).kind === 'unknown';

export function intersectionOf(given: readonly Schema[]): Schema {
  const known = given
    .flatMap((each) => (each.kind === 'intersection' ? each.members : each))
    .filter(({ kind }) => kind !== 'unknown');
  const members = known.every(isBlankObject) ? known.slice(0, 1) : known.filter((each) => !isBlankObject(each));
  return members.length > 1 ? { kind: 'intersection', members } : (members[0] ?? UNKNOWN);
}

/** The schemas that one is made of directly: through refs, unions and intersections, but into no field or item. */
export function leavesOf(schema: Schema, seen = new Set<NamedSchema>()): Schema[] {
  if (schema.kind === 'union' || schema.kind === 'intersection')
    return schema.members.flatMap((each) => leavesOf(each, seen));
  if (schema.kind !== 'ref') return [schema];
  return seen.has(schema.target) ? [] : leavesOf(schema.target.schema, seen.add(schema.target));
}

/** The schemas within one, without following a ref. */
export function childrenOf(schema: Schema): readonly Schema[] {
  if (schema.kind === 'array') return [schema.items, ...(schema.tuple?.items ?? [])];
  if (schema.kind === 'object')
    return [...schema.properties.map((each) => each.schema), ...(schema.rest ? [schema.rest] : [])];
  return 'members' in schema ? schema.members : [];
}

/** A request has no `readOnly` field, and a reply no `writeOnly` one. */
export const hasDirection =
  (direction: Direction) =>
  ({ only }: Property): boolean =>
    (only ?? direction) === direction;
