import type { Call } from '../call/call.js';
import { reasonOf } from '../call/explanation.js';
import { type Failure, isUnavailable } from '../call/outcome.js';
import { Rolling } from '../collections/rolling.js';
import { codeOf, FeignRejectedError } from '../http/errors.js';

/** Milliseconds, to within 5%. */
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
  attempts: number;
  duration: number;
  /** The fallback has answered it. */
  fallback: boolean;
}

/** A method's calls in the last minute. */
export interface ActivityStatus {
  calls: number;
  /** Calls a second. */
  rate: number;
  /** Calls that have failed, those that a fallback has answered too. A caller's abort is no error. */
  errors: number;
  /** Those of the errors for which the service was unavailable, or a call was refused. A 404 is none. */
  outages: number;
  /** Of the calls that were not refused. Absent if there are none. */
  latency?: Latency;
  /** For each 2 seconds, the oldest first. The last is not over yet. */
  history: { calls: number; errors: number; latency?: Latency }[];
  /** The last five kinds of failure, however old, the latest first. */
  failures: FailureStatus[];
}

const SPAN = 2000;
const SPANS = 30;
const KINDS_KEPT = 5;
const LONGEST_MESSAGE = 1000;
/** Durations are counted in bins, each a tenth wider than the one before, from 10 µs up. */
const STEP = Math.log(1.1);
const SHORTEST = 0.01;

class Bucket {
  calls = 0;
  errors = 0;
  outages = 0;
  readonly bins = new Map<number, number>();
}

function latencyOf(buckets: readonly (Bucket | undefined)[]): { latency?: Latency } {
  const bins = buckets.flatMap((bucket) => [...(bucket?.bins ?? [])]).sort(([left], [right]) => left - right);
  const total = bins.reduce((sum, [, count]) => sum + count, 0);
  function percentile(share: number): number {
    let seen = 0;
    const [bin] = bins.find(([, count]) => (seen += count) >= total * share)!;
    return Number((SHORTEST * Math.exp(bin * STEP)).toPrecision(3));
  }
  return total === 0 ? {} : { latency: { p50: percentile(0.5), p90: percentile(0.9), p99: percentile(0.99) } };
}

/** What one method of one client has lately done. */
export class Activity {
  readonly #window = new Rolling(SPAN, SPANS, () => new Bucket());
  /** By kind, so that a flood of refusals does not push out the failure that has opened the circuit. */
  readonly #failures = new Map<string, FailureStatus>();
  #lastOutage = -Infinity;

  /** In the last minute. */
  get hasOutages(): boolean {
    return performance.now() - this.#lastOutage < SPAN * SPANS;
  }

  record(call: Call, now: number, failure: Failure | undefined, isAnswered: boolean): void {
    const bucket = this.#window.at(now);
    const duration = now - call.startedAt;
    bucket.calls++;
    if (!(failure?.error instanceof FeignRejectedError)) {
      const bin = Math.round(Math.log(Math.max(duration / SHORTEST, 1)) / STEP);
      bucket.bins.set(bin, (bucket.bins.get(bin) ?? 0) + 1);
    }
    if (!failure || failure.fault === 'abandoned') return;
    bucket.errors++;
    if (isUnavailable(failure)) [bucket.outages, this.#lastOutage] = [bucket.outages + 1, now];
    this.#remember(call, failure, Math.round(duration), isAnswered);
  }

  /** @param since When gathering began. */
  status(since: number): ActivityStatus {
    const now = performance.now();
    const buckets = this.#window.until(now);
    const total = (name: 'calls' | 'errors' | 'outages'): number => this.#window.sum(now, (bucket) => bucket[name]);
    const seconds = Math.max(1000, Math.min(now - since, SPAN * (SPANS - 1) + (now % SPAN))) / 1000;
    return {
      calls: total('calls'),
      rate: Number((total('calls') / seconds).toPrecision(3)),
      errors: total('errors'),
      outages: total('outages'),
      ...latencyOf(buckets),
      history: buckets.map((bucket) => ({
        calls: bucket?.calls ?? 0,
        errors: bucket?.errors ?? 0,
        ...latencyOf([bucket]),
      })),
      failures: [...this.#failures.values()].reverse().map((failure) => ({ ...failure })),
    };
  }

  #remember(call: Call, { error, response }: Failure, duration: number, fallback: boolean): void {
    const name = error instanceof Error ? error.name : 'Error';
    const kind = `${name} ${response?.status ?? (error instanceof FeignRejectedError ? error.reason : codeOf(error))}`;
    const count = (this.#failures.get(kind)?.count ?? 0) + 1;
    const message = reasonOf(error, call).slice(0, LONGEST_MESSAGE);
    const facts = { ...(response && { status: response.status }), attempts: call.attempts, duration, fallback };
    this.#failures.delete(kind);
    this.#failures.set(kind, { time: new Date().toISOString(), count, error: name, message, ...facts });
    if (this.#failures.size > KINDS_KEPT) this.#failures.delete(this.#failures.keys().next().value!);
  }
}
