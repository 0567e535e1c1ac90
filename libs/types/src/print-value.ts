// Prints descriptions of types as source text.
import { ImportedClass } from './class-imports.js';

const LINE_WIDTH = 100;
export const INDENT = '  ';
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

export function quote(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escaped}'`;
}

function printKey(key: string): string {
  // In an object literal, a plain `__proto__` would set the prototype.
  if (key === '__proto__') return `[${quote(key)}]`;
  return IDENTIFIER.test(key) ? key : quote(key);
}

/** The methods, the named types and the fields of those get a line each, so that a diff shows just what has changed. */
function isListedLineByLine(path: readonly string[]): boolean {
  const [section, , part] = path;
  return path.length <= 1 || (path.length === 3 && section === 'types' && part === 'fields');
}

/**
 * @param path The keys that lead to the value, from the root of a `ClientTypes`.
 * @param depth How far the line on which the value starts is indented.
 */
export function printValue(value: unknown, path: readonly string[], depth: number): string {
  if (typeof value === 'string') return quote(value);
  if (value instanceof ImportedClass) return value.localName;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);

  const indent = INDENT.repeat(depth);
  if (Array.isArray(value)) {
    const items = value.map((item, index) => printValue(item, [...path, String(index)], depth + 1));
    return fitsOneLine(items, indent) ? `[${items.join(', ')}]` : `[${onLines(items, indent)}]`;
  }

  const entries = Object.entries(value).map(
    ([key, field]) => `${printKey(key)}: ${printValue(field, [...path, key], depth + 1)}`,
  );
  if (entries.length === 0) return '{}';
  const isOneLine = !isListedLineByLine(path) && fitsOneLine(entries, indent);
  return isOneLine ? `{ ${entries.join(', ')} }` : `{${onLines(entries, indent)}}`;
}

/** The key before a value is not known here, so some room is left for it. */
function fitsOneLine(parts: readonly string[], indent: string): boolean {
  const roomForKey = 20;
  const line = parts.join(', ');
  return !line.includes('\n') && indent.length + roomForKey + line.length <= LINE_WIDTH;
}

function onLines(parts: readonly string[], indent: string): string {
  return `\n${parts.map((part) => `${indent}${INDENT}${part},\n`).join('')}${indent}`;
}
