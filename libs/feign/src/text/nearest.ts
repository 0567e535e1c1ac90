import { closest, distance } from 'fastest-levenshtein';

/** A sentence that suggests the valid name nearest to a wrong one, with a leading space; or nothing. */
export function didYouMean(wrong: string, valid: readonly string[]): string {
  if (valid.length === 0) return '';
  const lower = valid.map((name) => name.toLowerCase());
  const nearest = closest(wrong.toLowerCase(), lower);
  const name = valid[lower.indexOf(nearest)]!;
  const isNear = distance(wrong.toLowerCase(), nearest) <= Math.max(2, nearest.length / 2);
  return isNear ? ` Did you mean '${name}'?` : ` The nearest valid name is '${name}'.`;
}
