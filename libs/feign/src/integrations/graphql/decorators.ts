import { declare, declareParameter, setProtocol } from '../../contract/declarations.js';
import { messageOf } from '../../http/errors.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import type { GraphqlResult } from './graphql-error.js';
import { GraphqlProtocol } from './graphql-protocol.js';
import { readOperation } from './operation.js';
import type { OperationDecorator, TypedDocument, Unwrapped } from './typing.js';

/**
 * A GraphQL query, mutation or subscription. The variables are one parameter without a decorator, or a `@Variable`
 * each. The result is `data`, or its one root field; with `partial`, it is `{ data, errors }`.
 */
export function GraphqlQuery(document: string, options?: { partial?: boolean }): MethodDecorator;
export function GraphqlQuery<Data, Variables>(
  document: TypedDocument<Data, Variables>,
  options: { partial: true },
): OperationDecorator<GraphqlResult<Data>, Variables>;
export function GraphqlQuery<Data, Variables>(
  document: TypedDocument<Data, Variables>,
  options?: { partial?: false },
): OperationDecorator<Unwrapped<Data>, Variables>;
export function GraphqlQuery(document: unknown, options: { partial?: boolean } = {}): MethodDecorator {
  const { partial = false } = options;
  let protocol: GraphqlProtocol | undefined;
  return declare((draft) => {
    for (const { name } of findUnknownOptions(options, ['partial']))
      draft.warnings.push(`@GraphqlQuery has no option '${name}'. Settings go in @MethodSettings.`);
    try {
      protocol ??= new GraphqlProtocol(readOperation(document), partial);
    } catch (error) {
      draft.impliedVerb = 'POST';
      return void draft.problems.push(`its GraphQL document is wrong: ${messageOf(error).replace(/\.?$/, '.')}`);
    }
    setProtocol(draft, protocol);
    if (protocol.elements) draft.stream = 'elements';
  });
}

/** One variable of a `@GraphqlQuery`. */
export function Variable(name: string): ParameterDecorator {
  return declareParameter({ kind: 'body', name }, ({ protocol, problems }) => {
    if (protocol instanceof GraphqlProtocol) return protocol.problemWith(name);
    return problems.length > 0 ? undefined : '@Variable needs @GraphqlQuery on its method.';
  });
}
