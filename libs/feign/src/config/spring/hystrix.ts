import { aliasInDefaultBlock, BREAKER_ADVICE } from './openfeign.js';
import { ignore, type Table } from './table.js';

/** The prefix of the keys that apply to all Hystrix commands. */
const DEFAULT = 'hystrix.command.default';

/** What the keys of Netflix Hystrix mean here. */
export const HYSTRIX: Table = {
  [`${DEFAULT}.execution.isolation.thread.timeoutInMilliseconds`]: aliasInDefaultBlock('timeout'),
  [`${DEFAULT}.circuitBreaker.enabled`]: aliasInDefaultBlock('circuit-breaker.enabled'),
  [`${DEFAULT}.circuitBreaker.requestVolumeThreshold`]: aliasInDefaultBlock('circuit-breaker.volume-threshold'),
  [`${DEFAULT}.circuitBreaker.errorThresholdPercentage`]: aliasInDefaultBlock(
    'circuit-breaker.error-threshold-percentage',
  ),
  [`${DEFAULT}.circuitBreaker.sleepWindowInMilliseconds`]: aliasInDefaultBlock('circuit-breaker.reset-timeout'),
  [`${DEFAULT}.metrics.rollingStats.timeInMilliseconds`]: aliasInDefaultBlock('circuit-breaker.rolling-window'),
  ...ignore(
    `${DEFAULT}.execution.timeout.enabled`,
    `${DEFAULT}.execution.isolation.strategy`,
    `${DEFAULT}.execution.isolation.thread.interruptOnTimeout`,
    `${DEFAULT}.execution.isolation.thread.interruptOnCancel`,
    `${DEFAULT}.requestLog`,
    `${DEFAULT}.metrics.rollingPercentile`,
  ),
  'hystrix.command': BREAKER_ADVICE,
  'hystrix.threadpool': BREAKER_ADVICE,
};

/** Maps each switch to a prefix. When the switch is false, all keys under that prefix are turned off. */
export const HYSTRIX_SWITCHES = {
  'feign.hystrix.enabled': 'hystrix',
  [`${DEFAULT}.execution.timeout.enabled`]: `${DEFAULT}.execution`,
};
