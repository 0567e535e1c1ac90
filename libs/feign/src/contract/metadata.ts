import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ErrorOrigin, FeignResponseError } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { FeignResponse } from '../http/response.js';
import type { Protocol } from './protocol.js';

/** A class, which may be abstract. */
export type Class<T = object> = abstract new (...args: never[]) => T;

/** How a list is written in a query: `k=1&k=2`; joined by comma, space, tab or `|`; or `k[]=1&k[]=2`. */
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

/** How a value is written. A function turns it, or each item of a list, into text. Media types are those of a file. */
export type ValueFormat = (typeof VALUE_FORMATS)[number] | `${string}/${string}` | ((value: never) => string);

/** One format, or, for an object of names and values, one for each name. */
export type ParameterFormat = ValueFormat | Readonly<Record<string, ValueFormat>>;

/** A class that extends `FeignResponseError`. */
export type ErrorClass = new (
  message: string,
  origin: ErrorOrigin,
  reply: { status: number; headers: FeignHeaders; body: never },
) => FeignResponseError;

/** Where a page has its elements, and how it leads to the next. */
export interface Paging<Body = never> {
  /** A field's dotted path, or a function. Default: the body itself. */
  items?: string | ((body: Body) => readonly unknown[] | null | undefined);
  /** Gives a link, query values to set, or nothing after the last page. Default: the `Link` header's `rel="next"`. */
  next?: (response: FeignResponse<Body>) => string | URL | Readonly<Record<string, unknown>> | false | null | undefined;
}

/** What `@Returns` takes. */
export type ResultType = StandardSchemaV1 | Class<unknown> | readonly [Class<unknown>];

/** Where one argument goes. */
export interface ParameterMetadata {
  index: number;
  /**
   * A `path` parameter must fill a variable of a template. A `variable` that fills none joins the body, as a named
   * `body` does. A `field` is part of a form, and a `part` of a multipart body. A `protocol` parameter is left to the
   * method's protocol.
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
  /** Stands in for null and undefined. */
  defaultValue?: unknown;
  /** Refuses null and undefined, which are otherwise left out. `false` makes a last path variable optional. */
  required?: boolean;
}

/** One remote method, whichever decorators declared it. A parameter that it does not list is the body. */
export interface MethodMetadata {
  /** The method's name in its class. */
  name: string;
  verb: string;
  /** An RFC 6570 template, which may also hold `{x:regex}`, `{*rest}` and `${placeholders}`. */
  path: string;
  /** Values may hold `{variables}` and `${placeholders}`. */
  headers: [name: string, value: string][];
  parameters: ParameterMetadata[];
  bodyTemplate?: string;
  returns?: ResultType;
  /** An empty body is checked too, and does not give `undefined`. */
  requiresResult?: boolean;
  fullResponse?: { anyStatus: boolean };
  /** `elements` yields values; `events` yields Nest's `MessageEvent`s. */
  stream?: 'elements' | 'events';
  /** The method returns an `Observable`, not a `Promise`. */
  observable?: boolean;
  /** Writes the request's body and reads the reply, in place of the built-in encoding and decoding. */
  protocol?: Protocol;
  /** The elements of `stream` come from pages. */
  paged?: Paging;
  /** Error classes by status, by `4xx` and the like, or by `default`. */
  throws?: Readonly<Record<string, ErrorClass>>;
  /** Is sent as `apiVersion` says, and fills `{version}` unless a parameter has that name. */
  version?: string;
  /** @internal Without its version, the request would reach another handler. */
  needsVersion?: boolean;
  /** Its declared `Content-Type` is sent even if it has no body parameter. */
  keepsContentType?: boolean;
  /** @internal The compiler has emitted no return type. */
  isUntyped?: boolean;
  /** Mistakes in the declaration, which stop start-up. */
  problems?: string[];
  /** Doubts about the declaration, which are logged at start-up. */
  warnings?: string[];
}

/** Reads a class's decorators. Wrap `DefaultContract` to add a decorator of your own. */
export interface Contract {
  parse(type: Class): MethodMetadata[];
}
