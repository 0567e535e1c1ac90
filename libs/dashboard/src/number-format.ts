export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${roundToTwoDigits(milliseconds)} ms`;
  return `${(milliseconds / 1000).toFixed(1)} s`;
}

/** Rounds to two significant digits, so that 123 becomes 120 and 0.456 becomes 0.46. */
export function roundToTwoDigits(value: number): number {
  return Number(value.toPrecision(2));
}
