const DIGITS = /^\d+$/;

export function parseWholeNumber(text: string): number {
  if (!DIGITS.test(text.trim())) throw new Error('must be a whole number');
  return Number(text);
}

export const secondsToMs = (text: string): number => parseWholeNumber(text) * 1000;

/** Turns Spring's two limits on retries into a number of attempts. The defaults are Spring's. */
export function countAttempts(retriesOnSameInstance = '0', retriesOnNextInstance = '1'): number {
  const attemptsPerInstance = parseWholeNumber(retriesOnSameInstance) + 1;
  const instances = parseWholeNumber(retriesOnNextInstance) + 1;
  return attemptsPerInstance * instances;
}
