import { types } from 'node:util';
import { parseDatePattern } from './date-pattern.js';
import { wallClockOf } from './time-zones.js';
import { kindOf } from './values.js';

/** Writes a date as text. If the format has no offset, the text is the local time in `timeZone`. */
export type DateWriter = ((value: unknown, timeZone?: string) => string) & { readonly takesTimeZone: true };

/** Captures the day, the time and the offset of `2026-01-31T09:30:00+01:00`. Only the day is required. */
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;

interface IsoDate {
  readonly date: Date;
  readonly hasTime: boolean;
  readonly hasOffset: boolean;
}

/** Parses ISO 8601 text, and returns undefined for any other value. Text without an offset is read as UTC. */
function parseIsoDate(value: unknown): IsoDate | undefined {
  if (typeof value !== 'string') return undefined;
  const match = ISO_DATE.exec(value);
  if (!match) return undefined;

  const [, day, time, offset] = match;
  if (!isCalendarDay(day!)) return undefined;

  const hasTime = time !== undefined;
  const hasOffset = offset !== undefined;
  const text = hasTime && !hasOffset ? `${value}Z` : value;
  return { date: new Date(text), hasTime, hasOffset };
}

/** Tells whether a day such as `2026-02-30` exists. `Date` alone would take that one for a day in March. */
function isCalendarDay(day: string): boolean {
  const date = new Date(day);
  return isValidDate(date) && date.toISOString().startsWith(day);
}

function isValidDate(value: unknown): value is Date {
  return types.isDate(value) && !Number.isNaN(value.getTime());
}

function notADateError(value: unknown): Error {
  return new Error(`it is ${kindOf(value)}, not a Date`);
}

/**
 * Returns the instant that a `Date` or ISO 8601 text stands for, and throws for any other value. It also refuses a time
 * without an offset, because that is a different instant in each time zone.
 */
export function dateOf(value: unknown): Date {
  const iso = parseIsoDate(value);
  const isAmbiguous = iso !== undefined && iso.hasTime && !iso.hasOffset;
  const date = iso ? iso.date : value;
  if (isAmbiguous || !isValidDate(date)) throw notADateError(value);
  return date;
}

/** Returns a date whose UTC fields hold the value's local time in `timeZone`. */
export function localDateOf(value: unknown, timeZone: string): Date {
  const iso = parseIsoDate(value);
  const date = iso ? iso.date : value;
  if (!isValidDate(date)) throw notADateError(value);

  // Text without an offset already is a local time, so it is not shifted.
  if (iso && !iso.hasOffset) return date;
  return wallClockOf(date, timeZone);
}

/** Tells whether text is ISO 8601 that must not be sent unchanged: it has an offset, or its day does not exist. */
function needsParsing(text: string): boolean {
  if (!ISO_DATE.test(text)) return false;
  const iso = parseIsoDate(text);
  return iso === undefined || iso.hasOffset;
}

/**
 * Compiles a Java date pattern, such as `yyyy-MM-dd'T'HH:mm`, and throws if it has an unsupported letter. The writer
 * returns text unchanged if the text already has the pattern's form.
 * @param alsoAsIs Matches other text to leave unchanged, because the service accepts it for this pattern too.
 */
export function compileDatePattern(pattern: string, alsoAsIs?: RegExp): DateWriter {
  const parts = parseDatePattern(pattern);
  const hasOffset = parts.some((part) => part.isOffset);
  const outputSource = parts.map((part) => part.regexSource).join('');
  const outputPattern = new RegExp(`^${outputSource}$`);

  function isAlreadyFormatted(text: string): boolean {
    if (needsParsing(text)) return false;
    if (outputPattern.test(text)) return true;
    return alsoAsIs?.test(text) ?? false;
  }

  function write(value: unknown, timeZone = 'UTC'): string {
    if (typeof value === 'string' && isAlreadyFormatted(value)) return value;

    // A pattern with an offset is always written in UTC, so `timeZone` applies only to a pattern without one.
    const date = hasOffset ? dateOf(value) : localDateOf(value, timeZone);
    return parts.map((part) => part.write(date)).join('');
  }

  return Object.assign(write, { takesTimeZone: true as const });
}
