import type { ApiResponse, Operation } from '../model.js';
import { isSameSchema } from '../schema.js';
import { BodyReader } from './bodies.js';
import type { DocumentNode } from './document-node.js';
import { BrokenRef, type Documents } from './documents.js';
import { ParameterReader } from './parameters.js';
import type { SchemaReader } from './schemas.js';

const STANDARD_VERBS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'];
const VALID_VERB = /^[A-Za-z][\w-]*$/;

/** An operation in a description, with the path that it stands under. */
export interface OperationEntry {
  readonly node: DocumentNode;
  readonly pathItem: DocumentNode;
  readonly path: string;
}

export function findOperations(root: DocumentNode, documents: Documents): OperationEntry[] {
  const entries: OperationEntry[] = [];
  for (const pathEntry of root.all('paths')) {
    const isExtension = pathEntry.key.startsWith('x-');
    if (isExtension) continue;

    const pathItem = documents.resolve(pathEntry);
    const path = normalizePath(pathEntry.key);
    for (const node of operationsOf(pathItem, documents)) entries.push({ node, pathItem, path });
  }
  return entries;
}

function normalizePath(key: string): string {
  // AWS adds a fragment to tell several operations of one path apart.
  const path = key.split('#', 1)[0]!;
  return path.startsWith('/') ? path : `/${path}`;
}

function operationsOf(pathItem: DocumentNode, documents: Documents): DocumentNode[] {
  const candidates = STANDARD_VERBS.map((verb) => pathItem.at(verb));

  // OpenAPI 3.2 lists the operations of all other verbs here.
  for (const operation of pathItem.all('additionalOperations')) {
    if (VALID_VERB.test(operation.key)) {
      candidates.push(operation);
    } else {
      documents.warn(operation, 'that is no verb of HTTP, so the operation is left out');
    }
  }
  return candidates.filter((candidate) => candidate.isObject);
}

type Outcomes = Pick<Operation, 'successes' | 'errors' | 'formerError'>;
type Exchange = Outcomes & Pick<Operation, 'parameters' | 'body'>;

/** Reads the parameters, the request body and the responses of operations. */
export class OperationReader {
  readonly #parameters: ParameterReader;
  readonly #bodies: BodyReader;

  constructor(
    root: DocumentNode,
    private readonly documents: Documents,
    schemas: SchemaReader,
    options: { readonly isSpring: boolean },
  ) {
    this.#parameters = new ParameterReader(root, documents, schemas);
    this.#bodies = new BodyReader(root, documents, schemas, options);
  }

  read(entry: OperationEntry): Exchange & Pick<Operation, 'brokenRef'> {
    try {
      return this.#readExchange(entry);
    } catch (error) {
      if (!(error instanceof BrokenRef)) throw error;
      return { parameters: [], body: undefined, successes: [], errors: [], brokenRef: error.message };
    }
  }

  #readExchange(entry: OperationEntry): Exchange {
    const parameterNodes = this.#findParameters(entry);
    const parameters = parameterNodes
      .map((node) => this.#parameters.read(node))
      .filter((parameter) => parameter !== undefined);
    const responses = this.#bodies.readResponses(entry.node);

    const pathParameters = this.#parameters.matchPathVariables(entry.path, parameters, entry.node);
    const otherParameters = parameters.filter((parameter) => parameter.in !== 'path');

    return {
      parameters: [...pathParameters, ...otherParameters],
      body: this.#bodies.readRequestBody(entry.node, parameterNodes),
      ...splitByOutcome(responses),
    };
  }

  /** An operation's parameter overrides the path item's parameter of the same name and location. */
  #findParameters({ node, pathItem }: OperationEntry): DocumentNode[] {
    const byIdentity = new Map<string, DocumentNode>();
    for (const declaration of [...pathItem.all('parameters'), ...node.all('parameters')]) {
      const parameter = this.documents.resolve(declaration);
      const location = parameter.text('in');
      const name = parameter.text('name');
      const comparableName = location === 'header' ? name?.toLowerCase() : name;
      byIdentity.set(`${location} ${comparableName}`, parameter);
    }
    return [...byIdentity.values()];
  }
}

function splitByOutcome(responses: readonly ApiResponse[]): Outcomes {
  // `default` usually describes errors. But if it is the only response, it describes the success.
  const hasOnlyDefault = responses.every(({ status }) => status === 'default');
  if (hasOnlyDefault) return { successes: responses, errors: [] };

  const byDefault = responses.find(({ status }) => status === 'default');
  const others = responses.filter((response) => response !== byDefault);
  if (byDefault && isSuccessBeside(byDefault, others)) {
    return { successes: [byDefault], errors: others, formerError: byDefault };
  }

  return {
    successes: responses.filter(({ status }) => status.startsWith('2')),
    errors: responses.filter(({ status }) => !status.startsWith('1') && !status.startsWith('2')),
  };
}

/**
 * Nest describes `@ApiResponse({ type: User })` as `default`. That is the success if all other responses are errors, unless
 * one of them has the same body.
 */
function isSuccessBeside(byDefault: ApiResponse, others: readonly ApiResponse[]): boolean {
  const areAllErrors = others.every(({ status }) => status.startsWith('4') || status.startsWith('5'));
  const { content } = byDefault;
  if (!areAllErrors || !content) return false;
  return !others.some((other) => other.content && isSameSchema(other.content.schema, content.schema));
}
