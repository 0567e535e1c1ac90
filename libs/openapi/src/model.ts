import type { Documented, NamedSchema, Property, Schema } from './schema.js';

/**
 * The model of an API description. It is the same for Swagger 2.0 and OpenAPI 3, and holds only what a client needs.
 */
export interface Api {
  readonly title: string | undefined;
  /** Names the description's file or URL in messages. */
  readonly file: string;
  /** The server is an absolute URL, or only a path. */
  readonly server: string | undefined;
  /** Each inner list is one way to authenticate, and holds all the schemes that this way needs together. */
  readonly security: readonly (readonly NamedSecurity[])[];
  /** springdoc has written the description, or the user says that it describes a Spring service. */
  readonly isSpring: boolean;
  readonly operations: readonly Operation[];
  /** The schemas that the description lists come first, and then those that other `$ref`s lead to. */
  readonly schemas: readonly NamedSchema[];
}

/** A security scheme, with the name under which the description declares it. */
export type NamedSecurity = Security & { readonly key: string };

export type Security =
  | { readonly kind: 'basic' | 'bearer' | 'certificate' | 'other' }
  | { readonly kind: 'apiKey'; readonly name: string; readonly in: string }
  | { readonly kind: 'oauth2'; readonly tokenUrl: string; readonly scopes: readonly string[] };

export interface Operation extends Documented {
  readonly id: string | undefined;
  readonly verb: string;
  readonly path: string;
  /** Says where the description declares it, such as `api.yaml#/paths/~1pets/get`. */
  readonly pointer: string;
  readonly tags: readonly string[];
  readonly parameters: readonly Parameter[];
  readonly body: RequestBody | undefined;
  readonly successes: readonly ApiResponse[];
  readonly errors: readonly ApiResponse[];
  /** A `default` response that is the success. An earlier release took it for an error, and its class is still exported. */
  readonly formerError?: ApiResponse;
  /** Why the operation could not be read, if one of its own `$ref`s leads nowhere. */
  readonly brokenRef?: string;
  /** Each inner list is one way to authenticate this operation, and holds the names of its schemes. */
  readonly schemeNames: readonly (readonly string[])[];
  /**
   * An operation is `public` if it says `security: []`. It is `unmarked` if it names no security scheme although other
   * operations do.
   */
  readonly access: 'secured' | 'unmarked' | 'public';
  /** The operation has a server only if it differs from the API's. */
  readonly server: string | undefined;
}

export interface Parameter extends Property {
  readonly hasDefault?: boolean;
  readonly in: 'path' | 'query' | 'header' | 'cookie';
  readonly style?: Style;
  /** In a path template, the operator stands before the parameter's name, like the `;` of `{;id}`. */
  readonly operator?: string;
  /** In a path template, an exploded parameter has a `*` after its name, as in `{ids*}`. */
  readonly explode?: boolean;
}

/**
 * Says how a value is written. `assignments` means `k=v,k=v`, and every other style is a name that `@Format` takes. A
 * value that needs no `@Format` has no style.
 */
export type Style = 'exploded' | 'csv' | 'ssv' | 'tsv' | 'pipes' | 'brackets' | 'flat' | 'json' | 'assignments';

/** A form's field has a style or, as a part of a multipart body, a media type. */
export type FieldFormat = Style | `${string}/${string}`;

/** The body of a request or a response, which may be offered in several media types. */
export interface Payload {
  /** This is the content that suits a typed client best. */
  readonly content: Content | undefined;
  /** These are the contents in the remaining media types. */
  readonly others: readonly Content[];
  /** Lists all the media types, as the description writes them. */
  readonly types: readonly string[];
  readonly pointer: string;
}

export interface RequestBody extends Payload {
  readonly content: Content;
  readonly isRequired: boolean;
}

export interface ApiResponse extends Payload {
  /** The status is written like `404`, `4xx` or `default`. */
  readonly status: string;
  /** A response that operations share through `$ref` has its name here, such as `NotFound`. */
  readonly sharedName: string | undefined;
}

/** A body in one media type. */
export interface Content {
  /** This is the media type to put in a header. It is undefined for a range such as `image/*`. */
  readonly type: string | undefined;
  /** This is the described media type or range, without its parameters. */
  readonly range: string;
  readonly kind: ContentKind;
  readonly schema: Schema;
  /** Maps the names of a form's fields to their formats. */
  readonly styles: ReadonlyMap<string, FieldFormat>;
}

export type ContentKind = 'json' | 'form' | 'multipart' | 'events' | 'lines' | 'text' | 'binary';
