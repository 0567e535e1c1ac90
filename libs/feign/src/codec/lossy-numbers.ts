/** A JSON number is lossy if a JavaScript `number` cannot hold it exactly, as with `9007199254740993`. */
export type LossyKind = 'integer' | 'fraction';

/** The shortest lossy number has 16 digits. */
const MIN_LOSSY_LENGTH = 16;
/** A double is printed with at most this many significant digits, so a longer fraction cannot come from one. */
const MAX_DOUBLE_DIGITS = 17;

const CODE_OF_POINT = 46;
const CODE_OF_ZERO = 48;
const CODE_OF_NINE = 57;

const INTEGER = /^-?\d+$/;
/** Matches a number such as `1.5e-7`, exactly at `lastIndex`. */
const UNSIGNED_NUMBER = /\d[\d.]*(?:[eE][+-]?\d+)?/y;
/** Matches a character that can come before the digits of a JSON number, or `''` for the start of the text. */
const BEFORE_NUMBER = /^[\s:,[-]?$/;
const EXPONENT_OR_NON_DIGIT = /[eE].*|\D/g;
/** The look-behind keeps the search from starting again at each zero of a long run. */
const OUTER_ZEROS = /^0+|(?<!0)0+$/g;

/** Returns the kind of a JSON number if it is lossy, and undefined if not. Dropping a trailing zero is no loss. */
export function lossyKindOf(token: string): LossyKind | undefined {
  if (token.length < MIN_LOSSY_LENGTH) return undefined;

  const value = Number(token);
  if (INTEGER.test(token)) return Number.isSafeInteger(value) ? undefined : 'integer';

  const printed = String(value);
  const isExact = printed === token || significantDigits(printed) === significantDigits(token);
  return isExact ? undefined : 'fraction';
}

/** Returns `'125'` for `'-0.01250e3'`. */
function significantDigits(token: string): string {
  return token.replace(EXPONENT_OR_NON_DIGIT, '').replace(OUTER_ZEROS, '');
}

/**
 * Whether JSON text may hold a lossy number of a kind in `looksFor`. Such a number has at least 16 characters, so
 * it is enough to read every 16th character, and to look closer wherever that is a digit.
 * @param maxFractions The limit for examining fractions that are short enough to be ordinary doubles. A response may
 *   be full of those, and examining them all would be slow.
 */
export function mayHoldLossyNumber(text: string, looksFor: Record<LossyKind, boolean>, maxFractions: number): boolean {
  let examinedFractions = 0;

  for (let index = MIN_LOSSY_LENGTH - 1; index < text.length; index += MIN_LOSSY_LENGTH) {
    if (!isDigitOrPoint(text, index)) continue;

    const start = startOfDigits(text, index);
    const end = endOfDigits(text, index);
    // The next step is taken from the end of this number.
    index = end;

    if (end - start < MIN_LOSSY_LENGTH) continue;
    const canStartNumber = BEFORE_NUMBER.test(text.charAt(start - 1));
    if (!canStartNumber) continue;

    if (mayBeOrdinaryDouble(text, start, end)) {
      if (!looksFor.fraction || examinedFractions >= maxFractions) continue;
      examinedFractions++;
    }

    const kind = lossyKindOf(numberAt(text, start));
    if (kind && looksFor[kind]) return true;
  }
  return false;
}

function isDigitOrPoint(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return (code >= CODE_OF_ZERO && code <= CODE_OF_NINE) || code === CODE_OF_POINT;
}

function startOfDigits(text: string, index: number): number {
  let start = index;
  while (isDigitOrPoint(text, start - 1)) start--;
  return start;
}

function endOfDigits(text: string, index: number): number {
  let end = index;
  while (isDigitOrPoint(text, end)) end++;
  return end;
}

/** Whether the digits from `start` to `end` are a fraction that is short enough to be a printed double. */
function mayBeOrdinaryDouble(text: string, start: number, end: number): boolean {
  if (!hasPoint(text, start, end)) return false;

  let firstSignificant = start;
  while (text[firstSignificant] === '0' || text[firstSignificant] === '.') firstSignificant++;

  // In `12.5` the point is among the significant digits, and adds to their length. In `0.125` it was skipped.
  const includesPoint = firstSignificant === start;
  const maxLength = includesPoint ? MAX_DOUBLE_DIGITS + 1 : MAX_DOUBLE_DIGITS;
  return end - firstSignificant <= maxLength;
}

function hasPoint(text: string, start: number, end: number): boolean {
  for (let index = start; index < end; index++) {
    if (text.charCodeAt(index) === CODE_OF_POINT) return true;
  }
  return false;
}

function numberAt(text: string, start: number): string {
  UNSIGNED_NUMBER.lastIndex = start;
  return UNSIGNED_NUMBER.exec(text)?.[0] ?? '';
}
