import 'reflect-metadata';
import type { ClientSettings } from 'nestjs-feign';
import { answerParent } from '../processes.js';
import { drive, type Score, scoreOf, shareOf } from './drive.js';
import { HEALTHY, overload, seeded } from './loads.js';
import { type Excess, Service } from './service.js';
import { simulate } from './simulation.js';

export interface Trial {
  readonly workers: number;
  readonly excess: Excess;
  readonly bulkhead: 'auto' | 'none';
  /** The name of a healthy load. Without it, the trial is an overload. */
  readonly load?: string;
  readonly seed: number;
  /** The address of a real service. Without it, the trial is simulated. */
  readonly url?: string;
}

export type TrialResult = Score & { readonly succeeded: number };

function settingsFor({ bulkhead, url }: Trial): ClientSettings {
  const address = url ? { url } : {};
  if (bulkhead === 'none') return address;
  return { ...address, bulkhead: { maxConcurrent: 'auto' } };
}

async function run(trial: Trial): Promise<TrialResult> {
  const { workers, excess, load, seed, url } = trial;
  const arrivals = (load ? HEALTHY[load]! : overload)(workers, seeded(seed));
  const settings = () => settingsFor(trial);
  const results = await (url ? drive(arrivals, settings) : simulate(new Service(workers, excess), arrivals, settings));
  return { ...scoreOf(results, workers), succeeded: shareOf(results, 'ok') };
}

answerParent(run);
