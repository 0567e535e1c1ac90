import { percentEncode } from '../http/query.js';
import { compileWholePattern } from '../text/java-pattern.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, kindOf, textOf } from '../text/values.js';

/** Gives the value of a template's variable, from a call's arguments. */
export type Lookup = (args: readonly unknown[]) => unknown;

export interface Variable {
  readonly name: string;
  readonly explode: boolean;
  readonly maxLength?: number;
  readonly pattern?: RegExp;
}

/** What stands between a pair of braces. The operator `*` is `{*rest}`: strict encoding that keeps slashes. So does `/*`. */
export interface Expression {
  readonly operator: string;
  readonly variables: readonly Variable[];
}

const NAME = String.raw`(?:[\w$]|%[\da-f]{2})(?:[\w$.\-[\]]|%[\da-f]{2})*`;
const VARIABLE = new RegExp(String.raw`^(${NAME})(?:(\*)|:([1-9]\d{0,3}))?$`, 'i');
const WITH_PATTERN = new RegExp(String.raw`^(${NAME})\s*:\s*(.+)$`, 'is');

export function parseExpression(source: string): Expression {
  if (source.startsWith('#')) throw new Error(`{${source}} is a fragment, which is never sent. Remove it`);
  const operator = /^(\/\*|[+./;?&*])/.exec(source)?.[0] ?? '';
  const body = source.slice(operator.length).trim();
  const specs = body.split(',').map((spec) => VARIABLE.exec(spec));
  if (specs.every((spec) => spec !== null)) {
    const variables = specs.map(([, name, star, length]) => ({
      name: name!,
      explode: star !== undefined,
      maxLength: length ? Number(length) : undefined,
    }));
    return { operator, variables };
  }
  const [, name, pattern] = WITH_PATTERN.exec(body) ?? [];
  if (!name) throw new Error(`{${source}} is not a template variable. Write {name}, or declare one method per path`);
  return { operator, variables: [{ name, explode: false, pattern: compileWholePattern(pattern!) }] };
}

/** Encodes all but the characters that a URI reserves, and existing escapes. */
export function encodeReserved(text: string, alsoEncode?: RegExp): string {
  const encoded = text.replace(/%(?![\da-f]{2})|[^\w.~:/?#[\]@!$&'()*+,;=%-]+/gi, percentEncode);
  return alsoEncode ? encoded.replace(alsoEncode, percentEncode) : encoded;
}

const keepSlashes = (text: string): string => percentEncode(text).replaceAll('%2F', '/');

function encoderFor(operator: string, place: Place): (text: string) => string {
  // Even `{+x}` must not end the part of the URL that it stands in.
  if (operator === '+') return (text) => encodeReserved(text, place.inPath ? /[?#]/g : /[&#+']/g);
  return place.inPath && operator !== ';' && (operator.endsWith('*') || place.decodeSlash)
    ? keepSlashes
    : percentEncode;
}

export interface Place {
  readonly inPath: boolean;
  readonly decodeSlash: boolean;
  readonly sendsEmptyLists?: boolean;
}

/** Checks a value against the variable's pattern, and cuts it to the variable's length. */
export function fit({ name, pattern, maxLength }: Variable, value: unknown): string {
  const text = textOf(value, `the value of '${name}'`);
  if (pattern && !pattern.test(text)) throw new Error(`the value of '${name}' does not match ${pattern}`);
  return maxLength ? [...text].slice(0, maxLength).join('') : text;
}

/** Compiles an expression by RFC 6570. The result is undefined when no variable has a value. */
export function compileExpression(
  { operator, variables }: Expression,
  lookUp: (name: string) => Lookup,
  place: Place,
): (args: readonly unknown[]) => string | undefined {
  const named = operator === ';' || operator === '?' || operator === '&';
  const prefix = /^[./;]/.exec(operator)?.[0] ?? '';
  const separator = prefix || (named ? '&' : ',');
  const encode = encoderFor(operator, place);
  // An empty path value would send the call to another route, and so would a missing one that leaves its slash behind.
  const isSegment = place.inPath && operator !== ';';
  const required = isSegment && prefix === '';
  const pair = (name: string, text: string): string => (text === '' && operator === ';' ? name : `${name}=${text}`);

  function expand(variable: Variable, value: unknown): string | undefined {
    const { name, explode } = variable;
    const write = (item: unknown): string => {
      const text = encode(fit(variable, item));
      if (isSegment && /^\/*$/.test(text)) throw new Error(`the path value '${name}' is empty`);
      if (operator === '.' && (value === '.' || value === '..'))
        throw new Error(`the path value '${name}' is '.' or '..'`);
      return text;
    };
    const items = typeof value === 'object' ? itemsOf(value) : undefined;
    const entries = items ? undefined : entriesOf(value);
    if (isMissing(value) || (items ?? entries)?.length === 0) {
      if (required) throw new Error(`the path value '${name}' is ${isMissing(value) ? kindOf(value) : 'empty'}`);
      return items && named && place.sendsEmptyLists ? pair(name, '') : undefined;
    }
    let text = value instanceof Styled ? value.joined(`'${name}'`, encode) : undefined;
    if (text === '') write(text);
    if (text !== undefined) return named ? pair(name, text) : text;
    if (entries) {
      if (explode || (value instanceof Styled && value.style === 'flat'))
        return entries.map(([key, item]) => pair(encode(key), write(item))).join(separator);
      text = entries.flat().map(write).join(',');
    } else if (items) {
      if (explode) return items.map((item) => (named ? pair(name, write(item)) : write(item))).join(separator);
      text = items.map(write).join(operator.endsWith('*') ? '/' : ',');
    } else {
      text = write(value);
    }
    return named ? pair(name, text) : text;
  }

  const bound = variables.map((variable) => ({ variable, lookup: lookUp(variable.name) }));
  return (args) => {
    let result: string | undefined;
    for (const { variable, lookup } of bound) {
      const text = expand(variable, lookup(args));
      if (text !== undefined) result = result === undefined ? prefix + text : result + separator + text;
    }
    return result;
  };
}
