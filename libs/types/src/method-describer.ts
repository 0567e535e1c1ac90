import type { MethodDescription, TypeDescription } from '#feign/contract/client-types.js';
import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import type { Compiler } from './compiler.js';
import { unionOf } from './descriptions.js';
import { type Decorator, decoratorsOf, writtenTypeOf } from './syntax.js';
import type { TypeDescriber } from './type-describer.js';
import { findUnresolved, foreignNameOf, hasFlag, isForeign, typeArgumentsOf, unionMembersOf } from './type-kinds.js';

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
  // A declaration file has no decorators, so any of its methods may be a remote one.
  if (decorators.length === 0 && !isForeign(compiler, method)) return undefined;

  const overloads = checker.getSignaturesOfType(checker.getTypeOfSymbol(method), enums.SignatureKind.Call);
  const results = overloads.flatMap(
    (signature) => resultOf(compiler, checker.getReturnTypeOfSignature(signature)) ?? [],
  );
  const [result] = results;
  if (!result) return undefined;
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

  const isFullResponse = value.getSymbol()?.name === 'FeignResponse' && value.getProperty('headers') !== undefined;
  return { wrapper, isFullResponse, body: isFullResponse ? typeArgumentsOf(compiler, value)[0]! : value };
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
  const isReadable = isOnly(compiler, body, READABLE_TYPES) && presentMembersOf(compiler, body)[0]!.getProperty('pipe');
  return isReadable ? 'Readable' : describer.describe(body, writtenType);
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
