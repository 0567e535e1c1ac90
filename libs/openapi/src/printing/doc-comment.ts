import { printable } from '#feign/text/printable.js';
import type { Documented } from '../schema.js';

const MAX_PARAGRAPH_CHARS = 400;

const BLANK_LINE = /\n\s*\n/;
const WHITESPACE = /\s+/g;
/** Matches what a cut may leave at the end of a text: half of a surrogate pair, or a part of a word. */
const CUT_OFF_END = /[\ud800-\udbff]$| \S*$/;
/** Matches the `@` of `@internal`, but not one in an e-mail address or right after a backtick. */
const TAG_START = /(?<![\w`])@/g;
/** Matches as many whole words as fit in 105 characters, or else one longer word. */
const WRAPPED_LINE = /\S.{0,104}(?= |$)|\S+/g;

/** Returns a TSDoc comment and a line break, or an empty string if there is nothing to say. */
export function printDocComment({ doc = '', notes = [], isDeprecated }: Documented): string {
  const lines = [doc, ...notes].flatMap(toCommentLines);
  if (isDeprecated) lines.push('@deprecated');

  if (lines.length === 0) return '';
  if (lines.length === 1) return `/** ${lines[0]} */\n`;

  const body = lines.map((line) => ` * ${line}\n`).join('');
  return `/**\n${body} */\n`;
}

/** Returns the first paragraph of a text, shortened, escaped and wrapped. */
function toCommentLines(text: string): string[] {
  const firstParagraph = text.trim().split(BLANK_LINE, 1)[0]!;
  const oneLine = printable(firstParagraph.replace(WHITESPACE, ' '));
  const escaped = escapeForComment(shorten(oneLine));
  return escaped.match(WRAPPED_LINE) ?? [];
}

function shorten(text: string): string {
  if (text.length <= MAX_PARAGRAPH_CHARS) return text;

  const start = text.slice(0, MAX_PARAGRAPH_CHARS).replace(CUT_OFF_END, '');
  return `${start}...`;
}

function escapeForComment(text: string): string {
  // The text must not end the comment. Nor may it hold a tag such as `@internal` or `@ts-ignore`, which acts on the
  // code.
  return text.replaceAll('*/', '*\\/').replace(TAG_START, '\\@');
}
