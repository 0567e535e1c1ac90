import { printable } from '#feign/text/printable.js';
import type { Documented } from '../schema.js';

// All text of a description reaches the output through these functions, and so never as code.

export const WIDTH = 120;
const LONGEST_DOC = 400;

/** A string literal. */
export function quoted(text: string): string {
  return `'${printable(JSON.stringify(text).slice(1, -1)).replace(/\\.|'/g, (mark) => (mark === '\\"' ? '"' : mark === "'" ? "\\'" : mark))}'`;
}

/** A string literal for a place where nestjs-feign would resolve `${placeholders}`. */
export const plainQuoted = (text: string): string => quoted(text.replaceAll('${', '\\${'));

export const typeKey = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name));
export const valueKey = (name: string): string => (name === '__proto__' ? `[${quoted(name)}]` : typeKey(name));

export const indented = (text: string): string => text.replace(/^(?=.)/gm, '  ');

/** On one line if that is short enough, and else each item on its own. */
export function listed(open: string, items: readonly string[], close: string, room = WIDTH - 30): string {
  const padding = open.endsWith('{') ? ' ' : '';
  const line = items.length === 0 ? open + close : open + padding + items.join(', ') + padding + close;
  return line.length <= room && !line.includes('\n')
    ? line
    : `${open}\n${indented(items.map((item) => `${item},`).join('\n'))}\n${close}`;
}

function wrapped(text: string): string[] {
  const [paragraph = ''] = text.trim().split(/\n\s*\n/, 1);
  const line = printable(paragraph.replace(/\s+/g, ' '));
  const short =
    line.length > LONGEST_DOC ? `${line.slice(0, LONGEST_DOC).replace(/[\ud800-\udbff]$| \S*$/, '')}...` : line;
  // A tag such as `@internal` or `@ts-ignore` would act on the code.
  const safe = short.replaceAll('*/', '*\\/').replace(/(?<![\w`])@/g, '\\@');
  return safe.match(/\S.{0,104}(?= |$)|\S+/g) ?? [];
}

/** A TSDoc comment with its line break, or nothing. Of a long text it has the first paragraph. */
export function docComment({ doc = '', notes = [], isDeprecated }: Documented): string {
  const lines = [doc, ...notes].flatMap(wrapped);
  if (isDeprecated) lines.push('@deprecated');
  if (lines.length <= 1) return lines.length === 0 ? '' : `/** ${lines[0]} */\n`;
  return `/**\n${lines.map((line) => ` * ${line}\n`).join('')} */\n`;
}

/** A path's fixed text, with nothing left that a template or a placeholder would read. */
export function fixedPath(text: string): string {
  const encoded = Buffer.from(text)
    .toString()
    .replace(/[^\w.~!$&'()*+,;=:@/?%[\]-]+/g, encodeURIComponent);
  return encoded.replace(/%(?![\da-f]{2})/gi, '%25');
}
