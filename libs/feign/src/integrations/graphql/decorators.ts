import { declare, declareParameter, setProtocol } from '../../contract/declarations.js';
import { messageOf } from '../../http/errors.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import type { GraphqlResult } from './graphql-error.js';
import { GraphqlProtocol } from './graphql-protocol.js';
import { parseOperation } from './operation.js';
import type { OperationDecorator, TypedDocument, Unwrapped } from './typing.js';

/**
 * Declares a GraphQL query, mutation or subscription. Pass the variables as one object without a decorator, or mark
 * each parameter with `@Variable`. The method returns `data`, or the root field of `data` if there is only one. With
 * `partial`, it returns `{ data, errors }`.
 * @example `@GraphqlQuery('query ($id: ID!) { product(id: $id) { name } }') find(@Variable('id') id: string): Promise<Product>`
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
    for (const { name } of findUnknownOptions(options, ['partial'])) {
      draft.warnings.push(`@GraphqlQuery has no option '${name}'. Settings go in @MethodSettings.`);
    }

    try {
      protocol ??= new GraphqlProtocol(parseOperation(document), { partial });
    } catch (error) {
      // Without a verb, the method would be reported for a second mistake.
      draft.impliedVerb = 'POST';
      const reason = messageOf(error);
      const fullStop = reason.endsWith('.') ? '' : '.';
      draft.problems.push(`its GraphQL document is wrong: ${reason}${fullStop}`);
      return;
    }

    setProtocol(draft, protocol);
    // Only a subscription has `elements`, and its method returns a stream.
    if (protocol.elements) draft.stream = 'elements';
  });
}

/** Marks a parameter as one variable of a `@GraphqlQuery`. */
export function Variable(name: string): ParameterDecorator {
  return declareParameter({ kind: 'body', name }, ({ protocol, problems }) => {
    if (protocol instanceof GraphqlProtocol) return protocol.findVariableProblem(name);
    // A wrong document leaves the method without a protocol too, and that has been reported already.
    if (problems.length > 0) return undefined;
    return '@Variable needs @GraphqlQuery on its method.';
  });
}
