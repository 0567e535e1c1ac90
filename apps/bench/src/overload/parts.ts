import { askOnce, type Child, startChild } from '../processes.js';
import { median, printTable } from '../report.js';
import type { Score } from './drive.js';
import { HEALTHY } from './loads.js';
import type { Trial, TrialResult } from './worker.js';

const WORKERS = [2, 8, 50];
const EXCESSES = ['queues', 'sheds'] as const;
const BULKHEADS = ['auto', 'none'] as const;
const SEEDS = [1, 2, 3, 4, 5];
/** A larger service gets so many calls that trials side by side would measure the machine. */
const MAX_WORKERS_SIDE_BY_SIDE = 8;

function formatPercent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

function formatScore({ goodput, p99, recovery }: Score): string {
  const latency = p99 ? `${p99.toFixed(0)} ms` : '-';
  return `${formatPercent(goodput)}, ${latency}, ${formatPercent(recovery)}`;
}

function overloadTrials(): Trial[] {
  const trials: Trial[] = [];
  for (const workers of WORKERS) {
    for (const excess of EXCESSES) {
      for (const bulkhead of BULKHEADS) trials.push({ workers, excess, bulkhead, seed: 1 });
    }
  }
  return trials;
}

function printScores(title: string, trials: Trial[], scores: Score[]): void {
  const rows = trials.map(({ workers, excess, bulkhead }, index) => [
    `${workers} workers, ${excess}`,
    bulkhead,
    formatScore(scores[index]!),
  ]);
  printTable([title, 'Bulkhead', 'Goodput, p99, recovery'], rows);
}

/** Runs trials on real sockets side by side, each in a process of its own against a service of its own. */
async function runOnSockets(trials: Trial[]): Promise<TrialResult[]> {
  const server = await startChild('overload/server');
  // All start first, so that none is measured while another still loads.
  const children: Child[] = await Promise.all(trials.map(() => startChild('overload/worker')));
  const urls: string[] = [];
  for (const trial of trials) urls.push(await server.ask<string>(trial));

  const results = await Promise.all(
    children.map((child, index) => child.ask<TrialResult>({ ...trials[index], url: urls[index] })),
  );
  for (const child of [...children, server]) child.stop();
  return results;
}

/** Compares `auto` with no bulkhead on real sockets, and then checks that it does not harm a healthy service. */
export async function overloadPart(): Promise<string[][]> {
  const trials = overloadTrials();
  const smallTrials = trials.filter(({ workers }) => workers <= MAX_WORKERS_SIDE_BY_SIDE);
  const largeTrials = trials.filter(({ workers }) => workers > MAX_WORKERS_SIDE_BY_SIDE);

  const scores = await runOnSockets(smallTrials);
  for (const trial of largeTrials) scores.push(...(await runOnSockets([trial])));
  printScores('Three times the capacity', [...smallTrials, ...largeTrials], scores);

  const loads = Object.keys(HEALTHY);
  const rows: string[][] = [];
  for (const workers of WORKERS) {
    const healthyTrials = loads.map((load): Trial => ({ workers, excess: 'queues', bulkhead: 'auto', load, seed: 1 }));
    const results = await runOnSockets(healthyTrials);
    rows.push([`${workers} workers`, ...results.map(({ succeeded }) => formatPercent(succeeded))]);
  }
  printTable(['Succeeded with auto at half the capacity', ...loads], rows);
  return [];
}

/** Runs the same overloads on a virtual clock, and prints the medians over several seeds. */
export async function simulationPart(): Promise<string[][]> {
  const trials = overloadTrials();
  const scores: Score[] = [];
  for (const trial of trials) {
    const results = await Promise.all(SEEDS.map((seed) => askOnce<Score>('overload/worker', { ...trial, seed })));
    const medianOf = (name: keyof Score): number => median(results.map((result) => result[name] || 0));
    scores.push({ goodput: medianOf('goodput'), p99: medianOf('p99'), recovery: medianOf('recovery') });
  }
  printScores('Three times the capacity, simulated', trials, scores);
  return [];
}
