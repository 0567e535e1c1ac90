import { types } from 'node:util';
import type { MediaType } from '../http/media-type.js';
import { percentEncode } from '../http/query.js';
import { isMissing, itemsOf, textOf } from '../text/values.js';
import { toJson } from './json.js';
import type { Variables } from './variables.js';
import type { Writing } from './writing.js';

type Args = readonly unknown[];

/** Other braces are plain text, so JSON needs no escaping. Splitting puts the names at the odd positions. */
const VARIABLE = /(?<!\$)\{([A-Za-z_$][\w$.-]*)\}/;

const DATE_HEADERS =
  /^(date|expires|last-modified|if-(un)?modified-since|if-range|retry-after|accept-datetime|sunset)$/i;

/** One value of a header. A `Date` is an HTTP date in the headers that are defined as one. */
export function headerText(name: string, value: unknown): string {
  const text = textOf(value, `the header '${name}'`);
  return types.isDate(value) && DATE_HEADERS.test(name) ? value.toUTCString() : text;
}

/** A list is joined by commas. */
function joinedText(value: unknown, write: (item: unknown) => string): string | undefined {
  if (isMissing(value)) return undefined;
  const items = itemsOf(value) ?? [value];
  return items.length === 0 ? undefined : items.map(write).join(',');
}

/** Compiles a header's value. It is undefined, and the header left out, when one of its variables has no value. */
export function compileHeaderValue(
  header: string,
  template: string,
  variables: Variables,
  resolve: (text: string) => string,
): string | ((args: Args) => string | undefined) {
  const pieces = template.split(VARIABLE);
  if (pieces.length === 1) return resolve(template);
  const parts = pieces.map((piece, position) => (position % 2 === 0 ? resolve(piece) : variables.lookUp(piece)));
  return (args) => {
    const texts = parts.map((part) =>
      typeof part === 'string' ? part : joinedText(part(args), (item) => headerText(header, item)),
    );
    return texts.includes(undefined) ? undefined : texts.join('');
  };
}

const XML_ENTITIES: Record<string, string> = { '<': 'lt', '>': 'gt', '&': 'amp', '"': 'quot', "'": 'apos' };
const ESCAPES: Partial<Record<MediaType['kind'], (text: string) => string>> = {
  json: (text) => JSON.stringify(text).slice(1, -1),
  xml: (text) => text.replace(/[<>&"']/g, (mark) => `&${XML_ENTITIES[mark]};`),
  form: percentEncode,
};

/** The type of a body template that declares none. */
export function guessTemplateType(template: string): string {
  if (/^\s*(\[|(\{|%7B)\s*")/i.test(template)) return 'application/json';
  return /^\s*</.test(template) ? 'application/xml' : 'text/plain; charset=utf-8';
}

/** Compiles a body template. In JSON, a variable inside quotes is escaped text, and one outside is a JSON value. */
export function compileBodyTemplate(template: string, variables: Variables, kind: MediaType['kind'], writing: Writing) {
  const escape = ESCAPES[kind] ?? String;
  let inString = false;
  const parts = template.split(VARIABLE).map((piece, position): ((args: Args) => string) => {
    if (position % 2 === 0) {
      const literal = kind === 'form' ? piece : piece.replace(/%7B/gi, '{').replace(/%7D/gi, '}');
      if (literal.replace(/\\.|[^"]/gs, '').length % 2 === 1) inString = !inString;
      return () => literal;
    }
    const lookup = variables.lookUp(piece);
    if (kind === 'json' && !inString) return (args) => toJson(lookup(args) ?? null, writing);
    return (args) => {
      const text = joinedText(lookup(args), (item) => textOf(item, `the value of '${piece}'`));
      if (text === undefined) throw new Error(`the body template has no value for '${piece}'`);
      return escape(text);
    };
  });
  return (args: Args): string => parts.map((part) => part(args)).join('');
}
