import type { Observable } from 'rxjs';
import { FeignConfigError, FeignResponseError } from '../http/errors.js';
import type { HeaderValues } from '../http/headers.js';
import { didYouMean } from '../text/nearest.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { type ClassOrMethodDecorator, declare, declareFormat, declareParameter } from './declarations.js';
import {
  type ErrorClass,
  type Paging,
  PAGING_PLACES,
  type ParameterFormat,
  type ResultType,
  VALUE_FORMATS,
} from './metadata.js';
import type { FitsReturnType, OutputOf } from './returns-check.js';

/**
 * Stands in for the body of a remote method, and never runs. It takes the arguments so that linters see them used.
 * @example `@Get(':id') find(@Param('id') id: string): Promise<Order> { return remote(id); }`
 */
export function remote(...args: unknown[]): never {
  throw new FeignConfigError([
    `remote() ran, with ${args.length} arguments. Give the method a verb such as @Get(), and let FeignModule or ` +
      'Feign.builder() make the client: do not list it in providers, create it with `new` or call it through `super`.',
  ]);
}

/**
 * Checks or converts the response's body, or each element of a stream. It takes a Standard Schema (zod, valibot), a DTO
 * class, `[Class]`, `String`, `Number`, `Boolean`, `Buffer` or `Readable`.
 *
 * An empty body gives `undefined`. With `required`, it gives `''` for `String`, and `null` for a schema that accepts
 * null. For any other type it is then an error.
 * @example `@Get('users') @Returns([User]) list(): Promise<User[]>`
 */
export function Returns<const S extends ResultType>(
  type: S,
  { required }: { required?: boolean } = {},
): <Method>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method> & FitsReturnType<OutputOf<S>, NoInfer<Method>>,
) => void {
  return declare((draft) => {
    draft.returns = type;
    if (required) draft.requiresResult = true;

    const namedTypes: unknown[] = [type].flat();
    if (namedTypes.includes(undefined)) {
      draft.problems.push('@Returns got undefined, usually through an import cycle. Move the type to its own file.');
    }
  });
}

/**
 * The method returns a `FeignResponse<T>`. With `anyStatus`, a response with an error status is returned too.
 * @example `@Get('orders') @FullResponse() list(): Promise<FeignResponse<Order[]>>`
 */
export function FullResponse({ anyStatus = false }: { anyStatus?: boolean } = {}): MethodDecorator {
  return declare((draft) => {
    draft.fullResponse = { anyStatus };
  });
}

/**
 * The method returns a `FeignStream<T>` of the elements of a JSON array, of JSON Lines or of server-sent events.
 * @example `@Get('prices') @Stream() prices(): FeignStream<Price>`
 */
export function Stream(): MethodDecorator {
  return declare((draft) => {
    // If `@Sse` is on the method too, the stream stays one of whole events.
    draft.stream ??= 'elements';
  });
}

/**
 * Sends the argument as a part of a multipart body. It may be text, an object (sent as JSON), bytes, a `File`, a
 * stream, or a list of files.
 * @example `@Post('documents') upload(@Part('title') title: string, @Part('file') file: File): Promise<void>`
 */
export function Part(name: string): ParameterDecorator {
  return declareParameter({ kind: 'part', name });
}

/**
 * Sends the argument as a field of a URL-encoded form.
 * @example `@Post('search') search(@Field('text') text: string): Promise<string[]>`
 */
export function Field(name: string): ParameterDecorator {
  return declareParameter({ kind: 'field', name });
}

/**
 * Sends the argument as a cookie. Without a name, the argument is an object of cookies.
 * @example `@Get('headlines') headlines(@Cookie('edition') edition?: string): Promise<string[]>`
 */
export function Cookie(name?: string): ParameterDecorator {
  return declareParameter({ kind: 'cookie', name });
}

/**
 * The argument, a string or a `URL`, replaces the client's `url` for this call.
 * @example `@Post() deliver(@BaseUrl() url: string, @Body() event: object): Promise<void>`
 */
export function BaseUrl(): ParameterDecorator {
  return declareParameter({ kind: 'baseUrl' });
}

/** The options of one call. */
export interface CallOptions {
  /** Aborts the call, which rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Replaces the `timeout` setting: milliseconds, or text such as `2s`. */
  timeout?: number | string;
  /** These headers win over all declared headers. */
  headers?: HeaderValues;
  /** Any values, for interceptors and other components to read as `request.context`. They are never sent. */
  context?: Readonly<Record<string, unknown>>;
}

/**
 * Marks the parameter that takes the `CallOptions`.
 * @example `@Get('exports/latest') latest(@CallOptions() options?: CallOptions): Promise<Export>`
 */
export function CallOptions(): ParameterDecorator {
  return declareParameter({ kind: 'options' });
}

/**
 * The argument is a link from an earlier response, and replaces the method's path. It may be absolute, or relative to
 * the client's URL. It is refused unless it leads to the origin of the client, or of one of its instances.
 * @example `@Get() follow(@Url() link: string): Promise<OrderPage>`
 */
export function Url(): ParameterDecorator {
  return declareParameter({ kind: 'url' });
}

/**
 * Says how a parameter's value is written. Dates are written in UTC, unless `timeZone` is set.
 *
 * On an object of names and values, it takes one format for all of them, or one for each name, as in
 * `@Format({ labels: 'csv' })`. On a body or a part, it takes media types, such as `'image/png, image/jpeg'`.
 * @example `@Get('reports') find(@Query('day') @Format('date') day: Date): Promise<Report[]>`
 */
export function Format(format: ParameterFormat): ParameterDecorator {
  const isPerName = typeof format === 'object' && format !== null;
  const formats: unknown[] = isPerName ? Object.values(format) : [format];
  const unknownFormats = formats.filter((candidate) => !isValueFormat(candidate));
  if (unknownFormats.length === 0) return declareFormat(format);

  const name = String(unknownFormats[0]);
  return declareFormat(format, `@Format has no format '${name}'.${didYouMean(name, VALUE_FORMATS)}`);
}

/** Matches `image/png`, or a list such as `image/png, image/*`. The first type has no wildcard. */
const MEDIA_TYPE_LIST = /^[\w.+-]+\/[\w.+-]+(, ?[\w.+*-]+\/[\w.+*-]+)*$/;

function isValueFormat(format: unknown): boolean {
  if (typeof format === 'function') return true;
  return VALUE_FORMATS.some((name) => name === format) || MEDIA_TYPE_LIST.test(String(format));
}

export function pagingProblems(paging: Paging, subject: string): string[] {
  const problems = findUnknownOptions(paging, ['items', 'next', 'in']).map(
    ({ name }) => `${subject} has no option '${name}'. It takes items, next and in.`,
  );
  if (paging.in === undefined) return problems;

  if (!PAGING_PLACES.includes(paging.in)) problems.push(`${subject}'s in must be one of ${PAGING_PLACES.join(', ')}.`);
  if (!paging.next) problems.push(`${subject}'s in says where the values of next go, but there is no next.`);
  return problems;
}

/**
 * The method returns a `FeignStream<T>` of the elements of all pages. Each page is a call, made when it is needed.
 * @example `@Get('issues') @Paged({ items: 'results' }) issues(): FeignStream<Issue>`
 */
export function Paged<Body = unknown>(
  paging: Paging<Body> = {},
): <Method extends (...args: never[]) => AsyncIterable<unknown> | Observable<unknown>>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method>,
) => void {
  return declare((draft) => {
    if (draft.stream === 'events') draft.problems.push('it has both @Sse and @Paged. Keep one.');
    draft.problems.push(...pagingProblems(paging, '@Paged'));
    draft.stream = 'elements';
    draft.paged = paging;
  });
}

/** Matches a status from 300 to 599, a range such as `4xx`, or `default`. */
const ERROR_STATUS_KEY = /^([3-5](\d\d|xx)|default)$/i;

/**
 * Chooses the class of the error for each status, on a client or a method. The exact status wins, then `4xx` or `5xx`,
 * then `default`. Each class extends `FeignResponseError<Body>`, so that `instanceof` gives `body` its type.
 * @example `@Post('charges') @Throws({ 402: Declined, '4xx': Problem }) charge(@Body() order: Order): Promise<void>`
 */
export function Throws(classes: {
  readonly [Status in number | '3xx' | '4xx' | '5xx' | 'default']?: ErrorClass;
}): ClassOrMethodDecorator {
  return declare((draft) => {
    for (const [status, type] of Object.entries(classes)) {
      if (!ERROR_STATUS_KEY.test(status)) {
        draft.problems.push(`@Throws has the key '${status}'. Write an error status, 4xx, 5xx or default.`);
      } else if (!isResponseErrorClass(type)) {
        draft.problems.push(
          `@Throws needs a class that extends FeignResponseError for ${status}, but got ${type?.name}.`,
        );
      } else {
        // V8 keeps a key such as 404 in an array of that length, unless the property is not configurable.
        draft.throws ??= {};
        Object.defineProperty(draft.throws, status.toLowerCase(), { value: type, enumerable: true, writable: true });
      }
    }
  });
}

function isResponseErrorClass(type: ErrorClass | undefined): boolean {
  return type === FeignResponseError || type?.prototype instanceof FeignResponseError;
}

/**
 * The method returns an `Observable`. You need this only if your compiler emits no type metadata, as with esbuild or
 * tsx.
 * @example `@Get('orders') @AsObservable() list(): Observable<Order[]>`
 */
export function AsObservable(): MethodDecorator {
  return declare((draft) => {
    draft.observable = true;
  });
}
