import { type DocumentNode, Kind, parse, print, type SelectionSetNode } from 'graphql';

export interface Operation {
  readonly text: string;
  readonly kind: 'query' | 'mutation' | 'subscription';
  readonly name: string | undefined;
  readonly variables: readonly string[];
  /** The key of its root field, if it has just one. */
  readonly field: string | undefined;
}

function rootKeys({ definitions }: DocumentNode, root: SelectionSetNode): Set<string> {
  const keys = new Set<string>();
  const sets = new Set([root]);
  for (const { selections } of sets) {
    for (const selection of selections) {
      if (selection.kind === Kind.FIELD) keys.add((selection.alias ?? selection.name).value);
      else if (selection.kind === Kind.INLINE_FRAGMENT) sets.add(selection.selectionSet);
      else {
        const { value } = selection.name;
        const fragment = definitions
          .filter((each) => each.kind === Kind.FRAGMENT_DEFINITION)
          .find(({ name }) => name.value === value);
        if (!fragment) throw new Error(`it does not define the fragment '${value}'`);
        sets.add(fragment.selectionSet);
      }
    }
  }
  return keys;
}

/** Reads text, a parsed document, or the `TypedDocumentString` of GraphQL Code Generator. */
export function readOperation(given: unknown): Operation {
  const isParsed = (given as Partial<DocumentNode> | undefined)?.kind === Kind.DOCUMENT;
  const text = isParsed ? print(given as DocumentNode) : String(given);
  const document = parse(text, { noLocation: true });
  const operations = document.definitions.filter((each) => each.kind === Kind.OPERATION_DEFINITION);
  if (operations.length !== 1) throw new Error(`it has ${operations.length} operations, and needs exactly one`);
  const { operation: kind, name, variableDefinitions = [], selectionSet } = operations[0]!;
  const keys = [...rootKeys(document, selectionSet)].filter((key) => key !== '__typename');
  return {
    ...{ text, kind, name: name?.value },
    variables: variableDefinitions.map(({ variable }) => variable.name.value),
    field: keys.length === 1 ? keys[0] : undefined,
  };
}
