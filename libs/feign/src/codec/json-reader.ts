import { randomBytes } from 'node:crypto';
import { parseJson, quoteNumbers, requireHeapForJson } from './json-text.js';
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

const START_OF_OBJECT_OR_ARRAY = /^\s*[[{]/;

export function startsLikeObjectOrArray(text: string): boolean {
  return START_OF_OBJECT_OR_ARRAY.test(text);
}

export type JsonParser = Pick<JsonReader, 'parse'>;

/** Parses the JSON of one method, and keeps big numbers exact if `bigIntegers` or `bigDecimals` say so. */
export class JsonReader {
  /**
   * The kinds of lossy number to look for. If the settings round a kind, finding it only causes a warning, so the
   * search for that kind stops after the first warning.
   */
  readonly #looksFor: Record<LossyKind, boolean>;

  /** @param warn Without it, numbers that the settings round are not looked for. */
  constructor(
    private readonly settings: BigNumbers,
    private readonly warn: ((message: string) => void) | undefined,
  ) {
    const warns = warn !== undefined;
    this.#looksFor = {
      integer: warns || settings.bigIntegers !== 'number',
      fraction: warns || settings.bigDecimals !== 'number',
    };
  }

  parse(text: string): unknown {
    requireHeapForJson(text);

    if (!this.#looksFor.integer && !this.#looksFor.fraction) return parseJson(text);
    const maxFractions = this.settings.bigDecimals === 'number' ? FRACTION_SAMPLE_SIZE : Infinity;
    if (mayHoldLossyNumber(text, this.#looksFor, maxFractions)) return this.#parseWithLossyNumbers(text);
    return parseJson(text);
  }

  #parseWithLossyNumbers(text: string): unknown {
    // This parse only validates the original text, because adding quotes could make invalid JSON valid. The result is
    // discarded, so that two parsed copies are never in memory together.
    parseJson(text);

    const warnings: string[] = [];
    // The callback returns the text to put in quotes in place of a number, or undefined to leave the number as it is.
    const quotedText = quoteNumbers(text, (digits) => {
      const kind = lossyKindOf(digits);
      if (!kind) return undefined;

      const mode = kind === 'integer' ? this.settings.bigIntegers : this.settings.bigDecimals;
      if (mode === 'bigint') return BIGINT_PREFIX + digits;
      if (mode === 'string') return digits;

      // The mode is `number`, so the number stays unquoted and is rounded. Each kind is warned of once.
      if (this.#looksFor[kind]) warnings.push(ROUNDING_WARNINGS[kind]);
      this.#looksFor[kind] = false;
      return undefined;
    });
    if (warnings.length > 0) this.warn?.(warnings.join(' Also, '));

    const hasQuotedNothing = quotedText === undefined;
    if (hasQuotedNothing) return parseJson(text);
    const value = parseJson(quotedText);
    return this.settings.bigIntegers === 'bigint' ? reviveBigIntegers(value) : value;
  }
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
