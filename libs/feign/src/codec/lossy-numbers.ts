/** The shortest number that a `number` cannot hold exactly has 16 digits. */
const DIGITS = 16;
/** A double is written with at most this many, so a longer fraction is surely none. */
const DIGITS_OF_A_DOUBLE = 17;
const TOKEN = /\d[\d.]*(?:[eE][+-]?\d+)?/y;

const isInNumber = (code: number): boolean => (code >= 48 && code <= 57) || code === 46;
const digitsOf = (token: string): string => token.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '');

export type LossyNumber = 'integer' | 'fraction';

/** What a JSON number is, if a `number` would change it. A trailing zero is no change. */
export function lossOf(token: string): LossyNumber | undefined {
  if (token.length < DIGITS) return undefined;
  const value = Number(token);
  if (/^-?\d+$/.test(token)) return Number.isSafeInteger(value) ? undefined : 'integer';
  const text = String(value);
  return text === token || digitsOf(text) === digitsOf(token) ? undefined : 'fraction';
}

/**
 * Whether the text may hold such a number outside a string. It reads little more than every 16th character.
 * @param doubles How many fractions to examine that may be mere doubles. That is slow for a reply full of them.
 */
export function mayHoldLossy(text: string, wanted: Record<LossyNumber, boolean>, doubles: number): boolean {
  for (let at = DIGITS - 1; at < text.length; at += DIGITS) {
    if (!isInNumber(text.charCodeAt(at))) continue;
    let start = at;
    while (isInNumber(text.charCodeAt(start - 1))) start--;
    let isFraction = false;
    for (at = start; isInNumber(text.charCodeAt(at)); at++) isFraction ||= text[at] === '.';
    if (at - start < DIGITS || !/^[\s:,[-]?$/.test(text.charAt(start - 1))) continue;
    let first = start;
    while (text[first] === '0' || text[first] === '.') first++;
    const mayBeDouble = isFraction && at - first <= DIGITS_OF_A_DOUBLE + (first === start ? 1 : 0);
    if (mayBeDouble && (!wanted.fraction || doubles-- <= 0)) continue;
    TOKEN.lastIndex = start;
    const loss = lossOf(TOKEN.exec(text)?.[0] ?? '');
    if (loss && wanted[loss]) return true;
  }
  return false;
}
