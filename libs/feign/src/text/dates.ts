import { types } from 'node:util';
import { wallClockOf } from './time-zones.js';
import { kindOf } from './values.js';

/** Writes a date. One that has no offset to show is written as the clocks of `timeZone` show it. */
export type DateWriter = ((value: unknown, timeZone?: string) => string) & { readonly takesTimeZone: true };

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;

/** Reads ISO 8601 text. Without an offset, it is read as UTC. */
function parse(value: unknown): { date: unknown; isLocal?: boolean; hasTime?: boolean } {
  const [text, day, time, offset] = (typeof value === 'string' && ISO_DATE.exec(value)) || [];
  // `Date` would take February 30 for a day in March.
  if (!day || !new Date(day).toJSON()?.startsWith(day)) return { date: value };
  return { date: new Date(time && !offset ? `${text}Z` : text!), isLocal: !offset, hasTime: !!time };
}

function valid(date: unknown, value: unknown): Date {
  if (types.isDate(date) && !Number.isNaN(date.getTime())) return date;
  throw new Error(`it is ${kindOf(value)}, not a Date`);
}

/** A valid `Date`, or ISO 8601 text that says the same in every time zone. */
export function dateOf(value: unknown): Date {
  const { date, isLocal, hasTime } = parse(value);
  return valid(isLocal && hasTime ? value : date, value);
}

/** A date whose UTC fields are the ones to write. Text without an offset already is a day or a time on the clock. */
export function localDateOf(value: unknown, timeZone: string): Date {
  const { date, isLocal } = parse(value);
  return wallClockOf(valid(date, value), isLocal ? 'UTC' : timeZone);
}

const padded = (read: (date: Date) => number) => (count: number) => (date: Date) =>
  String(read(date)).padStart(count, '0');
const named = (field: 'month' | 'weekday', count: number) => (date: Date) =>
  date.toLocaleString('en-US', { timeZone: 'UTC', [field]: count > 3 ? 'long' : 'short' });
const year = (count: number) => padded((date) => date.getUTCFullYear() % (count === 2 ? 100 : Infinity))(count);
const offset = (count: number) => () => ['+00', '+0000', '+00:00', '+0000', '+00:00'][count - 1]!;

/** The letters of Java's `DateTimeFormatter`, each with its greatest count. Names are English. */
const LETTERS: Readonly<Record<string, [most: number, compile: (count: number) => (date: Date) => string]>> = {
  y: [9, year],
  u: [9, year],
  M: [4, (count) => (count > 2 ? named('month', count) : padded((date) => date.getUTCMonth() + 1)(count))],
  d: [2, padded((date) => date.getUTCDate())],
  E: [4, (count) => named('weekday', count)],
  a: [1, () => (date) => (date.getUTCHours() < 12 ? 'AM' : 'PM')],
  H: [2, padded((date) => date.getUTCHours())],
  h: [2, padded((date) => date.getUTCHours() % 12 || 12)],
  m: [2, padded((date) => date.getUTCMinutes())],
  s: [2, padded((date) => date.getUTCSeconds())],
  S: [9, (count) => (date) => date.toISOString().slice(-4, -1).padEnd(count, '0').slice(0, count)],
  X: [5, () => () => 'Z'],
  x: [5, offset],
  Z: [3, () => offset(2)],
};

/** What one piece of a pattern writes, as a regular expression. */
function shapeOf(piece: string, letter: string | undefined): string {
  if (letter === undefined) return piece.replace(/\W/g, '\\$&');
  if (/[XxZ]/.test(letter)) return String.raw`(?:Z|[+-]\d\d(?::?\d\d)?)`;
  if (/^(E|a|MMM)/.test(piece)) return '[A-Za-z]+';
  return piece.length > 1 || letter === 'S' ? `\\d{${piece.length}}` : '\\d+';
}

/**
 * Compiles a Java date pattern, such as `yyyy-MM-dd'T'HH:mm`. Throws at a letter that it cannot write. Text that is
 * already in the pattern's form stays as it is.
 * @param alsoAsIs More text that the service reads under this pattern.
 */
export function compileDatePattern(pattern: string, alsoAsIs?: RegExp): DateWriter {
  const pieces = [...pattern.matchAll(/''|'((?:[^']|'')+)'|([A-Za-z])\2*|[^]/g)].map(([whole, quoted, letter]) => {
    const [most = 0, compile] = LETTERS[letter ?? ''] ?? [];
    if (whole.length <= most) return { letter, shape: shapeOf(whole, letter), write: compile!(whole.length) };
    if (letter || /^['[\]{}#]$/.test(whole)) {
      throw new Error(`the date pattern '${pattern}' has ${whole}, which cannot be written. Give @Format a function`);
    }
    const literal = (quoted ?? whole).replaceAll("''", "'");
    return { letter, shape: shapeOf(literal, undefined), write: () => literal };
  });
  const form = new RegExp(`^${pieces.map(({ shape }) => shape).join('')}$`);
  const hasOffset = pieces.some(({ letter = '' }) => /[XxZ]/.test(letter));

  function write(value: unknown, timeZone = 'UTC'): string {
    if (typeof value === 'string') {
      const { date, isLocal } = parse(value);
      const isReadable = isLocal || (date === value && !ISO_DATE.test(value));
      if (isReadable && (form.test(value) || alsoAsIs?.test(value))) return value;
    }
    const date = hasOffset ? dateOf(value) : localDateOf(value, timeZone);
    return pieces.map((piece) => piece.write(date)).join('');
  }
  return Object.assign(write, { takesTimeZone: true as const });
}
