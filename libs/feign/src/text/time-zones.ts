/** Captures the sign, hours, minutes and optional seconds of `GMT+05:30`. It does not match a bare `GMT`. */
const GMT_OFFSET = /GMT([+-])(\d+):(\d+)(?::(\d+))?/;

const DAY_MS = 86_400_000;

const offsetFormats = new Map<string, Intl.DateTimeFormat>();

/** Returns a format whose output ends with the zone's offset. Throws if there is no zone of that name. */
function offsetFormatOf(timeZone: string): Intl.DateTimeFormat {
  const cached = offsetFormats.get(timeZone);
  if (cached) return cached;

  const format = new Intl.DateTimeFormat('en-US', {
    timeZone: timeZone === 'local' ? undefined : timeZone,
    timeZoneName: 'longOffset',
  });
  offsetFormats.set(timeZone, format);
  return format;
}

/** Returns `UTC`, `local` or an IANA name such as `Europe/Paris`. Returns undefined if the text names no time zone. */
export function timeZoneNamed(text: string): string | undefined {
  const name = text.trim();
  if (name.toLowerCase() === 'utc') return 'UTC';
  if (name.toLowerCase() === 'local') return 'local';

  try {
    offsetFormatOf(name);
    return name;
  } catch {
    return undefined;
  }
}

/** Returns a date whose UTC fields hold the local time of the zone at that instant. */
export function wallClockOf(instant: Date, timeZone: string): Date {
  if (timeZone === 'UTC') return instant;
  return new Date(instant.getTime() + offsetMsAt(instant, timeZone));
}

/** The reverse of `wallClockOf`. A time that occurs twice gives the first, and one that is skipped moves ahead, as in Java. */
export function instantAtWallClock(wallClock: Date, timeZone: string): Date {
  if (timeZone === 'UTC') return wallClock;

  const time = wallClock.getTime();
  const offsetAt = (instant: number): number => offsetMsAt(new Date(instant), timeZone);
  const offsetBefore = offsetAt(time - DAY_MS);
  if (offsetAt(time - offsetBefore) === offsetBefore) return new Date(time - offsetBefore);

  const offsetAfter = offsetAt(time + DAY_MS);
  const isSkipped = offsetAt(time - offsetAfter) !== offsetAfter;
  return new Date(time - (isSkipped ? offsetBefore : offsetAfter));
}

function offsetMsAt(instant: Date, timeZone: string): number {
  const match = GMT_OFFSET.exec(offsetFormatOf(timeZone).format(instant));
  if (!match) return 0;

  const [, sign, hours, minutes, seconds = '0'] = match;
  const offsetMs = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  return sign === '-' ? -offsetMs : offsetMs;
}
