export interface Documented {
  readonly doc?: string;
  readonly isDeprecated?: boolean;
}

export interface Property extends Documented {
  readonly name: string;
  readonly schema: Schema;
  readonly isRequired: boolean;
  /** The one direction that has it, for `readOnly` and `writeOnly`. */
  readonly only?: Direction;
  readonly place: string;
}

export type Direction = 'request' | 'reply';

export type Schema =
  | { readonly kind: 'unknown' | 'never' | 'null' | 'boolean' | 'string' | 'number' | 'int64' }
  /** Bytes, once it is known to stand in a multipart body. In JSON it can only be text. */
  | { readonly kind: 'binary'; isUploaded: boolean }
  | { readonly kind: 'literal'; readonly value: string | number | boolean }
  | { readonly kind: 'array'; readonly items: Schema }
  /** `rest` is the type of the other fields, if the description tells of any. */
  | { readonly kind: 'object'; readonly properties: readonly Property[]; readonly rest?: Schema }
  | { readonly kind: 'union' | 'intersection'; readonly members: readonly Schema[] }
  | { readonly kind: 'ref'; readonly target: NamedSchema };

/** A schema that a `$ref` leads to. */
export interface NamedSchema extends Documented {
  /** As the description spells it. */
  readonly key: string;
  readonly place: string;
  schema: Schema;
}

/** How a value is written: one of `@Format`'s names, or `k=v,k=v`. Absent where that needs no saying. */
export type Style = 'csv' | 'ssv' | 'tsv' | 'pipes' | 'brackets' | 'flat' | 'json' | 'assignments';

export interface Parameter extends Property {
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
  readonly kind: ContentKind;
  readonly schema: Schema;
  /** Of a form's fields. */
  readonly styles: ReadonlyMap<string, Style>;
}

/** A request's or a reply's body. `content` is the one of its `types` that suits a typed client best. */
export interface Payload {
  readonly content: Content | undefined;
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
  /** Others need credentials, and this one does not. */
  readonly isPublic: boolean;
  /** If it differs from the API's. */
  readonly server: string | undefined;
}

export type Security =
  | { readonly kind: 'basic' | 'bearer' | 'certificate' }
  | { readonly kind: 'apiKey'; readonly name: string; readonly in: string }
  | { readonly kind: 'oauth2'; readonly tokenUrl: string };

/** All that is kept of a description, whatever its version. */
export interface Api {
  readonly title: string | undefined;
  readonly file: string;
  /** A whole URL, or a path. */
  readonly server: string | undefined;
  readonly security: readonly Security[];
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
const isBlankObject = (schema: Schema): boolean =>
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
  if (schema.kind === 'array') return [schema.items];
  if (schema.kind === 'object')
    return [...schema.properties.map((each) => each.schema), ...(schema.rest ? [schema.rest] : [])];
  return 'members' in schema ? schema.members : [];
}
