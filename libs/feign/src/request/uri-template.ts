import { unescape } from 'node:querystring';
import { MASK } from '../http/masking/mask.js';
import type { MaskedPath } from '../http/masking/url-secrets.js';
import { entriesOf, isMissing, itemsOf } from '../text/values.js';
import type { Args } from './argument-reader.js';
import { compileExpression, constrainedText, encodeKeepingReserved } from './expansion.js';
import { type Expression, parseExpression, type Variable } from './expression.js';
import { addPairs } from './pairs.js';
import type { Variables } from './variables.js';
import type { Writing } from './writing.js';

/** Literal text, which is already encoded, or an expression. */
type Part = string | Expression;

interface ParsedTemplate {
  path: Part[];
  /** Has one list of parts for each piece of the query between two `&`. */
  query: Part[][];
}

type PathPartWriter = (args: Args) => string;
/** Adds the encoded pairs of one piece of the query to `pairs`. */
type QueryPieceWriter = (args: Args, pairs: string[]) => void;

export interface UriOptions extends Writing {
  readonly decodeSlash: boolean;
}

export interface UriTemplate {
  /** The path without its query, such as `/users/{id}`, for telemetry. */
  readonly route: string;
  path(args: Args): string;
  /** Returns a function that masks the values of the secret variables in a call's path, or undefined if it has none. */
  pathMasker(isSecret: (name: string) => boolean): ((args: Args) => MaskedPath) | undefined;
  /** Returns the encoded `name=value` pairs. */
  query(args: Args): string[];
}

/** Captures the text between a pair of braces. It may hold another pair, as in `{id:\d{3}}`. */
const EXPRESSION = /\{((?:[^{}]|\{[^{}]*\})*)\}/;
/** Matches a path segment that is `.` or `..`, also if it is encoded (`%2e`) or has matrix parameters (`..;a=1`). */
const DOT_SEGMENT = /(?:^|\/)(?:\.|%2e){1,2}(?:[/;]|$)/i;
const NAME_AND_EQUALS_SIGN = /^[^=]+=$/;
/** An expression such as `{/id}` or `{.id}` writes this before its value. */
const LEADING_SEPARATOR = /^[/.;]/;
const ALSO_ENCODED_IN_QUERY = /'/g;

/** Splits a URI template into the parts of its path and of its query. */
export function parseTemplate(template: string): ParsedTemplate {
  const parsed: ParsedTemplate = { path: [], query: [] };

  template.split(EXPRESSION).forEach((text, index) => {
    // `split` puts the captured expressions at the odd indexes.
    const isExpression = index % 2 === 1;
    if (isExpression) {
      appendExpression(parsed, parseExpression(text));
      return;
    }

    if (text.includes('{') || text.includes('}')) {
      throw new Error(`the path '${template}' has an unmatched brace. Write %7B or %7D for one`);
    }
    if (text.includes('#')) throw new Error(`the path '${template}' has a fragment, which is never sent. Remove it`);
    appendLiteral(parsed, text);
  });
  return { path: parsed.path, query: parsed.query.filter((piece) => piece.length > 0) };
}

function appendExpression({ path, query }: ParsedTemplate, expression: Expression): void {
  const startsQueryPiece = expression.operator === '?' || expression.operator === '&';
  if (startsQueryPiece) query.push([]);

  // Until the query has started, an expression belongs to the path.
  const currentParts = query.at(-1) ?? path;
  currentParts.push(expression);
}

/** The first `?` starts the query, and each `&` after it starts another piece. */
function appendLiteral({ path, query }: ParsedTemplate, text: string): void {
  let queryText = text;

  const isInPath = query.length === 0;
  if (isInPath) {
    const questionMark = text.indexOf('?');
    const pathText = questionMark < 0 ? text : text.slice(0, questionMark);
    if (pathText !== '') path.push(encodeKeepingReserved(pathText));
    if (questionMark < 0) return;

    query.push([]);
    queryText = text.slice(questionMark + 1);
  }

  for (const [index, pieceText] of queryText.split('&').entries()) {
    if (index > 0) query.push([]);
    if (pieceText !== '') query.at(-1)!.push(encodeKeepingReserved(pieceText, ALSO_ENCODED_IN_QUERY));
  }
}

/** Compiles a URI template, and binds its variables to the method's parameters. */
export function compileUri(template: string, variables: Variables, options: UriOptions): UriTemplate {
  const parsed = parseTemplate(template);
  const path = withMatrixVariables(parsed.path, variables);

  // An `x` stands in for each expression, so that only the literal text is checked here. Each call checks its values.
  const samplePath = path.map((part) => (typeof part === 'string' ? part : 'x')).join('');
  if (DOT_SEGMENT.test(samplePath)) {
    throw new Error(`the path '${template}' has a '.' or '..' segment. Write the path that it leads to`);
  }

  const pathParts = withOptionalLastSegment(path, variables);
  const pathWriters = pathParts.map((part) => compilePathPart(part, variables, options));
  const queryWriters = parsed.query.map((piece) => compileQueryPiece(piece, variables, options));

  return {
    route: routeOf(path),
    path(args) {
      let result = '';
      for (const write of pathWriters) result += write(args);
      if (DOT_SEGMENT.test(result)) throw new Error("a path value is '.' or '..', which would reach another route");
      return result;
    },
    pathMasker(isSecret) {
      const areSecret = pathParts.map((part) => variableNamesIn(part).some(isSecret));
      if (!areSecret.includes(true)) return undefined;
      return (args) =>
        maskPathParts(
          pathWriters.map((write) => write(args)),
          areSecret,
        );
    },
    query(args) {
      const pairs: string[] = [];
      for (const write of queryWriters) write(args, pairs);
      return pairs;
    },
  };
}

function maskPathParts(texts: readonly string[], areSecret: readonly boolean[]): MaskedPath {
  const values: string[] = [];
  let shown = '';
  for (const [index, text] of texts.entries()) {
    if (!areSecret[index] || text === '') {
      shown += text;
      continue;
    }

    const separator = LEADING_SEPARATOR.exec(text)?.[0] ?? '';
    values.push(text.slice(separator.length));
    shown += separator + MASK;
  }
  return { sent: texts.join(''), shown, values };
}

function variableNamesIn(part: Part): string[] {
  return typeof part === 'string' ? [] : part.variables.map(({ name }) => name);
}

export function routeOf(path: Part[]): string {
  let route = '';
  for (const part of path) {
    route += typeof part === 'string' ? part : `{${part.operator}${variableNamesIn(part).join(',')}}`;
  }
  return route.startsWith('/') ? route : `/${route}`;
}

/** Appends a variable for each matrix parameter that the path does not mention. */
function withMatrixVariables(path: Part[], variables: Variables): Part[] {
  const { matrixNames } = variables;
  if (matrixNames.length === 0) return path;

  const namesInPath = path.flatMap(variableNamesIn);
  const missingNames = matrixNames.filter((name) => !namesInPath.includes(name));
  return [...path, ...missingNames.map(parseExpression)];
}

/** Turns `/users/{id}` into `/users{/id}` if the parameter has `required: false`, so that the slash is optional too. */
function withOptionalLastSegment(path: Part[], variables: Variables): Part[] {
  const last = path.at(-1);
  if (typeof last !== 'object') return path;
  if (last.operator !== '' && last.operator !== '*') return path;

  const previous = path.at(-2) ?? '/';
  if (typeof previous !== 'string' || !previous.endsWith('/')) return path;

  const parameter = variables.findParameter(last.variables[0]!.name);
  const isOptional = parameter?.kind === 'path' && parameter.required === false;
  if (!isOptional) return path;

  const previousWithoutSlash = previous.slice(0, -1);
  const lastWithSlash = { ...last, operator: `/${last.operator}` };
  return [...path.slice(0, -2), previousWithoutSlash, lastWithSlash];
}

function compilePathPart(part: Part, variables: Variables, { decodeSlash }: UriOptions): PathPartWriter {
  if (typeof part === 'string') return () => part;

  const firstName = part.variables[0]!.name;
  if (variables.findParameter(firstName)?.kind === 'matrix') return compileMatrixVariable(firstName, variables);

  const expand = compileExpression(part, (name) => variables.bind(name), { inPath: true, decodeSlash });
  return (args) => expand(args) ?? '';
}

/** Writes an object as `;a=1;b=2`, and any other value under the variable's name, as in `;ids=1,2`. */
function compileMatrixVariable(name: string, variables: Variables): PathPartWriter {
  const read = variables.bind(name);
  const compile = (variable: Variable) =>
    compileExpression({ operator: ';', variables: [variable] }, () => read, { inPath: true, decodeSlash: false });
  const expandObject = compile({ name, explode: true });
  const expandOther = compile({ name, explode: false });

  return (args) => {
    const expand = entriesOf(read(args)) ? expandObject : expandOther;
    return expand(args) ?? '';
  };
}

function compileQueryPiece(piece: Part[], variables: Variables, options: UriOptions): QueryPieceWriter {
  const pair = matchSimplePair(piece);
  if (pair) return compileSimplePair(pair.name, pair.variable, variables, options);

  const expansionOptions = { inPath: false, decodeSlash: false, sendsEmptyLists: options.emptyLists === 'send' };
  const partWriters = piece.map((part) => {
    if (typeof part === 'string') return () => part;
    return compileExpression(part, (name) => variables.bind(name), expansionOptions);
  });

  return (args, pairs) => {
    const texts = partWriters.map((write) => write(args));
    // The whole piece is left out if one of its expressions has no value.
    if (texts.includes(undefined)) return;
    // One piece may expand to several pairs, as `{?a,b}` does.
    pairs.push(...texts.join('').split('&'));
  };
}

/** Recognises a piece of the query that has the form `name={variable}`. */
function matchSimplePair(piece: Part[]): { name: string; variable: Variable } | undefined {
  if (piece.length !== 2) return undefined;

  const [literal, expression] = piece;
  if (typeof literal !== 'string' || !NAME_AND_EQUALS_SIGN.test(literal)) return undefined;
  if (typeof expression !== 'object' || expression.operator !== '' || expression.variables.length !== 1) {
    return undefined;
  }

  const encodedName = literal.slice(0, -1);
  return { name: unescape(encodedName), variable: expression.variables[0]! };
}

/** `name={variable}` is written like any other query parameter, so that a list follows `collectionFormat`. */
function compileSimplePair(name: string, variable: Variable, variables: Variables, writing: Writing): QueryPieceWriter {
  const read = variables.bind(variable.name);
  const hasConstraint = variable.pattern !== undefined || variable.maxLength !== undefined;
  if (!hasConstraint) return (args, pairs) => addPairs(pairs, name, read(args), writing);

  return (args, pairs) => {
    const value = read(args);
    if (isMissing(value)) return;

    const items = itemsOf(value) ?? [value];
    const texts = items.map((item) => constrainedText(variable, item));
    addPairs(pairs, name, texts, writing);
  };
}
