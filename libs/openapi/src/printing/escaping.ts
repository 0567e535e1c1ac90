// A description's text reaches the output only through these functions and `printDocComment`, so it never becomes code.

import { printable } from '#feign/text/printable.js';

const ESCAPE_SEQUENCE_OR_SINGLE_QUOTE = /\\.|'/g;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
/** Matches the characters that a URL's path and query may not hold as they are, such as spaces and braces. */
const UNSAFE_PATH_CHARACTERS = /[^\w.~!$&'()*+,;=:@/?%[\]-]+/g;
/** Matches a `%` that does not start an escape such as `%20`. */
const STRAY_PERCENT_SIGN = /%(?![\da-f]{2})/gi;

/** Returns a string literal in single quotes. */
export function quote(text: string): string {
  const escapedForJson = printable(JSON.stringify(text).slice(1, -1));
  const escaped = escapedForJson.replace(ESCAPE_SEQUENCE_OR_SINGLE_QUOTE, (match) => {
    if (match === '\\"') return '"';
    if (match === "'") return "\\'";
    return match;
  });
  return `'${escaped}'`;
}

/** Puts a backslash before each `${`, so that nestjs-feign does not resolve it as a placeholder. */
export function escapePlaceholders(text: string): string {
  return text.replaceAll('${', '\\${');
}

/** Returns a string literal for a setting or a request line, in which nestjs-feign would resolve `${placeholders}`. */
export function quoteSetting(text: string): string {
  return quote(escapePlaceholders(text));
}

/** Returns a property's name as it is written in a type. */
export function printTypeKey(name: string): string {
  return IDENTIFIER.test(name) ? name : quote(name);
}

/**
 * Returns a property's name as it is written in an object literal, where a plain `__proto__` would set the prototype.
 */
export function printValueKey(name: string): string {
  return name === '__proto__' ? `[${quote(name)}]` : printTypeKey(name);
}

export function printLiteral(value: string | number | boolean): string {
  return typeof value === 'string' ? quote(value) : String(value);
}

/** Percent-encodes the fixed text of a path, so that none of it is read as a template variable or a placeholder. */
export function encodePathText(text: string): string {
  // The trip through UTF-8 replaces lone surrogates, for which `encodeURIComponent` would throw.
  const wellFormed = Buffer.from(text).toString();
  return wellFormed.replace(UNSAFE_PATH_CHARACTERS, encodeURIComponent).replace(STRAY_PERCENT_SIGN, '%25');
}
