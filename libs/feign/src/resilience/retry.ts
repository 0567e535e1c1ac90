import { type Awaitable, toPromise } from '../async/awaitable.js';
import { delayAfter, withJitter } from '../async/back-off.js';
import { Attempt, type Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Failure, Outcome } from '../call/outcome.js';
import { oncePerSettings } from '../call/per-settings.js';
import { FeignTokenError, RetryableError } from '../http/errors.js';
import { retryAfterOf } from '../http/headers.js';
import { isReadable } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import { component, list, section } from '../settings/kinds.js';
import { duration, flag, number } from '../settings/value-kinds.js';
import { publish } from '../telemetry/events.js';
import { type idempotencySettings, isIdempotent } from './idempotency.js';
import { RetryBudget } from './retry-budget.js';

/** Replaces `maxAttempts` and the back-off. It is asked only about failures that are safe to retry. */
export interface Retryer {
  /** The milliseconds to wait after that attempt (counted from 1) has failed, or undefined to stop. */
  nextDelay(attempt: number, error: unknown): Awaitable<number | undefined>;
}

export const retrySettings = {
  /**
   * By default, a failure that is safe to repeat gets 3 attempts, 100 ms to 1 s apart.
   * @see docs/resilience.md#retry
   */
  retry: section({
    /**
     * The most attempts of one call. The first counts, so 1 turns retries off.
     * @default 3
     */
    maxAttempts: number(1).default(3),
    /**
     * The first back-off. It doubles with each attempt.
     * @default 100ms
     */
    period: duration().default('100ms'),
    /**
     * The longest back-off.
     * @default 1s
     */
    maxPeriod: duration().default('1s'),
    /**
     * The statuses that are retried, if the method is idempotent.
     * @default 429, 502, 503, 504
     */
    statuses: list(number(300, 599)).default([429, 502, 503, 504]),
    /**
     * Whether an idempotent method is also retried after a `readTimeout`.
     * @default false
     */
    afterTimeout: flag.default(false).added(),
    /**
     * A longer `Retry-After` fails the call at once.
     * @default 30s
     */
    maxRetryAfter: duration().default('30s'),
    /**
     * In any 10 s, at most `100 + budget × calls` retries are made.
     * @default 0.2
     */
    budget: number(0, Infinity, 'number').default(0.2),
  }),
  /** A component that replaces `retry.maxAttempts` and the back-off. */
  retryer: component<Retryer>('nextDelay'),
};

type Setup = MethodSetup<typeof retrySettings & typeof idempotencySettings>;
type RetryOptions = Setup['settings']['retry'];

/** Retries and hedges draw on the same budget. */
export const budgetOf = oncePerSettings(({ settings, state }: Setup): RetryBudget => {
  return state.forClient(RetryBudget, { ratio: settings.retry.budget }, 'retry.budget');
});

/** Whether another attempt may help, and cannot carry out a write twice. */
export function isSafeToRetry(
  failure: Failure,
  idempotent: boolean,
  { statuses, afterTimeout }: RetryOptions,
): boolean {
  const { error, fault, response, wasSent, hasAlternative = false } = failure;
  if (error instanceof RetryableError) return true;
  // The token endpoint has answered with an error. The next call asks it again, but this one does not.
  if (error instanceof FeignTokenError) return false;
  // At the same instance, a retry would only join the same queue for connections again.
  if (fault === 'queue') return hasAlternative && !wasSent;
  if (fault) {
    const isWorthRetrying = fault === 'network' || (fault === 'timeout' && afterTimeout);
    return !wasSent || (idempotent && isWorthRetrying);
  }
  if (!idempotent || !response) return false;
  return !isSuccess(response.judgedStatus) && statuses.includes(response.judgedStatus);
}

/** The milliseconds that the service, or a `RetryableError`, has asked to wait. */
export function retryAfter({ error, response }: Failure): number | undefined {
  const asked = error instanceof RetryableError ? error.retryAfter : undefined;
  // NaN is what a decoder gets from a header that is missing.
  if (typeof asked === 'number' && !Number.isNaN(asked)) return Math.max(0, asked);
  return response && retryAfterOf(response.headers);
}

/** The milliseconds to wait after that attempt has failed, or undefined if it was the last. */
function backOff(attempt: number, { maxAttempts, period, maxPeriod }: RetryOptions): number | undefined {
  if (attempt >= maxAttempts) return undefined;
  return withJitter(delayAfter(attempt, { first: period, longest: maxPeriod }));
}

/** Makes the call's attempts, one after another, until one succeeds or no other may follow. */
export function withRetry(stages: Send<unknown>, setup: Setup): Invoke {
  const { settings, source } = setup;
  const { retry, retryer } = settings;
  const idempotent = isIdempotent(setup);
  const budget = budgetOf(setup);

  /** An attempt that never reached the service has added nothing to its load, so its retry costs no budget. */
  function isFreeToRetry({ number }: Attempt, { wasSent, fault }: Failure): boolean {
    return !wasSent && fault !== 'token' && fault !== 'queue' && number < retry.maxAttempts;
  }

  /** The milliseconds to wait before the next attempt, or undefined if there is none. */
  async function retryDelay(attempt: Attempt, failure: Failure): Promise<number | undefined> {
    const { call, number } = attempt;
    const isBodyUsedUp = isReadable(attempt.request.body) || isReadable(call.request.body);
    if (call.cancellation.aborted || isBodyUsedUp || attempt.facts.isLast) return undefined;
    if (!isSafeToRetry(failure, idempotent, retry)) return undefined;

    const ownDelay = retryer
      ? await call.cancellation.race(toPromise(() => retryer.nextDelay(number, failure.error)))
      : backOff(number, retry);
    const isValidDelay = typeof ownDelay === 'number' && ownDelay >= 0;
    if (!isValidDelay) return undefined;

    const askedDelay = retryAfter(failure);
    if (askedDelay !== undefined && askedDelay > retry.maxRetryAfter) return undefined;

    const delay = askedDelay ?? ownDelay;
    const endsBeforeDeadline = delay < call.time.remaining;
    if (!endsBeforeDeadline) return undefined;
    if (isFreeToRetry(attempt, failure)) return delay;
    return budget.withdraw() ? delay : undefined;
  }

  async function afterFailure(attempt: Attempt, failure: Failure): Promise<Outcome> {
    const { call } = attempt;
    let delay: number | undefined;
    try {
      delay = await retryDelay(attempt, failure);
      if (delay === undefined) return failure;
      publish('retry', { ...source, attempt: attempt.number, delay, error: failure.error });
      await call.cancellation.sleep(delay);
    } catch (error) {
      return call.failure(error, failure);
    }

    const nextAttempt = Attempt.next(call);
    nextAttempt.report({ backOff: delay });
    const outcome = await nextAttempt.run(stages, afterFailure);
    // A retry is withdrawn if the rate limit has no permit for it. The caller then gets the earlier failure.
    return nextAttempt.facts.isWithdrawn ? failure : outcome;
  }

  // This is no async function with a loop, so that a call that succeeds at once costs only the attempt's own promise.
  return (call) => {
    budget.deposit(call.time.startedAt);
    return Attempt.next(call).run(stages, afterFailure);
  };
}
