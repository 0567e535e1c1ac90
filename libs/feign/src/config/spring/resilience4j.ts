import { squash } from '../../settings/spelling.js';
import { parseWholeNumber, secondsToMs } from './conversions.js';
import { BREAKER_ADVICE } from './openfeign.js';
import { ignore, type ReadSibling, type SettingRow, type Table } from './table.js';

const DEFAULT_MINIMUM_CALLS = '100';
/** Matches zero in any unit, such as `0` or `0ms`. */
const ZERO_DURATION = /^0\D*$/;

const FAILURES_ADVICE = { advice: 'Network errors, timeouts, 5xx, 408 and 429 are failures, and nothing else is' };
const PROBES_ADVICE = { advice: 'One probe decides whether a circuit closes', harmlessWhen: /^1$/ };

/** Resilience4j's window holds a number of calls, unless its type is `TIME_BASED`. */
export function hasTimeBasedWindow(readSibling: ReadSibling): boolean {
  const windowType = readSibling('sliding-window-type') ?? '';
  return squash(windowType) === 'timebased';
}

/** Returns how many calls the breaker must see before it can open. That is never more than its window holds. */
function readVolumeThreshold(_: string, readSibling: ReadSibling): number {
  const windowSize = readSibling('sliding-window-size') ?? readSibling('ring-buffer-size-in-closed-state');
  const minimumCalls = parseWholeNumber(readSibling('minimum-number-of-calls') ?? DEFAULT_MINIMUM_CALLS);
  if (hasTimeBasedWindow(readSibling) || windowSize === undefined) return minimumCalls;
  return Math.min(minimumCalls, parseWholeNumber(windowSize));
}

const WINDOW_OF_CALLS_ROW: SettingRow = {
  to: 'circuitBreaker.volumeThreshold',
  convert: readVolumeThreshold,
  difference:
    'The window here is one of time, not of calls: set circuit-breaker.rolling-window so that it holds that many',
};

const CIRCUIT_BREAKER: Table = {
  'failure-rate-threshold': { to: 'circuitBreaker.errorThresholdPercentage' },
  'minimum-number-of-calls': { to: 'circuitBreaker.volumeThreshold', convert: readVolumeThreshold },
  'wait-duration-in-open-state': { to: 'circuitBreaker.resetTimeout' },
  'slow-call-duration-threshold': {
    to: 'circuitBreaker.slowCallDuration',
    difference: 'Slow calls here count together with failed ones, against one threshold',
  },
  'sliding-window-size': WINDOW_OF_CALLS_ROW,
  'ring-buffer-size-in-closed-state': WINDOW_OF_CALLS_ROW,
  'permitted-number-of-calls-in-half-open-state': PROBES_ADVICE,
  'ring-buffer-size-in-half-open-state': PROBES_ADVICE,
  'record-exceptions': FAILURES_ADVICE,
  'ignore-exceptions': FAILURES_ADVICE,
  'record-failure-predicate': FAILURES_ADVICE,
  ...ignore(
    'base-config',
    'sliding-window-type',
    'register-health-indicator',
    'allow-health-indicator-to-fail',
    'event-consumer-buffer-size',
    'writable-stack-trace-enabled',
    'automatic-transition-from-open-to-half-open-enabled',
  ),
  // The empty key matches all other keys.
  '': BREAKER_ADVICE,
};

/** The size of a time-based window is a number of seconds. */
export const TIME_BASED_CIRCUIT_BREAKER: Table = {
  ...CIRCUIT_BREAKER,
  'sliding-window-size': { to: 'circuitBreaker.rollingWindow', convert: secondsToMs },
};

const TIME_LIMITER: Table = {
  'timeout-duration': { to: 'timeout' },
  ...ignore('base-config', 'cancel-running-future', 'event-consumer-buffer-size'),
  '': BREAKER_ADVICE,
};

const BULKHEAD: Table = {
  'max-concurrent-calls': { to: 'bulkhead.maxConcurrent' },
  'max-wait-duration': {
    advice: 'Calls wait by their number here: set bulkhead.max-queue, and a timeout',
    harmlessWhen: ZERO_DURATION,
  },
  ...ignore('base-config', 'writable-stack-trace-enabled', 'event-consumer-buffer-size'),
  '': BREAKER_ADVICE,
};

/** What the keys under `resilience4j.<module>.configs.<id>` and `.instances.<id>` mean here, for each module. */
export const RESILIENCE4J = {
  circuitbreaker: CIRCUIT_BREAKER,
  timelimiter: TIME_LIMITER,
  bulkhead: BULKHEAD,
};

/** The advice for the modules under `resilience4j` that never apply here, whether or not the breaker is on. */
export const UNAPPLIED_MODULES: Table = {
  retry: { advice: "Use a client's retry.max-attempts and retry.period" },
  ratelimiter: { advice: "Use a client's rate-limit.limit and rate-limit.period" },
  'thread-pool-bulkhead': { advice: "Use a client's bulkhead.max-concurrent and bulkhead.max-queue" },
};
