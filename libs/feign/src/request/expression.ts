import { LruMap } from '../collections/lru-map.js';
import { compileWholePattern } from '../text/java-pattern.js';

export interface Variable {
  readonly name: string;
  /** `{list*}` writes each item of a list, or each entry of an object, as a value of its own. */
  readonly explode: boolean;
  /** `{name:3}` keeps the first three characters of the value. */
  readonly maxLength?: number;
  /** `{id:\d+}` rejects a value that does not match. */
  readonly pattern?: RegExp;
}

/** What stands between a pair of braces in a URI template, such as `{id}` or `{?page,size}`. */
export interface Expression {
  /**
   * An operator of RFC 6570, or `''` for none. We add `*` and `/*`, as in `{*rest}`, which encode a value strictly but
   * keep its slashes.
   */
  readonly operator: string;
  readonly variables: readonly Variable[];
}

/** `/*` comes before `/`, so that the longer one is found first. */
const OPERATORS = ['/*', '+', '.', '/', ';', '?', '&', '*'];

/** Matches a variable's name, such as `id`, `$top`, `page[size]` or `a%20b`. */
const NAME = String.raw`(?:[\w$]|%[\da-f]{2})(?:[\w$.\-[\]]|%[\da-f]{2})*`;
/** Matches `id`, `list*` or `name:3`, and captures the name, the star and the length. */
const RFC_VARIABLE = new RegExp(String.raw`^(${NAME})(?:(\*)|:([1-9]\d{0,3}))?$`, 'i');
/** Matches `id:\d+`, and captures the name and the pattern. */
const VARIABLE_WITH_PATTERN = new RegExp(String.raw`^(${NAME})\s*:\s*(.+)$`, 'is');

/** The paths of a big client repeat a few expressions, such as `{id}`. */
const parsedExpressions = new LruMap<string, Expression>({ maxSize: 1000 });

/** Parses the text between a pair of braces. */
export function parseExpression(source: string): Expression {
  const known = parsedExpressions.get(source);
  if (known) return known;

  const expression = parseNewExpression(source);
  parsedExpressions.set(source, expression);
  return expression;
}

function parseNewExpression(source: string): Expression {
  if (source.startsWith('#')) throw new Error(`{${source}} is a fragment, which is never sent. Remove it`);

  const operator = OPERATORS.find((candidate) => source.startsWith(candidate)) ?? '';
  const variableList = source.slice(operator.length).trim();

  const variables = variableList.split(',').map(parseRfcVariable);
  if (variables.every((variable) => variable !== undefined)) return { operator, variables };

  const variable = parseVariableWithPattern(variableList);
  if (variable) return { operator, variables: [variable] };

  throw new Error(`{${source}} is not a template variable. Write {name}, or declare one method per path`);
}

function parseRfcVariable(text: string): Variable | undefined {
  const match = RFC_VARIABLE.exec(text);
  if (!match) return undefined;

  const [, name, star, length] = match;
  return { name: name!, explode: star !== undefined, maxLength: length ? Number(length) : undefined };
}

function parseVariableWithPattern(text: string): Variable | undefined {
  const match = VARIABLE_WITH_PATTERN.exec(text);
  if (!match) return undefined;

  const [, name, pattern] = match;
  return { name: name!, explode: false, pattern: compileWholePattern(pattern!) };
}
