const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES_PER_UNIT: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };

/** The longest delay of a timer, in milliseconds. Node fires a timer with a longer delay at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Captures the amount and the optional unit of `1.5 mb`. */
const AMOUNT_AND_UNIT = /^(\d+(?:\.\d+)?) *([a-z]{0,3})$/;

/** Captures the days, hours, minutes and seconds of `P1DT2H3M4.5S`, each with its letter. Any of them may be absent. */
const ISO_DURATION = /^P(?=.)(\d+D)?(?:T(?=.)(\d+H)?(\d+M)?([\d.]+S)?)?$/i;

/** Converts a number, or text such as `2s`, to the base unit of `factors`. Returns NaN if it is negative or invalid. */
function parseQuantity(value: number | string, factors: Record<string, number>): number {
  if (typeof value === 'number') return value >= 0 ? value : NaN;

  const match = AMOUNT_AND_UNIT.exec(value.trim().toLowerCase());
  if (!match) return NaN;

  const [, amount, unit] = match;
  if (!unit) return Number(amount);

  // `kib` is another spelling of `kb`, and so on.
  const factor = factors[unit.replace('ib', 'b')];
  return factor === undefined ? NaN : Number(amount) * factor;
}

/**
 * Returns the milliseconds of a number, or of text such as `500ms`, `2s`, `1m` or `PT2S`. Returns NaN for anything
 * else, and for a duration that is too long for a timer.
 */
export function parseDuration(value: number | string): number {
  const iso = ISO_DURATION.exec(String(value).trim());
  const parts = iso ? iso.slice(1).filter((part) => part !== undefined) : [value];

  let totalMs = 0;
  for (const part of parts) totalMs += parseQuantity(part, MS_PER_UNIT);
  if (totalMs > LONGEST_TIMER) return NaN;

  // Rounding to microseconds removes floating-point error, so that `1.005s` gives exactly 1005.
  return Math.round(totalMs * 1000) / 1000;
}

/**
 * Returns the bytes of a number, or of text such as `10MB`, where a KB is 1024 bytes. Returns NaN for anything else.
 */
export function parseSize(value: number | string): number {
  return Math.floor(parseQuantity(value, BYTES_PER_UNIT));
}
