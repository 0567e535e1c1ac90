import type { Attempt, Send } from '../call/attempt.js';
import type { Awaitable, Invoke } from '../call/call.js';
import type { Failure } from '../call/outcome.js';
import { FeignResponseError, RetryableError } from '../http/errors.js';
import { isReadable } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import type { RetryBudget } from './retry-budget.js';

/** Replaces `maxAttempts` and the back-off. It is asked only about failures that are safe to retry. */
export interface Retryer {
  /** The milliseconds to wait after that attempt (counted from 1) has failed, or undefined to stop. */
  nextDelay(attempt: number, error: unknown): Awaitable<number | undefined>;
}

export interface RetryOptions {
  readonly maxAttempts: number;
  readonly period: number;
  readonly maxPeriod: number;
  readonly statuses: readonly number[];
  readonly maxRetryAfter: number;
}

export interface RetryPolicy extends RetryOptions {
  readonly idempotent: boolean;
  readonly budget: RetryBudget;
  readonly retryer: Retryer | undefined;
  onRetry(attempt: number, error: unknown, delay: number): void;
}

export const isIdempotent = (verb: string): boolean => /^(GET|HEAD|OPTIONS|TRACE|PUT|DELETE|QUERY)$/.test(verb);

function isSafeToRetry({ error, fault, response, wasSent }: Failure, { idempotent, statuses }: RetryPolicy): boolean {
  if (fault === 'abandoned' || fault === 'deadline') return false;
  if (error instanceof RetryableError) return true;
  // A token endpoint that has answered is asked again by the next call.
  if (fault === 'token' && error instanceof FeignResponseError) return false;
  if (fault) return !wasSent || (idempotent && fault === 'network');
  return idempotent && !!response && !isSuccess(response.status) && statuses.includes(response.status);
}

function retryAfter({ error, response }: Failure): number | undefined {
  if (error instanceof RetryableError && error.retryAfter !== undefined) return error.retryAfter;
  const header = response?.headers.get('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * 1000;
  const wait = /[a-z]{3}/i.test(header) ? Date.parse(header) - Date.now() : NaN;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

function backOff(attempt: number, { maxAttempts, period, maxPeriod }: RetryOptions): number | undefined {
  if (attempt >= maxAttempts) return undefined;
  return Math.round(Math.min(maxPeriod, period * 2 ** Math.min(attempt - 1, 30)) * (0.5 + Math.random() / 2));
}

/** The one loop of attempts. */
export function withRetry(stages: Send<unknown>, policy: RetryPolicy): Invoke {
  async function delayAfter({ call, number, request }: Attempt, failure: Failure): Promise<number | undefined> {
    if (isReadable(request.body) || isReadable(call.request.body) || !isSafeToRetry(failure, policy)) return undefined;
    const { retryer } = policy;
    const own = retryer
      ? await call.cancellation.race((async () => retryer.nextDelay(number, failure.error))())
      : backOff(number, policy);
    const asked = retryAfter(failure);
    if (typeof own !== 'number' || !(own >= 0) || (asked ?? 0) > policy.maxRetryAfter) return undefined;
    const delay = asked ?? own;
    return performance.now() + delay < call.deadline && policy.budget.withdraw() ? delay : undefined;
  }

  return async (call) => {
    policy.budget.deposit();
    for (;;) {
      const attempt = call.newAttempt();
      const outcome = await attempt.run(stages);
      if (outcome.ok) return outcome;
      try {
        const delay = await delayAfter(attempt, outcome);
        if (delay === undefined) return outcome;
        policy.onRetry(attempt.number, outcome.error, delay);
        await call.cancellation.sleep(delay);
      } catch (error) {
        return call.failure(error, outcome);
      }
    }
  };
}
