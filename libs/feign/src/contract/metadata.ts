import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ErrorOrigin, FeignResponseError } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { FeignResponse } from '../http/response.js';
import type { DeclaredType } from './client-types.js';
import type { Protocol } from './protocol.js';

/** A class, which may be abstract. */
export type Class<T = object> = abstract new (...args: never[]) => T;

/**
 * The ways to write a list in a query. `exploded` is `k=1&k=2`, and `brackets` is `k[]=1&k[]=2`. The others join the
 * items with a comma, a space, a tab or `|`.
 */
export const COLLECTION_FORMATS = ['exploded', 'csv', 'ssv', 'tsv', 'pipes', 'brackets'] as const;
export type CollectionStyle = (typeof COLLECTION_FORMATS)[number];

export const VALUE_FORMATS = [
  ...COLLECTION_FORMATS,
  'json',
  'flat',
  'date',
  'http-date',
  'epoch-seconds',
  'epoch-millis',
] as const;

/**
 * How a value is written. It is the name of a format, the media types of a file, or a function that turns the value (or
 * each item of a list) into text.
 */
export type ValueFormat = (typeof VALUE_FORMATS)[number] | `${string}/${string}` | ((value: never) => string);

/** The format of a parameter. An object of names and values can have a format for each name. */
export type ParameterFormat = ValueFormat | Readonly<Record<string, ValueFormat>>;

/** A class that extends `FeignResponseError`. */
export type ErrorClass = new (
  message: string,
  origin: ErrorOrigin,
  response: { status: number; headers: FeignHeaders; body: never },
) => FeignResponseError;

export const PAGING_PLACES = ['query', 'header', 'body'] as const;

/** The response of a page. The counts say how much has been read, this page included. */
export interface ReadPage<Body> extends FeignResponse<Body> {
  pageCount: number;
  itemCount: number;
}

/** Where a page has its elements, and how it leads to the next. */
export interface Paging<Body = never> {
  /**
   * The dotted path of the field that holds the elements, or a function that returns them. Default: the body itself.
   */
  items?: string | ((body: Body) => readonly unknown[] | null | undefined);
  /**
   * Returns the next page's link, or the values that ask for it. After the last page, it returns nothing.
   * Default: the link with `rel="next"` in the `Link` header.
   */
  next?: (page: ReadPage<Body>) => string | URL | Readonly<Record<string, unknown>> | false | null | undefined;
  /** Where the values of `next` go. `body` is for a JSON body, a form or GraphQL's variables. Default: `query`. */
  in?: (typeof PAGING_PLACES)[number];
}

/** What `@Returns` takes. */
export type ResultType = StandardSchemaV1 | Class<unknown> | readonly [Class<unknown>];

/** Where one argument goes. */
export interface ParameterMetadata {
  index: number;
  /**
   * Most kinds name a part of the request. These need more words:
   * - `path` must fill a variable of a template.
   * - `variable` fills the template variable of its name. If no template has that variable, the argument becomes a
   *   property of the body, as a `body` with a name does.
   * - `field` is a field of a form, and `part` is a part of a multipart body.
   * - `protocol` is left to the method's protocol.
   */
  kind:
    | 'path'
    | 'variable'
    | 'matrix'
    | 'query'
    | 'header'
    | 'cookie'
    | 'body'
    | 'field'
    | 'part'
    | 'baseUrl'
    | 'url'
    | 'options'
    | 'protocol';
  /** Without a name, the argument is an object whose entries are the names and values. */
  name?: string;
  /** Turns a value, or each item of a list, into text. */
  expander?: (value: unknown) => unknown;
  format?: ParameterFormat;
  /** The value that is sent if the argument is null or undefined. */
  defaultValue?: unknown;
  /** `true` refuses null and undefined, which are otherwise left out. `false` makes a last path variable optional. */
  required?: boolean;
}

/** One remote method, whichever decorators declared it. A parameter that is missing from `parameters` is the body. */
export interface MethodMetadata {
  /** The method's name in its class. */
  name: string;
  verb: string;
  /** An RFC 6570 template, which may also hold `{x:regex}`, `{*rest}` and `${placeholders}`. */
  path: string;
  /** Fixed headers. Their values may hold `{variables}` and `${placeholders}`. */
  headers: [name: string, value: string][];
  parameters: ParameterMetadata[];
  bodyTemplate?: string;
  returns?: ResultType;
  /** Whether an empty body is checked against `returns` too. Otherwise it gives `undefined`. */
  requiresResult?: boolean;
  /** @internal The return type, if the class is `@Typed`. */
  declaredType?: DeclaredType;
  /** @internal The return type is `void`, so the body of a successful response is not read. */
  discardsBody?: boolean;
  /** @internal The return type allows `null` but not `undefined`, so a call without a result gives `null`. */
  hasNullForNothing?: boolean;
  fullResponse?: { anyStatus: boolean };
  /** `elements` yields values; `events` yields Nest's `MessageEvent`s. */
  stream?: 'elements' | 'events';
  /** The method returns an `Observable`, not a `Promise`. */
  observable?: boolean;
  /** Writes the request's body and reads the response, in place of the built-in encoding and decoding. */
  protocol?: Protocol;
  /** If this is set, the elements of `stream` come from a series of pages. */
  paged?: Paging;
  /** Error classes by status, by `4xx` and the like, or by `default`. */
  throws?: Readonly<Record<string, ErrorClass>>;
  /**
   * The API version. The setting `apiVersion` says how it is sent. It also fills `{version}` unless a parameter has
   * that name.
   */
  version?: string;
  /** @internal Whether the version must be sent, because the request would reach another handler without it. */
  needsVersion?: boolean;
  /** Whether the declared `Content-Type` is sent even if the method has no body parameter. */
  keepsContentType?: boolean;
  /** @internal Whether the compiler has emitted no return type for the method. */
  isUntyped?: boolean;
  /** Mistakes in the declaration, which stop start-up. */
  problems?: string[];
  /** Likely mistakes in the declaration, which are only logged at start-up. */
  warnings?: string[];
}

/** Reads a class's decorators. Wrap `DefaultContract` to add a decorator of your own. */
export interface Contract {
  parse(type: Class): MethodMetadata[];
}
