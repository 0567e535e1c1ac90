import { describe, expect, it, jest } from '@jest/globals';
import { type Feature, FEATURE_GROUPS } from './features.js';
import { describeFailure, describeHistory } from './report.js';
import { chooseScenario } from './scenario.js';
import { simulate } from './simulate.js';
import { findViolations } from './violations.js';

const USUAL_SEED_COUNT = 300;
/** The seeds are spread over several tests, so that any number of them stays within the timeout of a test. */
const SEEDS_PER_TEST = 100;

// A test that timed out on a busy machine would go on, and its clock would replace that of the next test.
jest.setTimeout(600_000);

const { SIMULATION_SEED: onlySeed, SIMULATION_SEEDS: seedCount = USUAL_SEED_COUNT } = process.env;

function seedsUpTo(last: number): number[] {
  return Array.from({ length: last }, (_, index) => index + 1);
}

function chooseBatches(): { first: number; last: number }[] {
  if (onlySeed) return [{ first: Number(onlySeed), last: Number(onlySeed) }];
  const batches = [];
  for (let first = 1; first <= Number(seedCount); first += SEEDS_PER_TEST) {
    batches.push({ first, last: Math.min(first + SEEDS_PER_TEST - 1, Number(seedCount)) });
  }
  return batches;
}

/** Returns the report of a seed that fails. */
async function runSeed(seed: number): Promise<string | undefined> {
  const scenario = chooseScenario(seed);
  try {
    const history = await simulate(scenario);
    const violations = findViolations(history);
    if (violations.length === 0) return undefined;
    const report = describeFailure(scenario, violations);
    return onlySeed ? `${report}\n${describeHistory(history)}` : report;
  } catch (error) {
    return describeFailure(scenario, [String(error)]);
  }
}

/** Returns all pairs of features that one scenario can have. */
function possiblePairs(): [Feature, Feature][] {
  const pairs: [Feature, Feature][] = [];
  for (const [index, group] of FEATURE_GROUPS.entries()) {
    const laterFeatures = FEATURE_GROUPS.slice(index + 1).flat();
    for (const first of group) {
      for (const second of laterFeatures) pairs.push([first, second]);
    }
  }
  return pairs;
}

describe('random mixes of features, loads and faults', () => {
  it.each(chooseBatches())('pass all checks, for the seeds $first to $last', async ({ first, last }) => {
    const reports: string[] = [];
    for (let seed = first; seed <= last; seed++) {
      const report = await runSeed(seed);
      if (report) reports.push(report);
    }
    if (reports.length > 0) throw new Error(reports.join('\n\n'));
  });

  it('have each pair of features in the usual seeds, with a healthy service and with a faulty one', () => {
    const scenarios = seedsUpTo(USUAL_SEED_COUNT).map(chooseScenario);
    const healthy = scenarios.filter(({ faults }) => faults.ofRequests.length === 0);
    const faulty = scenarios.filter(({ faults }) => faults.ofRequests.length > 0);

    for (const group of [healthy, faulty]) {
      const missingPairs = possiblePairs().filter(([first, second]) => {
        return !group.some(({ features }) => features.includes(first) && features.includes(second));
      });
      expect(missingPairs).toEqual([]);
    }
  });

  it('give the same history each time that a seed is run', async () => {
    for (const scenario of seedsUpTo(10).map(chooseScenario)) {
      const history = describeHistory(await simulate(scenario));
      expect(describeHistory(await simulate(scenario))).toBe(history);
    }
  });
});
