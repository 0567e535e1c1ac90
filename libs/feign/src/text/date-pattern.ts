/** One part of a pattern of Java's `DateTimeFormatter`: a field such as `yyyy`, or literal text. */
export interface DatePatternPart {
  /** Writes this part from the UTC fields of the date. */
  readonly write: (date: Date) => string;
  /** The source of a regular expression that matches text in the form of this part. */
  readonly regexSource: string;
  readonly isOffset: boolean;
}

interface Field {
  /** How often the field's letter may be repeated. */
  readonly maxCount: number;
  /** `count` is how often the letter is repeated: 4 for `yyyy`. */
  readonly write: (date: Date, count: number) => string;
}

/** How `x` to `xxxxx` write the offset of UTC. */
const UTC_OFFSETS = ['+00', '+0000', '+00:00', '+0000', '+00:00'];

/** The supported fields, by their letter. The offset fields `X`, `x` and `Z` always write the offset of UTC. */
const FIELDS: Readonly<Record<string, Field>> = {
  y: { maxCount: 9, write: writeYear },
  u: { maxCount: 9, write: writeYear },
  M: { maxCount: 4, write: writeMonth },
  d: { maxCount: 2, write: (date, count) => padWithZeros(date.getUTCDate(), count) },
  E: { maxCount: 4, write: (date, count) => writeEnglishName(date, 'weekday', count) },
  a: { maxCount: 1, write: (date) => (date.getUTCHours() < 12 ? 'AM' : 'PM') },
  H: { maxCount: 2, write: (date, count) => padWithZeros(date.getUTCHours(), count) },
  h: { maxCount: 2, write: writeHourOfAmPm },
  m: { maxCount: 2, write: (date, count) => padWithZeros(date.getUTCMinutes(), count) },
  s: { maxCount: 2, write: (date, count) => padWithZeros(date.getUTCSeconds(), count) },
  S: { maxCount: 9, write: writeFractionOfSecond },
  X: { maxCount: 5, write: () => 'Z' },
  x: { maxCount: 5, write: (_date, count) => UTC_OFFSETS[count - 1]! },
  Z: { maxCount: 3, write: () => '+0000' },
};

const OFFSET_LETTERS = ['X', 'x', 'Z'];

/** Matches `Z`, `+01`, `+0100` or `+01:00`. */
const OFFSET_REGEX_SOURCE = String.raw`(?:Z|[+-]\d\d(?::?\d\d)?)`;

/** Java gives these characters a meaning that is not supported here. A quote is among them if it is never closed. */
const RESERVED_CHARACTERS = ["'", '[', ']', '{', '}', '#'];

/** Matches an escaped quote (`''`), quoted text (`'T'`), a repeated letter (`yyyy`), or any other character. */
const TOKEN = /''|'(?<quoted>(?:[^']|'')+)'|(?<letter>[A-Za-z])\k<letter>*|[^]/g;
const NON_WORD_CHARACTER = /\W/g;

/** Splits a pattern such as `yyyy-MM-dd'T'HH:mm` into its parts. Throws if one of them is not supported. */
export function parseDatePattern(pattern: string): DatePatternPart[] {
  const parts: DatePatternPart[] = [];
  for (const match of pattern.matchAll(TOKEN)) {
    const token = match[0];
    const { quoted, letter } = match.groups!;
    const part = letter ? fieldPart(letter, token.length) : literalPart(token, quoted);
    if (!part) {
      throw new Error(`the date pattern '${pattern}' has ${token}, which cannot be written. Give @Format a function`);
    }
    parts.push(part);
  }
  return parts;
}

function fieldPart(letter: string, count: number): DatePatternPart | undefined {
  const field = FIELDS[letter];
  if (!field || count > field.maxCount) return undefined;

  return {
    write: (date) => field.write(date, count),
    regexSource: regexSourceOfField(letter, count),
    isOffset: OFFSET_LETTERS.includes(letter),
  };
}

function literalPart(token: string, quoted: string | undefined): DatePatternPart | undefined {
  if (RESERVED_CHARACTERS.includes(token)) return undefined;

  const text = (quoted ?? token).replaceAll("''", "'");
  return { write: () => text, regexSource: text.replace(NON_WORD_CHARACTER, '\\$&'), isOffset: false };
}

function regexSourceOfField(letter: string, count: number): string {
  if (OFFSET_LETTERS.includes(letter)) return OFFSET_REGEX_SOURCE;

  const isWord = letter === 'E' || letter === 'a' || (letter === 'M' && count > 2);
  if (isWord) return '[A-Za-z]+';

  const hasFixedWidth = count > 1 || letter === 'S';
  return hasFixedWidth ? `\\d{${count}}` : '\\d+';
}

function padWithZeros(value: number, width: number): string {
  return String(value).padStart(width, '0');
}

function writeYear(date: Date, count: number): string {
  const year = date.getUTCFullYear();
  return padWithZeros(count === 2 ? year % 100 : year, count);
}

function writeMonth(date: Date, count: number): string {
  if (count > 2) return writeEnglishName(date, 'month', count);
  return padWithZeros(date.getUTCMonth() + 1, count);
}

function writeEnglishName(date: Date, field: 'month' | 'weekday', count: number): string {
  return date.toLocaleString('en-US', { timeZone: 'UTC', [field]: count > 3 ? 'long' : 'short' });
}

function writeHourOfAmPm(date: Date, count: number): string {
  const hour = date.getUTCHours() % 12;
  return padWithZeros(hour > 0 ? hour : 12, count);
}

function writeFractionOfSecond(date: Date, count: number): string {
  // ISO text ends with the milliseconds and a `Z`, as in `.042Z`.
  const milliseconds = date.toISOString().slice(-4, -1);
  return milliseconds.padEnd(count, '0').slice(0, count);
}
