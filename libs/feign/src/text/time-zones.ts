const formats = new Map<string, Intl.DateTimeFormat>();

/** Throws for a name that is no zone's. */
function formatIn(timeZone: string): Intl.DateTimeFormat {
  const options = { timeZone: timeZone === 'local' ? undefined : timeZone, timeZoneName: 'longOffset' } as const;
  if (!formats.has(timeZone)) formats.set(timeZone, new Intl.DateTimeFormat('en-US', options));
  return formats.get(timeZone)!;
}

/** `UTC`, `local` or an IANA name; undefined for anything else. */
export function timeZoneNamed(text: string): string | undefined {
  const name = text.trim();
  if (/^(utc|local)$/i.test(name)) return /^utc$/i.test(name) ? 'UTC' : 'local';
  try {
    formatIn(name);
    return name;
  } catch {
    return undefined;
  }
}

/** A date whose UTC fields are what the clocks of the zone show at that instant. */
export function wallClockOf(instant: Date, timeZone: string): Date {
  if (timeZone === 'UTC') return instant;
  const offset = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(formatIn(timeZone).format(instant));
  const [, sign, hours = 0, minutes = 0, seconds = 0] = offset ?? [];
  const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  return new Date(instant.getTime() + (sign === '-' ? -size : size));
}
