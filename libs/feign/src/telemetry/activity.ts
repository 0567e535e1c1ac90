import type { Call } from '../call/call.js';
import { reasonOf } from '../call/explanation.js';
import { type Failure, isUnavailable } from '../call/outcome.js';
import { LruMap } from '../collections/lru-map.js';
import { DurationHistogram } from '../collections/percentiles.js';
import { Rolling } from '../collections/rolling.js';
import { codeOf, FeignRejectedError } from '../http/errors.js';

/** Percentiles of the calls' durations, in milliseconds and accurate to within 5%. */
export interface Latency {
  p50: number;
  p90: number;
  p99: number;
}

/** The latest failure of one kind. */
export interface FailureStatus {
  /** In ISO 8601. */
  time: string;
  /** How many of this kind there have been. */
  count: number;
  /** The name of the error's class. */
  error: string;
  message: string;
  status?: number;
  /** Why the call was refused, if it was. */
  reason?: FeignRejectedError['reason'];
  /** Whether it counts among the method's `outages`. */
  outage: boolean;
  attempts: number;
  duration: number;
  /** Whether the fallback has answered the failed call. */
  fallback: boolean;
}

/** A method's calls in the last minute. */
export interface ActivityStatus {
  calls: number;
  /** Calls per second. */
  rate: number;
  /** Calls that have failed, including those that a fallback has answered. A caller's abort is no error. */
  errors: number;
  /** The errors in which the service was unavailable, or the call was refused. A 404 does not count. */
  outages: number;
  /** The latency of the calls that were not refused. Absent if there are none. */
  latency?: Latency;
  /** One entry for each 2 seconds, the oldest first. The last one is still being filled. */
  history: { calls: number; errors: number; latency?: Latency }[];
  /** The last five kinds of failure, however old, the latest first. */
  failures: FailureStatus[];
}

const BUCKET_MS = 2000;
const BUCKET_COUNT = 30;
const FAILURE_KINDS_KEPT = 5;
const MAX_MESSAGE_LENGTH = 1000;

/** The calls that have ended in two seconds. */
class Bucket {
  calls = 0;
  errors = 0;
  outages = 0;
  readonly durations = new DurationHistogram();
}

const toThreeDigits = (value: number): number => Number(value.toPrecision(3));

/** The field `latency` for the calls of these buckets, or no field if there were none. */
function latencyField(buckets: readonly (Bucket | undefined)[]): { latency?: Latency } {
  const durations = new DurationHistogram();
  for (const bucket of buckets) {
    if (bucket) durations.addAll(bucket.durations);
  }
  if (durations.count === 0) return {};
  const percentile = (share: number): number => toThreeDigits(durations.percentile(share));
  return { latency: { p50: percentile(0.5), p90: percentile(0.9), p99: percentile(0.99) } };
}

/** The activity of each method of a client. It is made on first use, since most applications never ask for it. */
export class ClientActivity {
  readonly #byMethodKey = new Map<string, Activity>();

  of(methodKey: string): Activity {
    if (!this.#byMethodKey.has(methodKey)) this.#byMethodKey.set(methodKey, new Activity());
    return this.#byMethodKey.get(methodKey)!;
  }
}

/** What one method of one client has done in the last minute, for `status()` and the dashboard. */
class Activity {
  readonly #window = new Rolling(BUCKET_MS, BUCKET_COUNT, () => new Bucket());
  /** One failure of each kind, so that a flood of refusals does not push out the failure that has opened the circuit. */
  readonly #failures = new LruMap<string, FailureStatus>({ maxSize: FAILURE_KINDS_KEPT });
  #lastOutageAt = -Infinity;

  /** Whether a call in the last minute has found the service unavailable. */
  get hasOutages(): boolean {
    return performance.now() - this.#lastOutageAt < BUCKET_MS * BUCKET_COUNT;
  }

  record(call: Call, now: number, failure: Failure | undefined, usedFallback: boolean): void {
    const bucket = this.#window.at(now);
    const duration = now - call.time.startedAt;
    bucket.calls++;

    const wasRefused = failure?.error instanceof FeignRejectedError;
    if (!wasRefused) bucket.durations.add(duration);

    if (!failure || failure.fault === 'abandoned') return;
    bucket.errors++;
    if (isUnavailable(failure)) {
      bucket.outages++;
      this.#lastOutageAt = now;
    }
    this.#rememberFailure(call, failure, Math.round(duration), usedFallback);
  }

  /** @param since When the recording began. */
  status(since: number): ActivityStatus {
    const now = performance.now();
    const buckets = this.#window.until(now);
    const calls = this.#window.sum(now, (bucket) => bucket.calls);

    // The newest bucket is not over yet, and the recording may be younger than the window.
    const windowLength = BUCKET_MS * (BUCKET_COUNT - 1) + (now % BUCKET_MS);
    const recordedMs = Math.min(now - since, windowLength);

    // At least one second is assumed, so that the first few calls do not give a huge rate.
    const recordedSeconds = Math.max(1, recordedMs / 1000);

    const history = buckets.map((bucket) => ({
      calls: bucket?.calls ?? 0,
      errors: bucket?.errors ?? 0,
      ...latencyField([bucket]),
    }));
    const latestFirst = this.#failures.values().reverse();
    return {
      calls,
      rate: toThreeDigits(calls / recordedSeconds),
      errors: this.#window.sum(now, (bucket) => bucket.errors),
      outages: this.#window.sum(now, (bucket) => bucket.outages),
      ...latencyField(buckets),
      history,
      failures: latestFirst.map((failure) => ({ ...failure })),
    };
  }

  #rememberFailure(call: Call, failure: Failure, duration: number, usedFallback: boolean): void {
    const { error, response } = failure;
    const outage = isUnavailable(failure);
    const errorName = error instanceof Error ? error.name : 'Error';
    const reason = error instanceof FeignRejectedError ? error.reason : undefined;
    const kind = `${errorName} ${response?.status ?? reason ?? codeOf(error)} ${outage}`;
    const earlierCount = this.#failures.get(kind)?.count ?? 0;
    this.#failures.set(kind, {
      time: new Date().toISOString(),
      count: earlierCount + 1,
      error: errorName,
      message: reasonOf(error, call).slice(0, MAX_MESSAGE_LENGTH),
      ...(response && { status: response.status }),
      ...(reason && { reason }),
      outage,
      attempts: call.attempts,
      duration,
      fallback: usedFallback,
    });
  }
}
