import type { Readable } from 'node:stream';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Observable } from 'rxjs';
import { FeignConfigError, FeignResponseError } from '../http/errors.js';
import type { HeaderValues } from '../http/headers.js';
import type { FeignResponse } from '../http/response.js';
import { didYouMean } from '../text/nearest.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { type ClassOrMethodDecorator, declare, declareFormat, declareParameter } from './declarations.js';
import {
  type Class,
  type ErrorClass,
  type Paging,
  type ParameterFormat,
  type ResultType,
  VALUE_FORMATS,
} from './metadata.js';

/** The body of a remote method. It never runs; it takes the arguments so that linters see them used. */
export function remote(...args: unknown[]): never {
  throw new FeignConfigError([
    `remote() ran, with ${args.length} arguments. Give the method a verb such as @Get(), and let FeignModule or ` +
      'Feign.builder() make the client: do not list it in providers, create it with `new` or call it through `super`.',
  ]);
}

type Output<S> = S extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<S>
  : S extends StringConstructor
    ? string
    : S extends NumberConstructor
      ? number
      : S extends BooleanConstructor
        ? boolean
        : S extends BufferConstructor
          ? Buffer
          : S extends typeof Readable
            ? Readable
            : S extends readonly [infer Item]
              ? Output<Item>[]
              : S extends Class<infer Instance>
                ? Instance
                : never;

type Yielded<R> = R extends PromiseLike<infer T> | Observable<infer T> | AsyncIterable<infer T> ? T : unknown;

/** The part of a result that `@Returns` describes: a response's body, an event's data, or all of it. */
type Checked<T> =
  T extends FeignResponse<infer Body>
    ? Body
    : T extends { data: infer Data; type?: string; retry?: number }
      ? 'retry' extends keyof T
        ? Data
        : T
      : T;

type Fits<Value, Method> = Method extends (...args: never[]) => infer R
  ? [Value] extends [Checked<Yielded<R>>]
    ? unknown
    : { '@Returns does not fit the return type': Value }
  : never;

/**
 * Checks or converts the reply; for a stream, each element. Takes a Standard Schema (zod, valibot), a DTO class,
 * `[Class]`, `String`, `Number`, `Boolean`, `Buffer` or `Readable`. An empty body gives `undefined`. With `required`,
 * it is `''` for `String`, `null` if the schema takes that, and else an error.
 */
export function Returns<const S extends ResultType>(
  type: S,
  { required }: { required?: boolean } = {},
): <Method>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method> & Fits<Output<S>, NoInfer<Method>>,
) => void {
  return declare((draft) => {
    draft.returns = type;
    if (required) draft.requiresResult = true;
    if ([type].flat().includes(undefined as never)) {
      draft.problems.push('@Returns got undefined, usually through an import cycle. Move the type to its own file.');
    }
  });
}

/** The method gives a `FeignResponse<T>`. With `anyStatus`, an error status is a result too. */
export function FullResponse({ anyStatus = false }: { anyStatus?: boolean } = {}): MethodDecorator {
  return declare((draft) => (draft.fullResponse = { anyStatus }));
}

/** The method gives a `FeignStream<T>` of the elements of a JSON array, of JSON Lines or of server-sent events. */
export function Stream(): MethodDecorator {
  return declare((draft) => (draft.stream ??= 'elements'));
}

/** A part of a multipart body: text, an object (as JSON), bytes, a `File`, a stream, or a list of files. */
export function Part(name: string): ParameterDecorator {
  return declareParameter({ kind: 'part', name });
}

/** A field of a URL-encoded form. */
export function Field(name: string): ParameterDecorator {
  return declareParameter({ kind: 'field', name });
}

/** A cookie to send; without a name, an object of them. */
export function Cookie(name?: string): ParameterDecorator {
  return declareParameter({ kind: 'cookie', name });
}

/** The argument, a string or a `URL`, replaces the client's `url` for this call. */
export function BaseUrl(): ParameterDecorator {
  return declareParameter({ kind: 'baseUrl' });
}

/** Options of one call. */
export interface CallOptions {
  /** Aborts the call, which rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Replaces the `timeout` setting: milliseconds, or text such as `2s`. */
  timeout?: number | string;
  /** Win over all declared headers. */
  headers?: HeaderValues;
  /** Any values, for interceptors and other components to read as `request.context`. They are never sent. */
  context?: Readonly<Record<string, unknown>>;
}

/** Marks the parameter that takes the `CallOptions`. */
export function CallOptions(): ParameterDecorator {
  return declareParameter({ kind: 'options' });
}

/**
 * The argument is a link as a reply gave it, absolute or relative to the client's URL. It replaces the path. A link to
 * another origin than the client's, or its instances', is refused.
 */
export function Url(): ParameterDecorator {
  return declareParameter({ kind: 'url' });
}

const MEDIA_TYPES = /^[\w.+-]+\/[\w.+-]+(, ?[\w.+*-]+\/[\w.+*-]+)*$/;

/**
 * How a parameter's value is written. Dates are UTC. On an object of names and values it takes one format for all, or
 * one for each name: `@Format({ labels: 'csv' })`. On a body or a part, `'image/png, image/jpeg'` gives its media types.
 */
export function Format(format: ParameterFormat): ParameterDecorator {
  const all: unknown[] = typeof format === 'object' && format !== null ? Object.values(format) : [format];
  const wrong = all
    .filter(
      (each) => typeof each !== 'function' && !VALUE_FORMATS.includes(each as never) && !MEDIA_TYPES.test(String(each)),
    )
    .map(String);
  return declareFormat(
    format,
    wrong.length > 0 ? `@Format has no format '${wrong[0]}'.${didYouMean(wrong[0]!, VALUE_FORMATS)}` : undefined,
  );
}

/** The method gives a `FeignStream<T>` of the elements of all pages. Each page is a call, made when it is needed. */
export function Paged<Body = unknown>(
  paging: Paging<Body> = {},
): <Method extends (...args: never[]) => AsyncIterable<unknown> | Observable<unknown>>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method>,
) => void {
  return declare((draft) => {
    if (draft.stream === 'events') draft.problems.push('it has both @Sse and @Paged. Keep one.');
    for (const { name } of findUnknownOptions(paging, ['items', 'next'])) {
      draft.problems.push(`@Paged has no option '${name}'. It takes items and next.`);
    }
    draft.stream = 'elements';
    draft.paged = paging;
  });
}

/**
 * The classes of the errors for a class's or a method's statuses. The exact status wins, then `4xx` or `5xx`, then
 * `default`. Each extends `FeignResponseError<Body>`, so that `instanceof` gives `body` its type.
 */
export function Throws(classes: {
  readonly [Status in number | '3xx' | '4xx' | '5xx' | 'default']?: ErrorClass;
}): ClassOrMethodDecorator {
  return declare((draft) => {
    for (const [status, type] of Object.entries(classes)) {
      if (!/^([3-5](\d\d|xx)|default)$/i.test(status)) {
        draft.problems.push(`@Throws has the key '${status}'. Write an error status, 4xx, 5xx or default.`);
      } else if (type === FeignResponseError || type?.prototype instanceof FeignResponseError) {
        draft.throws = { ...draft.throws, [status.toLowerCase()]: type };
      } else {
        draft.problems.push(
          `@Throws needs a class that extends FeignResponseError for ${status}, but got ${type?.name}.`,
        );
      }
    }
  });
}

/** The method gives an `Observable`. Needed where the compiler emits no type metadata, as esbuild and tsx do not. */
export function AsObservable(): MethodDecorator {
  return declare((draft) => (draft.observable = true));
}
