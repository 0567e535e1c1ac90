import { randomBytes } from 'node:crypto';
import { TextBuffer } from '../http/byte-buffer.js';
import { messageOf } from '../http/errors.js';
import { HEAP_BUDGET, requireHeap } from '../text/heap.js';
import { type LossyKind, lossyKindOf, mayHoldLossyNumber } from './lossy-numbers.js';

export interface BigNumbers {
  readonly bigIntegers: 'number' | 'string' | 'bigint';
  readonly bigDecimals: 'number' | 'string';
}

const ROUNDING_WARNINGS = {
  integer:
    "an integer in the reply is too large for a number and was rounded. Set bigIntegers to 'string' or 'bigint'.",
  fraction: "a fraction in the reply has more digits than a number holds and was rounded. Set bigDecimals to 'string'.",
};
/** If fractions are examined only for a warning, this many of each response are enough. */
const FRACTION_SAMPLE_SIZE = 64;

/** Marks a quoted integer that is to become a `bigint`. It is random, so no string in a response starts with it. */
const BIGINT_PREFIX = randomBytes(9).toString('base64');
const NO_PREFIX = '';

// These are estimates of the heap that JSON takes once it is parsed.
const HEAP_BYTES_PER_CHARACTER = 2;
const HEAP_BYTES_PER_OBJECT = 56;
const HEAP_BYTES_PER_VALUE = 12;
const WORST_HEAP_BYTES_PER_CHARACTER = 32;

const START_OF_OBJECT_OR_ARRAY = /^\s*[[{]/;
const ERROR_POSITION = / at position \d+/;

export function startsLikeObjectOrArray(text: string): boolean {
  return START_OF_OBJECT_OR_ARRAY.test(text);
}

/** Parses the JSON of one method, and keeps big numbers exact if `bigIntegers` or `bigDecimals` say so. */
export class JsonReader {
  /**
   * The kinds of lossy number to look for. If the settings round a kind, finding it only causes a warning, so the
   * search for that kind stops after the first warning.
   */
  readonly #looksFor = { integer: true, fraction: true };

  constructor(
    private readonly settings: BigNumbers,
    private readonly warn: (message: string) => void,
  ) {}

  parse(text: string): unknown {
    const mayExceedHeap = text.length * WORST_HEAP_BYTES_PER_CHARACTER > HEAP_BUDGET;
    if (mayExceedHeap) requireHeap(estimateHeapBytes(text), 'its JSON');

    const maxFractions = this.settings.bigDecimals === 'number' ? FRACTION_SAMPLE_SIZE : Infinity;
    if (mayHoldLossyNumber(text, this.#looksFor, maxFractions)) return this.#parseWithLossyNumbers(text);
    return parseJson(text);
  }

  #parseWithLossyNumbers(text: string): unknown {
    // This parse only validates the original text, because adding quotes could make invalid JSON valid. The result is
    // discarded, so that two parsed copies are never in memory together.
    parseJson(text);

    const warnings: string[] = [];
    const quotedText = quoteLossyNumbers(text, (kind) => {
      const mode = kind === 'integer' ? this.settings.bigIntegers : this.settings.bigDecimals;
      if (mode === 'bigint') return BIGINT_PREFIX;
      if (mode === 'string') return NO_PREFIX;

      // The mode is `number`, so the number stays unquoted and is rounded. Each kind is warned of once.
      if (this.#looksFor[kind]) warnings.push(ROUNDING_WARNINGS[kind]);
      this.#looksFor[kind] = false;
      return undefined;
    });
    if (warnings.length > 0) this.warn(warnings.join(' Also, '));

    if (quotedText === undefined) return parseJson(text);
    const value = parseJson(quotedText);
    return this.settings.bigIntegers === 'bigint' ? reviveBigIntegers(value) : value;
  }
}

function parseJson(text: string): unknown {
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
function estimateHeapBytes(text: string): number {
  let bytes = text.length * HEAP_BYTES_PER_CHARACTER;
  let index = 0;
  while (index < text.length) {
    const character = text[index];
    if (character === '{' || character === '[') bytes += HEAP_BYTES_PER_OBJECT;
    else if (character === ',' || character === '"') bytes += HEAP_BYTES_PER_VALUE;

    index = character === '"' ? indexAfterString(text, index) : index + 1;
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

/**
 * Puts quotes around the numbers in valid JSON that parsing would round. Returns undefined if it has quoted none.
 * @param prefixFor Returns the text to put before the digits, or undefined to leave the number unquoted.
 */
function quoteLossyNumbers(text: string, prefixFor: (kind: LossyKind) => string | undefined): string | undefined {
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

    const kind = lossyKindOf(token);
    const prefix = kind ? prefixFor(kind) : undefined;
    if (prefix === undefined) continue;

    output.add(`${text.slice(copiedUpTo, match.index)}"${prefix}${token}"`);
    copiedUpTo = match.index + token.length;
  }

  const hasQuotedNone = copiedUpTo === 0;
  if (hasQuotedNone) return undefined;
  output.add(text.slice(copiedUpTo));
  return output.take();
}

/** Turns each string with `BIGINT_PREFIX` into a `bigint`. It loops, because JSON can nest too deep for recursion. */
function reviveBigIntegers(root: unknown): unknown {
  // The root gets a parent, so that it can be replaced like any other value.
  const holder = { root };
  const pending: object[] = [holder];

  while (pending.length > 0) {
    const parent = pending.pop() as Record<string, unknown>;
    const keys = Array.isArray(parent) ? parent.keys() : Object.keys(parent);
    for (const key of keys) {
      const value = parent[key];
      if (typeof value === 'object' && value !== null) {
        pending.push(value);
      } else if (typeof value === 'string' && value.startsWith(BIGINT_PREFIX)) {
        parent[key] = BigInt(value.slice(BIGINT_PREFIX.length));
      }
    }
  }
  return holder.root;
}
