/** A delay in milliseconds that doubles with each failure in a row. */
export interface BackOff {
  readonly first: number;
  readonly longest: number;
}

/** Keeps the power of two finite, so that a first delay of 0 never becomes NaN. */
const MOST_DOUBLINGS = 30;

/** Shortens a delay by up to a half, so that callers who have failed together do not come back together. */
export function withJitter(delay: number): number {
  return Math.round(delay * (0.5 + Math.random() / 2));
}

/** The delay after that many failures in a row: none before the first, then `first`, twice that, and so on. */
export function delayAfter(failures: number, { first, longest }: BackOff): number {
  if (failures < 1) return 0;
  const doublings = Math.min(failures - 1, MOST_DOUBLINGS);
  return Math.min(first * 2 ** doublings, longest);
}
