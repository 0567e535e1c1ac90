import type { Awaitable } from '../async/awaitable.js';
import { delayAfter } from '../async/back-off.js';
import { Attempt, type Send } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { type Failure, isShed, type Outcome } from '../call/outcome.js';
import { FeignTokenError, RetryableError } from '../http/errors.js';
import { retryAfterOf } from '../http/headers.js';
import { isReadable } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import { component, duration, list, number, section } from '../settings/kinds.js';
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

export const budgetOf = ({ settings: { retry }, state }: Setup): RetryBudget =>
  state.forClient(RetryBudget, { ratio: retry.budget }, 'retry.budget');

export function isSafeToRetry(
  { error, fault, response, wasSent, hasAlternative }: Failure,
  idempotent: boolean,
  { statuses }: RetryOptions,
): boolean {
  if (error instanceof RetryableError) return true;
  // A token endpoint that has answered is asked again by the next call.
  if (error instanceof FeignTokenError) return false;
  // At the same origin, it would only join the same queue again.
  if (fault === 'queue') return !!hasAlternative && !wasSent;
  if (fault) return !wasSent || (idempotent && fault === 'network');
  return idempotent && !!response && !isSuccess(response.status) && statuses.includes(response.status);
}

export function retryAfter({ error, response }: Failure): number | undefined {
  if (error instanceof RetryableError && error.retryAfter !== undefined) return error.retryAfter;
  return response && retryAfterOf(response.headers);
}

export function backOff(attempt: number, { maxAttempts, period, maxPeriod }: RetryOptions): number | undefined {
  if (attempt >= maxAttempts) return undefined;
  const jitter = 0.5 + Math.random() / 2;
  return Math.round(delayAfter(attempt, { first: period, longest: maxPeriod }) * jitter);
}

/** The one loop of attempts. */
export function withRetry(stages: Send<unknown>, setup: Setup): Invoke {
  const { settings, source } = setup;
  const { retry, retryer } = settings;
  const idempotent = isIdempotent(setup);
  const budget = budgetOf(setup);
  async function retryDelay({ call, number, request }: Attempt, failure: Failure): Promise<number | undefined> {
    if (call.cancellation.aborted) return undefined;
    if (isReadable(request.body) || isReadable(call.request.body) || !isSafeToRetry(failure, idempotent, retry))
      return undefined;
    const own = retryer
      ? await call.cancellation.race((async () => retryer.nextDelay(number, failure.error))())
      : backOff(number, retry);
    const asked = retryAfter(failure);
    if (typeof own !== 'number' || !(own >= 0) || (asked ?? 0) > retry.maxRetryAfter) return undefined;
    const delay = asked ?? own;
    // An attempt that never reached the service has added nothing to its load.
    const isFree =
      !failure.wasSent && failure.fault !== 'token' && failure.fault !== 'queue' && number < retry.maxAttempts;
    return delay < call.time.remaining && (isFree || budget.withdraw()) ? delay : undefined;
  }

  async function afterFailure(attempt: Attempt, failure: Failure): Promise<Outcome> {
    const { call } = attempt;
    call.wasShed ||= isShed(failure);
    try {
      const delay = await retryDelay(attempt, failure);
      if (delay === undefined) return failure;
      publish('retry', { ...source, attempt: attempt.number, delay, error: failure.error });
      await call.cancellation.sleep(delay);
    } catch (error) {
      return call.failure(error, failure);
    }
    return tryOnce(call);
  }

  // No async function, so that a success passes through no promise but the attempt's own.
  const tryOnce = (call: Call): Promise<Outcome> => Attempt.next(call).run(stages, afterFailure);

  return (call) => {
    budget.deposit(call.time.startedAt);
    return tryOnce(call);
  };
}
