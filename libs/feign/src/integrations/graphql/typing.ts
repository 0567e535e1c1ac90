import type { DocumentNode } from 'graphql';
import type { Observable } from 'rxjs';
import type { CallOptions } from '../../contract/decorators.js';
import type { FeignResponse } from '../../http/response.js';

/** A `TypedDocumentNode` or a `TypedDocumentString`, as GraphQL Code Generator writes them. */
export type TypedDocument<Data, Variables> = (DocumentNode | { toString(): string }) & {
  __apiType?: (variables: Variables) => Data;
};

type Keys<Data> = Exclude<keyof Data, '__typename'>;
type IsOne<Key, All = Key> = Key extends unknown ? ([All] extends [Key] ? true : false) : never;

/** The data, or its one root field. */
export type Unwrapped<Data> = unknown extends Data ? unknown : true extends IsOne<Keys<Data>> ? Data[Keys<Data>] : Data;

type Yielded<Returned> =
  Returned extends PromiseLike<infer Value> ? Value : Returned extends Observable<infer Value> ? Value : never;
type Given<Value> = Value extends FeignResponse<infer Body> ? Body : Value;

/** Whether the parameters are the variables as one object, or else the value of a variable each. */
type Takes<Args extends unknown[], Variables> = [Exclude<Args[number], CallOptions | undefined>] extends [never]
  ? Record<never, never> extends Variables
    ? true
    : false
  : Args[0] extends Variables | undefined
    ? true
    : [Args[number]] extends [Variables[keyof Variables] | CallOptions | undefined]
      ? true
      : false;

type Verdict<Method, Result, Variables> = Method extends (...args: infer Args) => infer Returned
  ? unknown extends Result
    ? unknown
    : [Result] extends [Given<Yielded<Returned>>]
      ? Takes<Args, Variables> extends true
        ? unknown
        : { 'the parameters must fit the variables': Variables }
      : { 'the method must return': Result }
  : never;

/** A decorator that compiles only on a method that fits the document. */
export type OperationDecorator<Result, Variables> = <Method>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method> & Verdict<Method, Result, Variables>,
) => void;
