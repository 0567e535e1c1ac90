// These types let the compiler check that the argument of `@Returns` fits the return type of its method.
import type { Readable } from 'node:stream';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Observable } from 'rxjs';
import type { FeignResponse } from '../http/response.js';
import type { Class } from './metadata.js';

/** The type of the value that `@Returns(Type)` produces: `string` for `String`, `User[]` for `[User]`, and so on. */
export type OutputOf<Type> = Type extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Type>
  : Type extends StringConstructor
    ? string
    : Type extends NumberConstructor
      ? number
      : Type extends BooleanConstructor
        ? boolean
        : OutputOfClass<Type>;

type OutputOfClass<Type> = Type extends BufferConstructor
  ? Buffer
  : Type extends typeof Readable
    ? Readable
    : Type extends readonly [infer Item]
      ? OutputOf<Item>[]
      : Type extends Class<infer Instance>
        ? Instance
        : never;

/** The `T` of a `Promise<T>`, an `Observable<T>` or a stream of `T`. */
type Unwrapped<Result> = Result extends PromiseLike<infer T> | Observable<infer T> | AsyncIterable<infer T>
  ? T
  : unknown;

/** The part of a result that `@Returns` describes: a response's body, an event's data, or all of it. */
type Payload<T> = T extends FeignResponse<infer Body> ? Body : EventDataOrWhole<T>;

/**
 * Any type with `data` fits the shape of Nest's `MessageEvent`. So only one that declares `retry` counts as an event.
 */
type EventDataOrWhole<T> = T extends { data: infer Data; type?: string; retry?: number }
  ? 'retry' extends keyof T
    ? Data
    : T
  : T;

/**
 * If the method can return `Output`, this type is `unknown`, which requires nothing. Otherwise it requires a property
 * that no descriptor has, so that the property's name appears in the compiler's error.
 */
export type FitsReturnType<Output, Method> = Method extends (...args: never[]) => infer Result
  ? [Output] extends [Payload<Unwrapped<Result>>]
    ? unknown
    : { '@Returns does not fit the return type': Output }
  : never;
