import { closest, distance } from 'fastest-levenshtein';

/** Up to this many edits always count as a typo. A longer name allows more: one edit for every two characters. */
const MIN_TYPO_EDITS = 2;

/**
 * Returns a sentence that suggests the valid name nearest to a wrong one. It starts with a space, so that it can follow
 * a message. It is empty if there are no valid names.
 */
export function didYouMean(wrong: string, valid: readonly string[]): string {
  if (valid.length === 0) return '';

  const lowerWrong = wrong.toLowerCase();
  const lowerValid = valid.map((name) => name.toLowerCase());
  const lowerNearest = closest(lowerWrong, lowerValid);
  const nearest = valid[lowerValid.indexOf(lowerNearest)]!;

  const allowedEdits = Math.max(MIN_TYPO_EDITS, lowerNearest.length / 2);
  const isTypo = distance(lowerWrong, lowerNearest) <= allowedEdits;
  return isTypo ? ` Did you mean '${nearest}'?` : ` The nearest valid name is '${nearest}'.`;
}
