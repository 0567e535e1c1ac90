import { type DocumentNode, type FragmentDefinitionNode, Kind, parse, print, type SelectionSetNode } from 'graphql';

/** The one operation of a GraphQL document. */
export interface Operation {
  /** The whole document, as it is sent. */
  readonly text: string;
  readonly kind: 'query' | 'mutation' | 'subscription';
  readonly name: string | undefined;
  readonly variables: readonly string[];
  /** The key of the root field in the response's `data`, if the operation selects only one. */
  readonly onlyRootField: string | undefined;
}

function requireFragment(document: DocumentNode, name: string): FragmentDefinitionNode {
  for (const definition of document.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION && definition.name.value === name) return definition;
  }
  throw new Error(`it does not define the fragment '${name}'`);
}

/** Returns the alias or the name of each root field, including the fields that fragments select. */
function findRootFields(document: DocumentNode, root: SelectionSetNode): string[] {
  const keys = new Set<string>();

  // The loop also visits the sets that it adds. It visits each only once, so a cycle of fragments ends.
  const selectionSets = new Set([root]);
  for (const { selections } of selectionSets) {
    for (const selection of selections) {
      switch (selection.kind) {
        case Kind.FIELD:
          keys.add(selection.alias?.value ?? selection.name.value);
          break;
        case Kind.INLINE_FRAGMENT:
          selectionSets.add(selection.selectionSet);
          break;
        case Kind.FRAGMENT_SPREAD:
          selectionSets.add(requireFragment(document, selection.name.value).selectionSet);
          break;
      }
    }
  }

  // Tools add `__typename` to a selection by themselves, so it does not count as a root field.
  keys.delete('__typename');
  return [...keys];
}

function isDocumentNode(source: unknown): source is DocumentNode {
  return (source as Partial<DocumentNode> | undefined)?.kind === Kind.DOCUMENT;
}

/** The source is text, a parsed document, or the `TypedDocumentString` of GraphQL Code Generator. */
export function parseOperation(source: unknown): Operation {
  const text = isDocumentNode(source) ? print(source) : String(source);
  const document = parse(text, { noLocation: true });

  const operations = document.definitions.filter((definition) => definition.kind === Kind.OPERATION_DEFINITION);
  if (operations.length !== 1) throw new Error(`it has ${operations.length} operations, and needs exactly one`);

  const { operation: kind, name, variableDefinitions = [], selectionSet } = operations[0]!;
  const rootFields = findRootFields(document, selectionSet);
  return {
    text,
    kind,
    name: name?.value,
    variables: variableDefinitions.map(({ variable }) => variable.name.value),
    onlyRootField: rootFields.length === 1 ? rootFields[0] : undefined,
  };
}
