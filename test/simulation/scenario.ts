import { Dice } from './dice.js';
import { chooseFeatures, type Feature } from './features.js';
import { chooseLoad, type Worker } from './load.js';

const REQUEST_FAULTS = ['resetBefore', 'resetAfter', 'refused', 'status503', 'status429', 'slow', 'hung'] as const;

/** What can go wrong with one request. A reset comes before or after the service has carried the request out. */
export type RequestFault = (typeof REQUEST_FAULTS)[number];

/** A client has to overcome all of these but `ofRequests`. */
export interface Faults {
  /** If this is empty, the service counts as healthy. */
  readonly ofRequests: readonly RequestFault[];
  /** The share of the requests that meet one of `ofRequests`. */
  readonly share: number;
  readonly tokenLatency: number;
  /** All tokens that were issued before this time are revoked at it. */
  readonly revokeAt: number | undefined;
  readonly breaksStreams: boolean;
  /** The server resets its connections at `from`, and refuses new ones up to `until`. */
  readonly outage: { readonly from: number; readonly until: number } | undefined;
}

/** The values of the fixed bulkhead and the fixed rate limit. */
export interface Limits {
  readonly maxConcurrent: number;
  readonly maxQueue: number;
  readonly rate: number;
  readonly maxWait: number;
}

/** All that one seed decides in advance. Times and durations are milliseconds on a clock that starts at 0. */
export interface Scenario {
  readonly seed: number;
  readonly features: readonly Feature[];
  readonly workers: readonly Worker[];
  readonly faults: Faults;
  /** A response without a fault takes between half of this and all of it. */
  readonly latency: number;
  readonly hedgeDelay: number;
  readonly balancingRule: string;
  /** The `retry:` field of the service's event streams. */
  readonly reconnectDelay: number | undefined;
  readonly timeout: number | undefined;
  /** The deadline header of each incoming request. 0 means no limit. */
  readonly incomingDeadline: number | undefined;
  readonly limits: Limits;
  readonly reload: { readonly at: number; readonly limits: Limits } | undefined;
  /** Without this, the application closes when all calls have settled. */
  readonly shutdown: { readonly at: number; readonly wait: number } | undefined;
}

/** A queue of this length holds any load. */
export const AMPLE_QUEUE = 1000;
/** Any load gets through any rate limit in this time. */
export const AMPLE_WAIT_MS = 300_000;
/** A healthy service answers in this time, even if the call needs two tokens and waits for `rateLimit.limit: auto`. */
const AMPLE_DEADLINE_MS = 4000;

/** Returns a time just before a worker starts, when others may be busy. An event then meets both old and new calls. */
function chooseBusyTime(dice: Dice, workers: readonly Worker[]): number {
  const starts = workers.map(({ startAt }) => startAt);
  const firstStart = Math.min(...starts);
  const laterStarts = starts.filter((start) => start > firstStart);
  return laterStarts.length > 0 ? dice.oneOf(laterStarts) - 1 : firstStart;
}

function chooseFaults(dice: Dice, workers: readonly Worker[]): Faults {
  const isHealthy = dice.chance(0.5);
  const from = dice.between(200, 3000);
  const outage = { from, until: from + dice.between(500, 4000) };
  return {
    ofRequests: isHealthy ? [] : dice.someOf(REQUEST_FAULTS, 0.4),
    share: dice.oneOf([0.1, 0.3, 0.7]),
    tokenLatency: dice.oneOf([5, 80, 600]),
    revokeAt: dice.chance(0.8) ? chooseBusyTime(dice, workers) : undefined,
    breaksStreams: dice.chance(0.6),
    outage: dice.chance(0.3) ? outage : undefined,
  };
}

function chooseLimits(dice: Dice): Limits {
  return {
    maxConcurrent: dice.oneOf([1, 2, 3, 5, 30]),
    maxQueue: dice.oneOf([0, 3, AMPLE_QUEUE, AMPLE_QUEUE]),
    rate: dice.oneOf([2, 5, 10, 100]),
    maxWait: dice.oneOf([0, 300, AMPLE_WAIT_MS, AMPLE_WAIT_MS]),
  };
}

export function chooseScenario(seed: number): Scenario {
  const dice = new Dice(seed, 'scenario');
  const features = chooseFeatures(dice);
  const workers = chooseLoad(dice, features);
  const faults = chooseFaults(dice, workers);

  const isHealthy = faults.ofRequests.length === 0;
  const deadlines = isHealthy ? [AMPLE_DEADLINE_MS] : [120, 500, 1500, AMPLE_DEADLINE_MS];
  const reload = { at: chooseBusyTime(dice, workers), limits: chooseLimits(dice) };
  const shutdown = {
    at: dice.between(1, dice.oneOf([1500, 6000])),
    wait: features.includes('shutdownWait') ? dice.oneOf([100, 3000]) : 0,
  };
  const shutsDownEarly = features.includes('shutdown') || features.includes('shutdownWait');

  return {
    seed,
    features,
    workers,
    faults,
    latency: dice.oneOf([10, 150, 300, 300]),
    hedgeDelay: dice.oneOf([20, 100]),
    balancingRule: dice.oneOf(['round-robin', 'random', 'least-loaded', 'fastest']),
    reconnectDelay: dice.oneOf([undefined, 50, 8000]),
    timeout: features.includes('timeout') ? dice.oneOf(deadlines) : undefined,
    incomingDeadline: features.includes('incomingDeadline') ? dice.oneOf([0, ...deadlines, ...deadlines]) : undefined,
    limits: chooseLimits(dice),
    reload: features.includes('reload') ? reload : undefined,
    shutdown: shutsDownEarly ? shutdown : undefined,
  };
}

/** Returns the milliseconds that each call has, or Infinity. */
export function timeAllowed({ timeout = Infinity, incomingDeadline }: Scenario): number {
  if (incomingDeadline === undefined || incomingDeadline === 0) return timeout;
  return Math.min(timeout, incomingDeadline);
}
