import { types } from 'node:util';
import { kindOf } from './values.js';

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

/** A valid `Date`, or ISO 8601 text that says the same in every time zone. */
export function dateOf(value: unknown): Date {
  const [, day] = (typeof value === 'string' && ISO_DATE.exec(value)) || [];
  // `Date` would take February 30 for a day in March.
  const date = day && new Date(day).toJSON()?.startsWith(day) ? new Date(value as string) : value;
  if (types.isDate(date) && !Number.isNaN(date.getTime())) return date;
  throw new Error(`it is ${kindOf(value)}, not a Date`);
}

const padded = (read: (date: Date) => number) => (count: number) => (date: Date) =>
  String(read(date)).padStart(count, '0');
const named = (field: 'month' | 'weekday', count: number) => (date: Date) =>
  date.toLocaleString('en-US', { timeZone: 'UTC', [field]: count > 3 ? 'long' : 'short' });
const year = (count: number) => padded((date) => date.getUTCFullYear() % (count === 2 ? 100 : Infinity))(count);
const offset = (count: number) => () => ['+00', '+0000', '+00:00', '+0000', '+00:00'][count - 1]!;

/** The letters of Java's `DateTimeFormatter`, each with its greatest count. Times are UTC, and names are English. */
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

/** Compiles a Java date pattern, such as `yyyy-MM-dd'T'HH:mm`. Throws at a letter that it cannot write. */
export function compileDatePattern(pattern: string): (value: unknown) => string {
  const parts = [...pattern.matchAll(/''|'((?:[^']|'')+)'|([A-Za-z])\2*|[^]/g)].map(([whole, quoted, letter]) => {
    const [most = 0, compile] = LETTERS[letter ?? ''] ?? [];
    if (whole.length <= most) return compile!(whole.length);
    if (letter || /^['[\]{}#]$/.test(whole)) {
      throw new Error(`the date pattern '${pattern}' has ${whole}, which cannot be written. Give @Format a function`);
    }
    return () => (quoted ?? whole).replaceAll("''", "'");
  });
  return (value) => {
    const date = dateOf(value);
    return parts.map((part) => part(date)).join('');
  };
}
