// The format of the files that `nestjs-feign types` writes. Users commit those files, so a change to the meaning of
// anything here needs a new version.

export const TYPES_VERSION = 1;

/** The names that a description may use without defining them. */
export const BUILT_IN_TYPES = [
  'string',
  'number',
  'boolean',
  'bigint',
  'null',
  'undefined',
  'object',
  'unknown',
  'Date',
  'Buffer',
  'Readable',
  'void',
] as const;

export type Literal = string | number | boolean;

export interface ObjectDescription {
  /** A field is optional if its type has `undefined`. */
  readonly fields?: Readonly<Record<string, TypeDescription>>;
  /** The type of all other fields, as in `Record<string, T>`. */
  readonly record?: TypeDescription;
  /** The class of which the value becomes an instance. */
  readonly class?: { readonly prototype: object };
}

/** Text names a type, a list of one, or a union of those, as in `User[] | null`. Any other type is an object. */
export type TypeDescription =
  | string
  | { readonly values: readonly Literal[] }
  | { readonly list: TypeDescription }
  | { readonly set: TypeDescription }
  | { readonly map: TypeDescription; readonly keys?: 'number' }
  | { readonly tuple: readonly TypeDescription[]; readonly rest?: TypeDescription }
  | { readonly union: readonly TypeDescription[] }
  | ObjectDescription;

/** The key says what the method returns, and its value describes the result, or each element of a stream. */
export interface MethodDescription {
  readonly promise?: TypeDescription;
  readonly observable?: TypeDescription;
  readonly stream?: TypeDescription;
  /** The result is wrapped in a `FeignResponse`. */
  readonly fullResponse?: true;
}

/** The return types of a client's methods, as `nestjs-feign types` writes them. Do not write one by hand. */
export interface ClientTypes {
  readonly version: number;
  readonly methods: Readonly<Record<string, MethodDescription>>;
  /** The types that the descriptions name. */
  readonly types?: Readonly<Record<string, TypeDescription>>;
}

/** The declared type of one method's result. */
export interface DeclaredType {
  readonly description: TypeDescription;
  /** Is the same object for all methods of a class, so that they can share what is built from it. */
  readonly client: ClientTypes;
}
