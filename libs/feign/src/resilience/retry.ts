import type { Awaitable, Call, Invoke } from '../call/call.js';
import { FeignResponseError, RetryableError } from '../http/errors.js';
import { copyRequest, isReadable } from '../http/request.js';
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
  onRetry(call: Call, error: unknown, delay: number): void;
}

export const isIdempotent = (verb: string): boolean => /^(GET|HEAD|OPTIONS|TRACE|PUT|DELETE|QUERY)$/.test(verb);

function isSafeToRetry(call: Call, error: unknown, { idempotent, statuses }: RetryPolicy): boolean {
  if (call.cancellation.aborted) return false;
  if (error instanceof RetryableError) return true;
  // A token endpoint that has answered is asked again by the next call.
  if (call.fault === 'token' && error instanceof FeignResponseError) return false;
  if (call.fault) return !call.connected || (idempotent && call.fault === 'network');
  const status = call.response?.status;
  return idempotent && status !== undefined && !isSuccess(status) && statuses.includes(status);
}

function retryAfter(call: Call, error: unknown): number | undefined {
  if (error instanceof RetryableError && error.retryAfter !== undefined) return error.retryAfter;
  const header = call.response?.headers.get('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * 1000;
  const wait = /[a-z]{3}/i.test(header) ? Date.parse(header) - Date.now() : NaN;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

function backOff(attempt: number, { maxAttempts, period, maxPeriod }: RetryOptions): number | undefined {
  if (attempt >= maxAttempts) return undefined;
  return Math.round(Math.min(maxPeriod, period * 2 ** Math.min(attempt - 1, 30)) * (0.5 + Math.random() / 2));
}

/** The one loop of attempts. Each gets a fresh copy of the request, and an abort does not wait for it to notice. */
export function withRetry(next: Invoke, policy: RetryPolicy): Invoke {
  async function delayAfter(attempt: number, call: Call, error: unknown): Promise<number | undefined> {
    const { retryer } = policy;
    const own = retryer
      ? await call.cancellation.race((async () => retryer.nextDelay(attempt, error))())
      : backOff(attempt, policy);
    const asked = retryAfter(call, error);
    if (typeof own !== 'number' || !(own >= 0) || (asked ?? 0) > policy.maxRetryAfter) return undefined;
    const delay = asked ?? own;
    return performance.now() + delay < call.deadline && policy.budget.withdraw() ? delay : undefined;
  }

  return async (call) => {
    const original = call.request;
    policy.budget.deposit();
    for (let attempt = 1; ; attempt++) {
      call.beginAttempt(copyRequest(original));
      call.request.attempt = attempt;
      try {
        return await call.cancellation.race(next(call));
      } catch (error) {
        const canRetry =
          !isReadable(call.request.body) && !isReadable(original.body) && isSafeToRetry(call, error, policy);
        const delay = canRetry ? await delayAfter(attempt, call, error) : undefined;
        if (delay === undefined) throw error;
        policy.onRetry(call, error, delay);
        await call.cancellation.sleep(delay);
      }
    }
  };
}
