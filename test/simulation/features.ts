import type { Dice } from './dice.js';

/** A scenario has at most one feature of each group. */
export const FEATURE_GROUPS = [
  ['retry', 'retryAfterTimeout'],
  ['hedge'],
  ['breaker', 'consecutiveFailures'],
  ['fixedBulkhead', 'autoBulkhead'],
  ['fixedRateLimit', 'autoRateLimit'],
  ['cache'],
  ['tokenSource', 'tokenExchange'],
  ['timeout'],
  ['incomingDeadline'],
  ['balancing'],
  ['streams'],
  ['pages'],
  ['reload'],
  ['shutdown', 'shutdownWait'],
] as const;

export type Feature = (typeof FEATURE_GROUPS)[number][number];

export function chooseFeatures(dice: Dice): Feature[] {
  const features: Feature[] = [];
  for (const group of FEATURE_GROUPS) {
    const isLeftOut = dice.chance(1 / (group.length + 1));
    if (!isLeftOut) features.push(dice.oneOf<Feature>(group));
  }
  return features;
}
