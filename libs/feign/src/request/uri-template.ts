import { unescape } from 'node:querystring';
import { entriesOf, isMissing, itemsOf } from '../text/values.js';
import { compileExpression, encodeReserved, type Expression, fit, parseExpression } from './expression.js';
import { addPairs } from './pairs.js';
import type { Variables } from './variables.js';
import type { Writing } from './writing.js';

type Part = string | Expression;
type Args = readonly unknown[];

export interface UriOptions extends Writing {
  readonly decodeSlash: boolean;
}

export interface UriTemplate {
  /** The path without its query, for telemetry. */
  readonly route: string;
  path(args: Args): string;
  /** Encoded pairs. */
  query(args: Args): string[];
}

const EXPRESSION = /\{((?:[^{}]|\{[^{}]*\})*)\}/;
const DOT_SEGMENT = /(?:^|\/)(?:\.|%2e){1,2}(?:[/;]|$)/i;

/** Splits a template into its path, and the pieces of its query that stand between `&`s. */
export function parseTemplate(template: string): { path: Part[]; query: Part[][] } {
  const path: Part[] = [];
  const query: Part[][] = [];
  template.split(EXPRESSION).forEach((text, position) => {
    if (position % 2 === 1) {
      const expression = parseExpression(text);
      if (/[?&]/.test(expression.operator)) query.push([]);
      (query.at(-1) ?? path).push(expression);
      return;
    }
    if (/[{}]/.test(text)) throw new Error(`the path '${template}' has an unmatched brace. Write %7B or %7D for one`);
    if (text.includes('#')) throw new Error(`the path '${template}' has a fragment, which is never sent. Remove it`);
    for (let rest = text; rest !== '';) {
      const end = rest.indexOf(query.length > 0 ? '&' : '?');
      const literal = end < 0 ? rest : rest.slice(0, end);
      if (literal !== '') (query.at(-1) ?? path).push(encodeReserved(literal, query.length > 0 ? /'/g : undefined));
      if (end < 0) break;
      query.push([]);
      rest = rest.slice(end + 1);
    }
  });
  return { path, query: query.filter((piece) => piece.length > 0) };
}

function compilePathPart(part: Part, variables: Variables, { decodeSlash }: UriOptions): (args: Args) => string {
  if (typeof part === 'string') return () => part;
  const place = { inPath: true, decodeSlash };
  const name = part.variables[0]!.name;
  if (variables.named(name)?.kind === 'matrix') {
    const lookup = variables.lookUp(name);
    const [joined, exploded] = [false, true].map((explode) =>
      compileExpression({ operator: ';', variables: [{ name, explode }] }, () => lookup, place),
    );
    return (args) => (entriesOf(lookup(args)) ? exploded! : joined!)(args) ?? '';
  }
  const expand = compileExpression(part, (each) => variables.lookUp(each), place);
  return (args) => expand(args) ?? '';
}

function compileQueryPiece(piece: Part[], variables: Variables, options: UriOptions) {
  const [name, value] = piece;
  const isPair = piece.length === 2 && typeof name === 'string' && /^[^=]+=$/.test(name) && typeof value === 'object';
  if (isPair && value.operator === '' && value.variables.length === 1) {
    // `name={x}` is a query parameter like any other, so that lists follow `collectionFormat`.
    const variable = value.variables[0]!;
    const lookup = variables.lookUp(variable.name);
    const key = unescape(name.slice(0, -1));
    const isPlain = !variable.pattern && !variable.maxLength;
    return (args: Args, pairs: string[]): void => {
      const given = lookup(args);
      const fitted =
        isPlain || isMissing(given) ? given : itemsOf(itemsOf(given) ?? [given])!.map((item) => fit(variable, item));
      addPairs(pairs, key, fitted, options);
    };
  }
  const place = { inPath: false, decodeSlash: false, sendsEmptyLists: options.emptyLists === 'send' };
  const parts = piece.map((part) =>
    typeof part === 'string' ? () => part : compileExpression(part, (each) => variables.lookUp(each), place),
  );
  return (args: Args, pairs: string[]): void => {
    const texts = parts.map((part) => part(args));
    if (!texts.includes(undefined)) pairs.push(...texts.join('').split('&'));
  };
}

/** Makes a last segment optional, if its parameter says `required: false`. */
function withOptionalEnd(path: Part[], variables: Variables): Part[] {
  const [before = '/', last] = path.length === 1 ? [undefined, path[0]] : path.slice(-2);
  if (typeof last !== 'object' || !/^\*?$/.test(last.operator) || typeof before !== 'string' || !before.endsWith('/'))
    return path;
  const { kind, required } = variables.named(last.variables[0]!.name) ?? {};
  if (kind !== 'path' || required !== false) return path;
  return [...path.slice(0, -2), before.slice(0, -1), { ...last, operator: `/${last.operator}` }];
}

export function compileUri(template: string, variables: Variables, options: UriOptions): UriTemplate {
  const { path, query } = parseTemplate(template);
  const names = path.flatMap((part) => (typeof part === 'string' ? [] : part.variables.map(({ name }) => name)));
  for (const name of variables.namesOf('matrix')) {
    if (!names.includes(name)) path.push(parseExpression(name));
  }
  if (DOT_SEGMENT.test(path.map((part) => (typeof part === 'string' ? part : 'x')).join(''))) {
    throw new Error(`the path '${template}' has a '.' or '..' segment. Write the path that it leads to`);
  }
  const pathParts = withOptionalEnd(path, variables).map((part) => compilePathPart(part, variables, options));
  const queryParts = query.map((piece) => compileQueryPiece(piece, variables, options));
  const show = (part: Part): string =>
    typeof part === 'string' ? part : `{${part.operator}${part.variables.map(({ name }) => name).join(',')}}`;

  return {
    route: path.map(show).join('').replace(/^\/?/, '/'),
    path(args) {
      let result = '';
      for (const part of pathParts) result += part(args);
      if (DOT_SEGMENT.test(result)) throw new Error("a path value is '.' or '..', which would reach another route");
      return result;
    },
    query(args) {
      const pairs: string[] = [];
      for (const part of queryParts) part(args, pairs);
      return pairs;
    },
  };
}
