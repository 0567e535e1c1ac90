import type { DocumentNode } from 'graphql';
import type { Observable } from 'rxjs';
import type { CallOptions } from '../../contract/decorators.js';
import type { FeignResponse } from '../../http/response.js';

/** A `TypedDocumentNode` or a `TypedDocumentString`, as GraphQL Code Generator writes them. */
export type TypedDocument<Data, Variables> = (DocumentNode | { toString(): string }) & {
  __apiType?: (variables: Variables) => Data;
};

type RootFields<Data> = Exclude<keyof Data, '__typename'>;

/** Is true for `'a'`, and false for `'a' | 'b'`. It compares each member of the union with the whole union. */
type HasOneMember<Member, Union = Member> = Member extends unknown ? ([Union] extends [Member] ? true : false) : never;

type IsUnknown<T> = unknown extends T ? true : false;

type OnlyFieldOrAll<Data> = true extends HasOneMember<RootFields<Data>> ? Data[RootFields<Data>] : Data;

/** The type of the data's root field if there is only one, and else the type of the data. */
export type Unwrapped<Data> = IsUnknown<Data> extends true ? unknown : OnlyFieldOrAll<Data>;

/** The `T` of a `Promise<T>` or an `Observable<T>`. */
type AsyncValue<Returned> =
  Returned extends PromiseLike<infer Value> ? Value : Returned extends Observable<infer Value> ? Value : never;

type BodyOf<Value> = Value extends FeignResponse<infer Body> ? Body : Value;

// Below, `[A] extends [B]` compares a union as a whole, where `A extends B` would compare each of its members.

type TakesNoVariables<Args extends unknown[]> = [Exclude<Args[number], CallOptions | undefined>] extends [never]
  ? true
  : false;

type AreAllOptional<Variables> = Record<never, never> extends Variables ? true : false;

type TakesEachVariable<Args extends unknown[], Variables> = [Args[number]] extends [
  Variables[keyof Variables] | CallOptions | undefined,
]
  ? true
  : false;

/** The variables may be passed as one object in the first parameter, or as one parameter each. */
type TakesVariables<Args extends unknown[], Variables> = Args[0] extends Variables | undefined
  ? true
  : TakesEachVariable<Args, Variables>;

type ParametersFit<Args extends unknown[], Variables> =
  TakesNoVariables<Args> extends true ? AreAllOptional<Variables> : TakesVariables<Args, Variables>;

// Each check gives `unknown` if it passes. Otherwise it gives an object type whose key appears in the compiler's error.

type CheckParameters<Args extends unknown[], Variables> =
  ParametersFit<Args, Variables> extends true ? unknown : { 'the parameters must fit the variables': Variables };

type CheckSignature<Args extends unknown[], Returned, Result, Variables> = [Result] extends [
  BodyOf<AsyncValue<Returned>>,
]
  ? CheckParameters<Args, Variables>
  : { 'the method must return': Result };

/** A document without types has an unknown result, and then any method passes. */
type CheckMethod<Method, Result, Variables> = Method extends (...args: infer Args) => infer Returned
  ? IsUnknown<Result> extends true
    ? unknown
    : CheckSignature<Args, Returned, Result, Variables>
  : never;

/** A decorator that compiles only on a method that fits the document. */
export type OperationDecorator<Result, Variables> = <Method>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method> & CheckMethod<Method, Result, Variables>,
) => void;
