import { percentEncode } from '../http/query.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, kindOf, textOf } from '../text/values.js';
import type { Args, ValueReader } from './argument-reader.js';
import type { Expression, Variable } from './expression.js';

export interface ExpansionOptions {
  /** Whether the expression is in the path. Otherwise it is in the query. */
  readonly inPath: boolean;
  /** Whether a slash in a path value is kept, and not written as `%2F`. */
  readonly decodeSlash: boolean;
  /** Whether an empty list is written as `name=`, and not left out. */
  readonly sendsEmptyLists?: boolean;
}

/** Matches a `%` that starts no escape, or characters that are neither reserved nor unreserved in RFC 3986. */
const ILLEGAL_IN_URI = /%(?![\da-f]{2})|[^\w.~:/?#[\]@!$&'()*+,;=%-]+/gi;
const SPECIAL_IN_PATH = /[?#]/g;
const SPECIAL_IN_QUERY = /[&#+']/g;
const EMPTY_OR_ONLY_SLASHES = /^\/*$/;

/** These operators are written before each value: `{/a,b}` gives `/1/2`. */
const PREFIX_OPERATORS = ['.', '/', ';'];
/** These operators write `name=value`. */
const NAMED_OPERATORS = [';', '?', '&'];

/**
 * Percent-encodes text, but keeps existing escapes and reserved characters. Whatever `alsoEncode` matches is encoded
 * even if it is reserved.
 */
export function encodeKeepingReserved(text: string, alsoEncode?: RegExp): string {
  const encoded = text.replace(ILLEGAL_IN_URI, percentEncode);
  return alsoEncode ? encoded.replace(alsoEncode, percentEncode) : encoded;
}

function encodeKeepingSlashes(text: string): string {
  return percentEncode(text).replaceAll('%2F', '/');
}

function encoderFor(operator: string, { inPath, decodeSlash }: ExpansionOptions): (text: string) => string {
  if (operator === '+') {
    // `{+x}` keeps reserved characters, except those that would end the part of the URL that it is in.
    const special = inPath ? SPECIAL_IN_PATH : SPECIAL_IN_QUERY;
    return (text) => encodeKeepingReserved(text, special);
  }
  if (!inPath || operator === ';') return percentEncode;

  const keepsSlashes = operator.endsWith('*') || decodeSlash;
  return keepsSlashes ? encodeKeepingSlashes : percentEncode;
}

/** Returns a value as text, checked against the variable's pattern and cut to its maximum length. */
export function constrainedText({ name, pattern, maxLength }: Variable, value: unknown): string {
  const text = textOf(value, `the value of '${name}'`);
  if (pattern && !pattern.test(text)) throw new Error(`the value of '${name}' does not match ${pattern}`);
  return maxLength ? [...text].slice(0, maxLength).join('') : text;
}

/** Expands one variable of an expression, by the rules that RFC 6570 has for the expression's operator. */
class VariableExpander {
  /** The text before the first variable of the expression. */
  readonly prefix: string;
  /** The text between two variables, and between the items of an exploded one. */
  readonly separator: string;
  readonly #isNamed: boolean;
  /** Whether the value decides the route. A matrix parameter such as `;a=1` is in the path, but does not. */
  readonly #isPathSegment: boolean;
  readonly #encode: (text: string) => string;

  constructor(
    private readonly operator: string,
    private readonly options: ExpansionOptions,
  ) {
    this.#isNamed = NAMED_OPERATORS.includes(operator);
    this.#isPathSegment = options.inPath && operator !== ';';
    this.#encode = encoderFor(operator, options);

    this.prefix = PREFIX_OPERATORS.find((prefix) => operator.startsWith(prefix)) ?? '';
    const defaultSeparator = this.#isNamed ? '&' : ',';
    this.separator = this.prefix || defaultSeparator;
  }

  /** Returns undefined if the variable is left out. */
  expand(variable: Variable, value: unknown): string | undefined {
    const { name } = variable;
    if (isMissing(value)) {
      this.#throwIfRequired(name, kindOf(value));
      return undefined;
    }

    const items = typeof value === 'object' ? itemsOf(value) : undefined;
    const entries = items ? undefined : entriesOf(value);
    if (items?.length === 0 || entries?.length === 0) {
      this.#throwIfRequired(name, 'empty');
      const sendsEmptyList = items !== undefined && this.#isNamed && this.options.sendsEmptyLists;
      return sendsEmptyList ? this.#pair(name, '') : undefined;
    }

    const joined = value instanceof Styled ? value.joined(`'${name}'`, this.#encode) : undefined;
    if (joined !== undefined) {
      // A joined list is already encoded. Empty text still goes through `#encodeItem`, which refuses it in a path.
      const text = joined === '' ? this.#encodeItem(variable, '') : joined;
      return this.#withName(name, text);
    }

    if (entries) {
      const isFlat = value instanceof Styled && value.style === 'flat';
      return variable.explode || isFlat ? this.#explodeObject(variable, entries) : this.#joinObject(variable, entries);
    }
    if (items) return this.#expandList(variable, items);
    return this.#expandScalar(variable, value);
  }

  /** A path value without a prefix cannot be left out: its slash would stay, and the call would reach another route. */
  #throwIfRequired(name: string, description: string): void {
    if (this.#isPathSegment && this.prefix === '') throw new Error(`the path value '${name}' is ${description}`);
  }

  /** Writes `{ a: 1, b: 2 }` as `a=1&b=2`, with the operator's separator. */
  #explodeObject(variable: Variable, entries: [string, unknown][]): string {
    const pairs = entries.map(([key, item]) => this.#pair(this.#encode(key), this.#encodeItem(variable, item)));
    return pairs.join(this.separator);
  }

  /** Writes `{ a: 1, b: 2 }` as `a,1,b,2`. */
  #joinObject(variable: Variable, entries: [string, unknown][]): string {
    const texts = entries.flat().map((keyOrItem) => this.#encodeItem(variable, keyOrItem));
    return this.#withName(variable.name, texts.join(','));
  }

  #expandList(variable: Variable, items: unknown[]): string {
    const { name, explode } = variable;
    if (explode) {
      return items.map((item) => this.#withName(name, this.#encodeItem(variable, item))).join(this.separator);
    }

    const texts = items.map((item) => this.#encodeItem(variable, item));
    // `{*rest}` writes the items of a list as path segments.
    const itemSeparator = this.operator.endsWith('*') ? '/' : ',';
    return this.#withName(name, texts.join(itemSeparator));
  }

  #expandScalar(variable: Variable, value: unknown): string {
    const text = this.#encodeItem(variable, value);
    const isDotSegment = value === '.' || value === '..';
    if (this.operator === '.' && isDotSegment) throw new Error(`the path value '${variable.name}' is '.' or '..'`);
    return this.#withName(variable.name, text);
  }

  #encodeItem(variable: Variable, item: unknown): string {
    const text = this.#encode(constrainedText(variable, item));
    // An empty path value would send the call to another route.
    if (this.#isPathSegment && EMPTY_OR_ONLY_SLASHES.test(text)) {
      throw new Error(`the path value '${variable.name}' is empty`);
    }
    return text;
  }

  #withName(name: string, text: string): string {
    return this.#isNamed ? this.#pair(name, text) : text;
  }

  #pair(name: string, text: string): string {
    const isEmptyMatrixValue = this.operator === ';' && text === '';
    return isEmptyMatrixValue ? name : `${name}=${text}`;
  }
}

/** Returns a function that expands the expression by RFC 6570. Its result is undefined if no variable has a value. */
export function compileExpression(
  expression: Expression,
  readerOf: (name: string) => ValueReader,
  options: ExpansionOptions,
): (args: Args) => string | undefined {
  const expander = new VariableExpander(expression.operator, options);
  const bindings = expression.variables.map((variable) => ({ variable, read: readerOf(variable.name) }));

  return (args) => {
    let result: string | undefined;
    for (const { variable, read } of bindings) {
      const text = expander.expand(variable, read(args));
      if (text === undefined) continue;

      if (result === undefined) result = expander.prefix + text;
      else result += expander.separator + text;
    }
    return result;
  };
}
