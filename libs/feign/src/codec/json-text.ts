// Works on the text of JSON. Every JSON response is parsed here, a registry's and a token endpoint's too.

import { TextBuffer } from '../http/byte-buffer.js';
import { messageOf } from '../http/errors.js';
import { HEAP_BUDGET, requireHeap } from '../text/heap.js';

/** The bytes of heap that a caller needs for what it makes from the JSON, beyond the parsed value itself. */
export interface ExtraHeap {
  readonly perCharacter: number;
  /** This counts for each field of an object, and for each item of a list. */
  readonly perValue: number;
}

const NO_EXTRA_HEAP: ExtraHeap = { perCharacter: 0, perValue: 0 };

// These are estimates of the heap that JSON takes once it is parsed.
const HEAP_BYTES_PER_CHARACTER = 2;
const HEAP_BYTES_PER_OBJECT = 56;
const HEAP_BYTES_PER_VALUE = 12;
/** Objects share the names of their fields, and the layouts that those names make. So only a new name costs this. */
const HEAP_BYTES_PER_NEW_NAME = 80;
const WORST_HEAP_BYTES_PER_CHARACTER = 32;

/** The estimate remembers only this many names, and counts any other as new each time. */
const MAX_REMEMBERED_NAMES = 10_000;

const ERROR_POSITION = / at position \d+/;

/** Throws a `RangeError` if parsing the text could exhaust the heap. Call it before `parseJson`. */
export function requireHeapForJson(text: string, extra = NO_EXTRA_HEAP): void {
  const worstBytesPerCharacter = WORST_HEAP_BYTES_PER_CHARACTER + extra.perCharacter + extra.perValue;
  const mayExceedHeap = text.length * worstBytesPerCharacter > HEAP_BUDGET;
  if (mayExceedHeap) requireHeap(estimateHeapBytes(text, extra), 'its JSON');
}

/** Works like `JSON.parse`, but its error does not quote the text. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The engine's message quotes the text, which may hold a secret. So only the position is kept.
    const position = ERROR_POSITION.exec(messageOf(error))?.[0] ?? '';
    // eslint-disable-next-line preserve-caught-error
    throw new Error(`the body is not valid JSON${position}`);
  }
}

/** Estimates the heap that the text and its parsed value take. `[{},{}]` grows to twenty times its size. */
function estimateHeapBytes(text: string, extra: ExtraHeap): number {
  let bytes = text.length * (HEAP_BYTES_PER_CHARACTER + extra.perCharacter);
  const knownNames = new Set<string>();
  let lastString = '';

  let index = 0;
  while (index < text.length) {
    const character = text[index];
    const end = character === '"' ? indexAfterString(text, index) : index + 1;

    if (character === '{' || character === '[') {
      bytes += HEAP_BYTES_PER_OBJECT;
    } else if (character === ',') {
      bytes += HEAP_BYTES_PER_VALUE + extra.perValue;
    } else if (character === '"') {
      bytes += HEAP_BYTES_PER_VALUE;
      lastString = text.slice(index, end);
    } else if (character === ':') {
      if (!knownNames.has(lastString)) bytes += HEAP_BYTES_PER_NEW_NAME;
      if (knownNames.size < MAX_REMEMBERED_NAMES) knownNames.add(lastString);
      lastString = '';
    }
    index = end;
  }
  return bytes;
}

/** Returns the index after the closing quote of a JSON string. */
function indexAfterString(text: string, openingQuote: number): number {
  let quote = text.indexOf('"', openingQuote + 1);
  while (quote >= 0) {
    let backslashes = 0;
    while (text[quote - 1 - backslashes] === '\\') backslashes++;

    const isEscaped = backslashes % 2 === 1;
    if (!isEscaped) return quote + 1;
    quote = text.indexOf('"', quote + 1);
  }
  return text.length;
}

/** Returns the index of the comma or the brace that follows a field's value, or the text's length if there is none. */
function indexAfterValue(text: string, start: number): number {
  let depth = 0;
  let index = start;
  while (index < text.length) {
    const character = text[index];
    if (depth === 0 && (character === ',' || character === '}')) break;

    if (character === '{' || character === '[') depth++;
    else if (character === '}' || character === ']') depth--;
    index = character === '"' ? indexAfterString(text, index) : index + 1;
  }
  return index;
}

/**
 * Returns the text of one field's value in a JSON object, without parsing it, so that each number keeps its digits.
 * Undefined if the text is not one whole object, or lacks the field.
 */
export function textOfField(objectText: string, name: string): string | undefined {
  const text = objectText.trim();
  if (!text.startsWith('{')) return undefined;

  let valueText: string | undefined;
  let separator = 0;
  do {
    const nameStart = text.indexOf('"', separator);
    if (nameStart < 0) return undefined;
    const nameEnd = indexAfterString(text, nameStart);
    const colon = text.indexOf(':', nameEnd);
    if (colon < 0) return undefined;

    separator = indexAfterValue(text, colon + 1);
    if (isName(text.slice(nameStart, nameEnd), name)) valueText = text.slice(colon + 1, separator).trim();
  } while (text[separator] === ',');

  const isWholeObject = separator === text.length - 1;
  return isWholeObject ? valueText : undefined;
}

function isName(quotedName: string, name: string): boolean {
  const hasEscapes = quotedName.includes('\\');
  return hasEscapes ? parseScalar(quotedName) === name : quotedName === `"${name}"`;
}

/** Returns the string, number or boolean that a JSON text holds, and undefined for any other text. */
export function parseScalar(text: string | undefined): string | number | boolean | undefined {
  if (text === undefined || text.startsWith('{') || text.startsWith('[')) return undefined;
  try {
    return (JSON.parse(text) as string | number | boolean | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * Turns numbers into strings, so that parsing does not round them. Returns undefined if it has changed none.
 * @param text It must be valid JSON, because adding quotes could make invalid JSON valid.
 * @param stringFor Returns the string that replaces a number, or undefined to leave that number as it is.
 */
export function quoteNumbers(text: string, stringFor: (number: string) => string | undefined): string | undefined {
  const quoteOrNumber = /"|-?\d[\d.eE+-]*/g;
  const output = new TextBuffer();
  let copiedUpTo = 0;

  for (let match = quoteOrNumber.exec(text); match; match = quoteOrNumber.exec(text)) {
    const token = match[0];
    if (token === '"') {
      // The search continues after the string, whose digits are not numbers.
      quoteOrNumber.lastIndex = indexAfterString(text, match.index);
      continue;
    }

    const replacement = stringFor(token);
    if (replacement === undefined) continue;

    output.add(`${text.slice(copiedUpTo, match.index)}"${replacement}"`);
    copiedUpTo = match.index + token.length;
  }

  const hasQuotedNone = copiedUpTo === 0;
  if (hasQuotedNone) return undefined;
  output.add(text.slice(copiedUpTo));
  return output.take();
}
