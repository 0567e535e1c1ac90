import 'reflect-metadata';
import type { ClientSettings } from 'nestjs-feign';
import { answerParent } from '../processes.js';
import { drive, type Score, scoreOf, shareOf } from './drive.js';
import { HEALTHY, overload, seeded } from './loads.js';
import { RIVALS } from './rivals.js';
import { type Excess, Service } from './service.js';
import { simulate } from './simulation.js';

export interface Trial {
  readonly workers: number;
  readonly excess: Excess;
  /** `none`, `auto`, a rival's name, or a fixed limit. */
  readonly limit: string | number;
  /** One of the healthy loads; else the overload. */
  readonly load?: string;
  readonly seed: number;
  /** Of a real service; else the trial is simulated. */
  readonly url?: string;
}

export type TrialResult = Score & { readonly refused: number };

function settingsFor({ limit, url }: Trial): ClientSettings {
  const bulkhead = typeof limit === 'number' || limit === 'auto' ? ({ maxConcurrent: limit } as const) : undefined;
  return { ...(url && { url }), ...(bulkhead ? { bulkhead } : RIVALS[limit]?.()) };
}

async function run(trial: Trial): Promise<TrialResult> {
  const { workers, excess, load, seed, url } = trial;
  const arrivals = (load ? HEALTHY[load]! : overload)(workers, seeded(seed));
  const settings = () => settingsFor(trial);
  const results = await (url ? drive(arrivals, settings) : simulate(new Service(workers, excess), arrivals, settings));
  return { ...scoreOf(results, workers), refused: shareOf(results, 'refused') };
}

answerParent(run);
