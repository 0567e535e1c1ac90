import { types } from 'node:util';
import type { MediaType } from '../http/media-type.js';
import { percentEncode } from '../http/query.js';
import { isMissing, itemsOf, textOf } from '../text/values.js';
import type { Args, ValueReader } from './argument-reader.js';
import { toJson } from './json.js';
import type { Variables } from './variables.js';
import type { Writing } from './writing.js';

/** Matches `{name}`, but not `${placeholder}`. Other braces are plain text, so JSON needs no escaping. */
const VARIABLE = /(?<!\$)\{([A-Za-z_$][\w$.-]*)\}/;

/** Matches the start of an array, or of an object with a key. The object's brace may be written as `%7B`. */
const START_OF_JSON = /^\s*(\[|(\{|%7B)\s*")/i;
const ENCODED_OPENING_BRACE = /%7B/gi;
const ENCODED_CLOSING_BRACE = /%7D/gi;
/** Matches an escape such as `\"`, or any character but a quote. */
const ALL_BUT_UNESCAPED_QUOTES = /\\.|[^"]/gs;

const SPECIAL_IN_XML = /[<>&"']/g;
const XML_ENTITIES: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;', "'": '&apos;' };

/** The headers whose value is defined as an HTTP date. */
const DATE_HEADERS = new Set([
  'date',
  'expires',
  'last-modified',
  'if-modified-since',
  'if-unmodified-since',
  'if-range',
  'retry-after',
  'accept-datetime',
  'sunset',
]);

/** A piece of a template: literal text, or the name of a variable. */
interface Token {
  readonly isVariable: boolean;
  readonly text: string;
}

function tokenize(template: string): Token[] {
  // `split` puts the captured names at the odd indexes.
  return template.split(VARIABLE).map((text, index) => ({ isVariable: index % 2 === 1, text }));
}

/** Writes a value, or the items of a list with commas between them. Returns undefined if there is nothing to write. */
function joinWithCommas(value: unknown, write: (item: unknown) => string): string | undefined {
  if (isMissing(value)) return undefined;

  const items = itemsOf(value) ?? [value];
  return items.length === 0 ? undefined : items.map(write).join(',');
}

/** Returns one value of a header as text. A `Date` becomes an HTTP date in the headers that are defined as one. */
export function headerText(name: string, value: unknown): string {
  // This comes first because it rejects an invalid `Date`.
  const text = textOf(value, `the header '${name}'`);
  const isHttpDate = types.isDate(value) && DATE_HEADERS.has(name.toLowerCase());
  return isHttpDate ? value.toUTCString() : text;
}

/**
 * Compiles a header's value into fixed text, or into a function if it has variables. The function returns undefined if
 * one of them has no value, and the header is then left out.
 */
export function compileHeaderValue(
  header: string,
  template: string,
  variables: Variables,
  resolvePlaceholders: (text: string) => string,
): string | ((args: Args) => string | undefined) {
  if (!VARIABLE.test(template)) return resolvePlaceholders(template);

  const writeItem = (item: unknown): string => headerText(header, item);
  const parts = tokenize(template).map(({ isVariable, text }) =>
    isVariable ? variables.bind(text) : resolvePlaceholders(text),
  );

  return (args) => {
    const texts = parts.map((part) => (typeof part === 'string' ? part : joinWithCommas(part(args), writeItem)));
    return texts.includes(undefined) ? undefined : texts.join('');
  };
}

/** Returns the `Content-Type` for a body template that declares none. */
export function guessTemplateType(template: string): string {
  if (START_OF_JSON.test(template)) return 'application/json';
  if (template.trimStart().startsWith('<')) return 'application/xml';
  return 'text/plain; charset=utf-8';
}

/**
 * Compiles a body template. In JSON, a variable inside quotes is written as escaped text, and a variable outside quotes
 * is written as a whole JSON value.
 */
export function compileBodyTemplate(
  template: string,
  variables: Variables,
  kind: MediaType['kind'],
  writing: Writing,
): (args: Args) => string {
  const parts: ((args: Args) => string)[] = [];
  let isInsideQuotes = false;

  for (const { isVariable, text } of tokenize(template)) {
    if (!isVariable) {
      // As in Feign, a template may write a brace as `%7B` or `%7D`. A form is percent-encoded, so it keeps those.
      const literal = kind === 'form' ? text : decodeBraces(text);
      if (hasOddNumberOfQuotes(literal)) isInsideQuotes = !isInsideQuotes;
      parts.push(() => literal);
      continue;
    }

    const read = variables.bind(text);
    if (kind === 'json' && !isInsideQuotes) parts.push((args) => toJson(read(args) ?? null, writing));
    else parts.push(compileTextVariable(text, read, kind));
  }

  return (args) => parts.map((part) => part(args)).join('');
}

function decodeBraces(text: string): string {
  return text.replace(ENCODED_OPENING_BRACE, '{').replace(ENCODED_CLOSING_BRACE, '}');
}

function hasOddNumberOfQuotes(text: string): boolean {
  const quotes = text.replace(ALL_BUT_UNESCAPED_QUOTES, '');
  return quotes.length % 2 === 1;
}

function compileTextVariable(name: string, read: ValueReader, kind: MediaType['kind']): (args: Args) => string {
  const writeItem = (item: unknown): string => textOf(item, `the value of '${name}'`);

  return (args) => {
    const text = joinWithCommas(read(args), writeItem);
    if (text === undefined) throw new Error(`the body template has no value for '${name}'`);
    return escapeText(text, kind);
  };
}

function escapeText(text: string, kind: MediaType['kind']): string {
  switch (kind) {
    case 'json':
      // The template already has the quotes.
      return JSON.stringify(text).slice(1, -1);
    case 'xml':
      return text.replace(SPECIAL_IN_XML, (character) => XML_ENTITIES[character]!);
    case 'form':
      return percentEncode(text);
    default:
      return text;
  }
}
