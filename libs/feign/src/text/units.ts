const DURATION_UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const SIZE_UNITS: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };

/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

function measure(value: number | string, units: Record<string, number>): number {
  if (typeof value === 'number') return value >= 0 ? value : NaN;
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) *([a-z]{0,3})$/.exec(value.trim().toLowerCase()) ?? [];
  return Number(amount) * (unit === '' ? 1 : (units[unit.replace('ib', 'b')] ?? NaN));
}

/** Milliseconds from a number, `500ms`, `2s`, `1m` or `PT2S`; NaN for anything else. */
export function parseDuration(value: number | string): number {
  const iso = /^P(?=.)(\d+D)?(?:T(?=.)(\d+H)?(\d+M)?([\d.]+S)?)?$/i.exec(String(value).trim());
  const parts = iso ? iso.slice(1).filter(Boolean) : [value];
  const total = parts.reduce<number>((sum, part) => sum + measure(part, DURATION_UNITS), 0);
  return total <= LONGEST_TIMER ? Math.round(total * 1000) / 1000 : NaN;
}

/** Bytes from a number or `10MB`, in powers of 1024; NaN for anything else. */
export function parseSize(value: number | string): number {
  return Math.floor(measure(value, SIZE_UNITS));
}
