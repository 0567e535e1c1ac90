import type { MethodDescription, TypeDescription } from '#feign/contract/client-types.js';
import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import type { Compiler } from './compiler.js';
import { unionOf } from './descriptions.js';
import { type Decorator, decoratorsOf, writtenTypeOf } from './syntax.js';
import type { TypeDescriber } from './type-describer.js';
import { findUnresolved, foreignNameOf, hasFlag, typeArgumentsOf, unionMembersOf } from './type-kinds.js';

type Wrapper = 'promise' | 'observable' | 'stream';

const WRAPPERS = new Map<string, Wrapper>([
  ['Promise', 'promise'],
  ['PromiseLike', 'promise'],
  ['Observable', 'observable'],
  ['FeignStream', 'stream'],
  ['AsyncIterable', 'stream'],
]);
const READABLE_TYPES = ['Readable', 'ReadableStream'];
const DECORATORS_OF_STREAMS = ['Stream', 'Paged', 'Sse', 'GraphqlSubscription'];
/** No response is turned into one of these. */
const UNSUPPORTED_BODIES = ['Blob', 'File', 'ArrayBuffer', 'ReadableStream', 'StreamableFile'];
/** Matches the decorators that make a method a remote one, in each vocabulary: `@Get`, `@GET`, `@GetMapping` and so on. */
const ROUTE_DECORATOR =
  /^(?:(?:get|post|put|patch|delete|head|options)(?:mapping|exchange)?|requestmapping|httpexchange|requestline|sse|graphql\w+|soapoperation)$/i;

/** What the return type of one signature says. */
interface Result {
  readonly wrapper: Wrapper;
  readonly isFullResponse: boolean;
  /** The type of the body, or of each element of a stream. */
  readonly body: ts.Type;
}

/** Describes a method of a client. It returns undefined for a member that cannot be a remote method. */
export function describeMethod(
  compiler: Compiler,
  method: ts.Symbol,
  describer: TypeDescriber,
): MethodDescription | undefined {
  const { checker, enums } = compiler;
  if ((method.flags & enums.SymbolFlags.Method) === 0) return undefined;

  const declarations = compiler.declarationsOf(method) as readonly ts.MethodDeclaration[];
  const decorated = declarations.flatMap((declaration) => [declaration, ...declaration.parameters]);
  const decorators = decorated.flatMap((node) => decoratorsOf(compiler, node));
  // An interface or a declaration file has no decorators, so any of its methods may be a remote one.
  const hasBody = declarations.some(({ body }) => body !== undefined);
  if (decorators.length === 0 && hasBody) return undefined;

  const overloads = checker.getSignaturesOfType(checker.getTypeOfSymbol(method), enums.SignatureKind.Call);
  const results = overloads.flatMap(
    (signature) => resultOf(compiler, checker.getReturnTypeOfSignature(signature)) ?? [],
  );
  const [result] = results;
  if (!result) {
    const isRemote = decorators.some(({ name }) => ROUTE_DECORATOR.test(name));
    if (!isRemote) return undefined;
    const returnType = checker.typeToString(checker.getReturnTypeOfSignature(overloads[0]!));
    throw new Refusal(`it returns ${returnType}. Declare Promise<T>, Observable<T> or FeignStream<T>`);
  }
  refuseContradictions(compiler, result, decorators);

  // `@Returns` wins over the type, which then need not be described.
  const hasReturns = decorators.some(({ name }) => name === 'Returns');
  const body = hasReturns
    ? 'unknown'
    : unionOf(results.map((overload) => describeBody(compiler, overload, describer, writtenTypeOf(declarations))));
  return result.isFullResponse ? { [result.wrapper]: body, fullResponse: true } : { [result.wrapper]: body };
}

function resultOf(compiler: Compiler, returnType: ts.Type): Result | undefined {
  if (compiler.isUnresolved(returnType)) {
    throw new Refusal(
      `the type ${findUnresolved(compiler, returnType)} cannot be resolved. Correct its import, or install its package`,
    );
  }

  const wrapper = WRAPPERS.get(returnType.getSymbol()?.name ?? '');
  const [value] = typeArgumentsOf(compiler, returnType);
  if (!wrapper || !value) return undefined;

  const members = unionMembersOf(compiler, value);
  const isFullResponse = members.some((member) => isFeignResponse(compiler, member));
  if (!isFullResponse) return { wrapper, isFullResponse, body: value };

  if (members.length > 1) {
    throw new Refusal('a FeignResponse is always there. Put the union inside it, as in FeignResponse<T | null>');
  }
  return { wrapper, isFullResponse, body: compiler.checker.getTypeOfSymbol(value.getProperty('body')!) };
}

/** It goes by the shape, so that an interface which extends `FeignResponse` counts too. */
function isFeignResponse({ checker }: Compiler, type: ts.Type): boolean {
  const headers = type.getProperty('headers');
  return (
    headers !== undefined &&
    checker.getTypeOfSymbol(headers).getSymbol()?.name === 'FeignHeaders' &&
    type.getProperty('body') !== undefined
  );
}

/** The members of the body's type, without `null` and `undefined`. */
function presentMembersOf(compiler: Compiler, body: ts.Type): ts.Type[] {
  const { Null, Undefined } = compiler.enums.TypeFlags;
  return unionMembersOf(compiler, body).filter((member) => !hasFlag(member, Null | Undefined));
}

function isOnly(compiler: Compiler, body: ts.Type, names: readonly string[]): boolean {
  const members = presentMembersOf(compiler, body);
  return members.length === 1 && names.includes(foreignNameOf(compiler, members[0]!) ?? '');
}

function describeBody(
  compiler: Compiler,
  { body }: Result,
  describer: TypeDescriber,
  writtenType?: string,
): TypeDescription {
  if (hasFlag(body, compiler.enums.TypeFlags.Void)) return 'void';

  // The web's `ReadableStream` has the same name as Node's, but no `pipe`.
  const [present] = presentMembersOf(compiler, body);
  if (isOnly(compiler, body, READABLE_TYPES) && present!.getProperty('pipe')) {
    const absent = unionMembersOf(compiler, body).filter((member) => member !== present);
    return unionOf(['Readable', ...absent.map((member) => describer.describe(member))]);
  }

  if (isOnly(compiler, body, UNSUPPORTED_BODIES)) {
    throw new Refusal(
      `a response cannot be read as a ${foreignNameOf(compiler, present!)}. Return a Buffer, or a Readable of node:stream`,
    );
  }
  return describer.describe(body, writtenType);
}

function refuseContradictions(
  compiler: Compiler,
  { wrapper, isFullResponse, body }: Result,
  decorators: readonly Decorator[],
): void {
  function refuse(decorator: string, neededType: string): never {
    throw new Refusal(`${decorator} contradicts its return type. Return ${neededType}, or remove the decorator`);
  }

  if (wrapper === 'stream' && isFullResponse) throw new Refusal('the elements of a stream cannot be a FeignResponse');
  for (const { name, args } of decorators) {
    if (name === 'FullResponse' && !isFullResponse) refuse('@FullResponse', 'a FeignResponse');
    if (name === 'AsObservable' && wrapper === 'promise') refuse('@AsObservable', 'an Observable');
    if (DECORATORS_OF_STREAMS.includes(name) && (wrapper === 'promise' || isFullResponse)) {
      refuse(`@${name}`, 'a FeignStream');
    }

    const returns = name === 'Returns' ? args[0]?.getText() : undefined;
    const isOpen = hasFlag(body, compiler.enums.TypeFlags.Any | compiler.enums.TypeFlags.Unknown);
    if (returns === 'Buffer' && !isOpen && !isOnly(compiler, body, ['Buffer', 'Uint8Array'])) {
      refuse('@Returns(Buffer)', 'a Buffer');
    }
    if (returns === 'Readable' && !isOpen && !isOnly(compiler, body, READABLE_TYPES)) {
      refuse('@Returns(Readable)', 'a Readable');
    }
  }
}
