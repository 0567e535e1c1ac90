import { BREAKER, inDefaultBlock } from './openfeign.js';
import { quiet, type Table } from './table.js';

const DEFAULT = 'hystrix.command.default';

export const HYSTRIX: Table = {
  [`${DEFAULT}.execution.isolation.thread.timeoutInMilliseconds`]: inDefaultBlock('timeout'),
  [`${DEFAULT}.circuitBreaker.enabled`]: inDefaultBlock('circuit-breaker.enabled'),
  [`${DEFAULT}.circuitBreaker.requestVolumeThreshold`]: inDefaultBlock('circuit-breaker.volume-threshold'),
  [`${DEFAULT}.circuitBreaker.errorThresholdPercentage`]: inDefaultBlock('circuit-breaker.error-threshold-percentage'),
  [`${DEFAULT}.circuitBreaker.sleepWindowInMilliseconds`]: inDefaultBlock('circuit-breaker.reset-timeout'),
  [`${DEFAULT}.metrics.rollingStats.timeInMilliseconds`]: inDefaultBlock('circuit-breaker.rolling-window'),
  ...quiet(
    ...[
      'timeout.enabled',
      'isolation.strategy',
      'isolation.thread.interruptOnTimeout',
      'isolation.thread.interruptOnCancel',
    ].map((key) => `${DEFAULT}.execution.${key}`),
    `${DEFAULT}.requestLog`,
    `${DEFAULT}.metrics.rollingPercentile`,
  ),
  'hystrix.command': BREAKER,
  'hystrix.threadpool': BREAKER,
};

/** Switches, and the keys that they turn off. */
export const HYSTRIX_SWITCHES = {
  'feign.hystrix.enabled': 'hystrix',
  [`${DEFAULT}.execution.timeout.enabled`]: `${DEFAULT}.execution`,
};
