import { instantAtWallClock } from './time-zones.js';

/** Matches what `toISOString` writes, with or without the milliseconds. */
const USUAL_FORM =
  /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z$/;
const DAYS_OF_EVERY_MONTH = 28;
const CODE_OF_ZERO = 48;

const DAY = /(?<day>(?:\d{4}|[+-]\d{6})-\d\d-\d\d)/.source;
const TIME = /(?<time>\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)/.source;
const OFFSET = /(?<offset>Z|(?<hours>[+-]\d\d)(?::?(?<minutes>\d\d))?)/.source;
/** Java's `ZonedDateTime` writes a name such as `[Europe/Oslo]` after the offset. */
const ZONE_NAME = /\[[\w/+:-]{1,64}]/.source;
const ISO_8601 = new RegExp(`^${DAY}(?:T${TIME}(?:${OFFSET}(?:${ZONE_NAME})?)?)?$`);

/**
 * Reads ISO 8601 text from a response, and returns undefined for any other text. Text without an offset is the local
 * time in `timeZone`, and a day without a time is its midnight.
 */
export function parseInstant(text: string, timeZone: string): Date | undefined {
  if (USUAL_FORM.test(text)) return parseUsualForm(text);

  const date = parseAnyForm(text, timeZone);
  return date && !Number.isNaN(date.getTime()) ? date : undefined;
}

function numberBetween(text: string, start: number, end: number): number {
  let number = 0;
  for (let index = start; index < end; index++) number = number * 10 + text.charCodeAt(index) - CODE_OF_ZERO;
  return number;
}

/** A response may have thousands of dates, and this is quicker than `new Date(text)`. */
function parseUsualForm(text: string): Date | undefined {
  const year = numberBetween(text, 0, 4);
  const month = numberBetween(text, 5, 7);
  const day = numberBetween(text, 8, 10);
  const hours = numberBetween(text, 11, 13);
  const minutes = numberBetween(text, 14, 16);
  const seconds = numberBetween(text, 17, 19);
  const milliseconds = numberBetween(text, 20, text.length - 1);

  const date = new Date(Date.UTC(year, month - 1, day, hours, minutes, seconds, milliseconds));
  return day <= DAYS_OF_EVERY_MONTH || date.getUTCDate() === day ? date : undefined;
}

function parseAnyForm(text: string, timeZone: string): Date | undefined {
  const parts = ISO_8601.exec(text)?.groups;
  if (!parts) return undefined;
  const { day, time = '00:00', offset, hours, minutes = '00' } = parts;

  // `Date` would take February 30 for a day in March.
  const dayOfMonth = Number(day!.slice(-2));
  const mayNotExist = dayOfMonth > DAYS_OF_EVERY_MONTH;
  if (mayNotExist && new Date(`${day}T00:00Z`).getUTCDate() !== dayOfMonth) return undefined;

  if (hours !== undefined) return new Date(`${day}T${time}${hours}:${minutes}`);
  const wallClock = new Date(`${day}T${time}Z`);
  return offset === 'Z' || Number.isNaN(wallClock.getTime()) ? wallClock : instantAtWallClock(wallClock, timeZone);
}
