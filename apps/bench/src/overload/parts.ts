import { askOnce, type Child, startChild } from '../processes.js';
import { median, printTable } from '../report.js';
import { HEALTHY } from './loads.js';
import { RIVALS } from './rivals.js';
import type { Trial, TrialResult } from './worker.js';

const WORKERS = [2, 8, 50];
const EXCESSES = ['queues', 'sheds'] as const;
const SEEDS = [1, 2, 3, 4, 5];

const percent = (share: number, digits = 0): string => `${(100 * share).toFixed(digits)}%`;
const cell = ({ goodput, p99, recovery }: TrialResult): string =>
  `${percent(goodput)}, ${p99 ? `${p99.toFixed(1)}x` : '-'}, ${percent(recovery, 1)}`;
const LEGEND = 'goodput, p99, recovery';

/** Runs trials on real sockets side by side, each in a process of its own against a service of its own. */
async function onSockets(trials: Trial[]): Promise<TrialResult[]> {
  const server = await startChild('overload/server');
  const ready: [Child, Trial][] = [];
  // All start first, so that none is measured while another still loads.
  for (const trial of trials)
    ready.push([await startChild('overload/worker'), { ...trial, url: await server.ask<string>(trial) }]);
  const results = await Promise.all(
    ready.map(([child, trial]) => child.ask<TrialResult>(trial).finally(() => child.stop())),
  );
  server.stop();
  return results;
}

async function overloadRow(workers: number, excess: Trial['excess']): Promise<string[]> {
  const limits = ['auto', 'none', workers, 2 * workers, 4 * workers];
  const trials = limits.map((limit) => ({ workers, excess, limit, seed: 1 }));
  const results: TrialResult[] = [];
  // Five times 1,500 calls a second would measure the machine.
  for (const batch of workers > 8 ? trials.map((trial) => [trial]) : [trials])
    results.push(...(await onSockets(batch)));
  const [auto, none, ...fixed] = results;
  const merit = ({ goodput, p99, recovery }: TrialResult): number => goodput + recovery - (p99 <= 5 ? 0 : 1);
  const best = fixed.reduce((one, other) => (merit(other) > merit(one) ? other : one));
  return [
    `${workers} workers, ${excess}`,
    cell(auto!),
    cell(none!),
    `${cell(best)} (${limits[results.indexOf(best)]})`,
  ];
}

/** `auto` beside no limit and the best of three fixed ones, on real sockets. */
export async function overloadPart(): Promise<string[][]> {
  const rows: string[][] = [];
  for (const workers of WORKERS) for (const excess of EXCESSES) rows.push(await overloadRow(workers, excess));
  printTable([`Three times the capacity: ${LEGEND}`, 'auto', 'No limit', 'The best fixed limit'], rows);

  const loads = Object.keys(HEALTHY);
  const refusals: string[][] = [];
  for (const workers of WORKERS) {
    for (const limit of ['auto', 2 * workers]) {
      const results = await onSockets(loads.map((load) => ({ workers, excess: 'queues', limit, load, seed: 1 })));
      refusals.push([`${workers} workers, limit ${limit}`, ...results.map(({ refused }) => percent(refused, 1))]);
    }
  }
  printTable(['Refused at half the capacity', ...loads], refusals);
  return [];
}

/** `auto` beside the known algorithms, on a virtual clock: the median over the seeds, and the worst healthy load. */
export async function simulationPart(): Promise<string[][]> {
  const limits = ['auto', ...Object.keys(RIVALS)];
  const run = (trials: Trial[]) => Promise.all(trials.map((trial) => askOnce<TrialResult>('overload/worker', trial)));
  const rows: string[][] = [];
  for (const workers of WORKERS) {
    for (const excess of EXCESSES) {
      const row = [`${workers} workers, ${excess}`];
      for (const limit of limits) {
        const results = await run(SEEDS.map((seed) => ({ workers, excess, limit, seed })));
        const middle = (name: keyof TrialResult): number => median(results.map((result) => result[name] || 0));
        row.push(cell({ goodput: middle('goodput'), p99: middle('p99'), recovery: middle('recovery'), refused: 0 }));
      }
      rows.push(row);
    }
    const row = [`${workers} workers, healthy: most refused`];
    for (const limit of limits) {
      const results = await run(
        Object.keys(HEALTHY).map((load) => ({ workers, excess: 'queues', limit, load, seed: 1 })),
      );
      row.push(percent(Math.max(...results.map(({ refused }) => refused)), 1));
    }
    rows.push(row);
  }
  printTable([`Simulated: ${LEGEND}`, ...limits], rows);
  return [];
}
