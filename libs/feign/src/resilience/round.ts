import { Baseline } from './baseline.js';

const CALLS = { fewest: 8, most: 48 };
const SHORTEST = 100;
/** Calls may take this many times their unloaded latency. */
const TOLERATED_SLOWDOWN = 1.8;
/** The share of calls that may be shed. Some services fail a part of their calls at any load. */
const TOLERATED_SHEDDING = 0.45;

/** How a call has ended. `retried`: the service has shed it, and has then answered it. */
export interface Sample {
  readonly kind: 'answered' | 'retried' | 'shed' | 'timeout';
  /** Of its method. */
  readonly baseline: Baseline;
  readonly start: number;
  /** The calls in flight when it started. */
  readonly beside: number;
}

export interface Findings {
  /** The time that the calls took, as a multiple of what their successes would take at an unloaded service. */
  readonly slowdown: number;
  readonly symptom: 'timeouts' | 'shedding' | 'slowness' | undefined;
  readonly hasShed: boolean;
  /** The means of the calls in flight, and of their milliseconds. */
  readonly concurrency: number;
  readonly duration: number;
}

/** The calls that an adaptive limit judges together. */
export class Round {
  calls = 0;
  /** Calls that have found no free place. */
  blocked = 0;
  readonly #counts = { answered: 0, retried: 0, shed: 0, timeout: 0 };
  readonly #baselines = new Set<Baseline>();
  #callsNeeded = CALLS.fewest;
  #duration = 0;
  #expected = 0;
  #beside = 0;

  constructor(readonly start: number) {}

  add({ kind, baseline, start, beside }: Sample, now: number): void {
    this.calls++;
    this.#counts[kind]++;
    this.#duration += now - start;
    this.#beside += beside;
    if (kind === 'answered') {
      baseline.add(now - start);
      this.#baselines.add(baseline);
      this.#callsNeeded = Math.max(this.#callsNeeded, baseline.callsNeeded);
    }
    if (kind === 'answered' || kind === 'retried') this.#expected += baseline.mean;
  }

  /** A round goes on while chance could explain what it shows. */
  isComplete(now: number): boolean {
    const isDoubtful = this.#shedShare > TOLERATED_SHEDDING && !this.#isShedding;
    const needed = isDoubtful ? CALLS.most : Math.min(CALLS.most, this.#callsNeeded);
    return this.calls >= needed && now - this.start >= SHORTEST;
  }

  get findings(): Findings {
    const leastSlowdown = Baseline.leastSlowdownOf(this.#baselines);
    const symptom = this.#failures ?? (leastSlowdown > TOLERATED_SLOWDOWN ? 'slowness' : undefined);
    return {
      slowdown: symptom === 'slowness' ? leastSlowdown : this.#duration / this.#expected,
      symptom,
      hasShed: this.#shedShare > 0,
      concurrency: this.#beside / this.calls,
      duration: this.#duration / this.calls,
    };
  }

  /** Lets the baselines learn, as `Baseline.endRound` says. */
  end(trust: number, isRelieved: boolean): void {
    for (const baseline of this.#baselines) baseline.endRound(trust, isRelieved);
  }

  get #failures(): 'timeouts' | 'shedding' | undefined {
    if (this.#counts.timeout > this.calls / 2) return 'timeouts';
    // A service that answers nothing at all is down, which is the breaker's matter.
    return this.#isShedding && this.#expected > 0 ? 'shedding' : undefined;
  }

  get #shedShare(): number {
    return (this.#counts.retried + this.#counts.shed) / this.calls;
  }

  get #isShedding(): boolean {
    const deviation = Math.sqrt((TOLERATED_SHEDDING * (1 - TOLERATED_SHEDDING)) / this.calls);
    return this.#shedShare > TOLERATED_SHEDDING + 2 * deviation;
  }
}
