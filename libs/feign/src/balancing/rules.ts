import type { Awaitable } from '../async/awaitable.js';
import type { FeignRequest } from '../http/request.js';
import type { ServiceInstance } from '../discovery/instance.js';
import type { PeakLatency } from './latency.js';

/** An instance that a rule may choose. */
export interface Candidate extends ServiceInstance {
  /** This client's attempts that are waiting for it. */
  readonly inFlight: number;
}

/**
 * Chooses an instance for an attempt. The candidates are already narrowed by health, earlier attempts and zone, and there
 * is always at least one.
 */
export interface LoadBalancerRule {
  choose(candidates: readonly Candidate[], request: FeignRequest): Awaitable<Candidate | undefined>;
}

const randomIndex = (length: number): number => Math.floor(Math.random() * length);

/**
 * The candidate that has gone unused for longest is next. One counter over the list would not be fair, since a retry
 * is offered a shorter list than a first attempt.
 */
class RoundRobin implements LoadBalancerRule {
  #turn = 0;
  readonly #lastTurns = new WeakMap<Candidate, number>();
  /** While the same list is offered, it need not be sorted again: its candidates take turns in this order. */
  #rotation = { candidates: [] as readonly Candidate[], order: [] as Candidate[], firstTurn: 0 };

  choose(candidates: readonly Candidate[]): Candidate {
    if (candidates !== this.#rotation.candidates) {
      const lastTurnOf = (candidate: Candidate): number => this.#lastTurns.get(candidate) ?? 0;
      const order = candidates.toSorted((left, right) => lastTurnOf(left) - lastTurnOf(right));
      this.#rotation = { candidates, order, firstTurn: this.#turn };
    }
    const { order, firstTurn } = this.#rotation;
    const chosen = order[(this.#turn - firstTurn) % order.length]!;
    this.#turn++;
    this.#lastTurns.set(chosen, this.#turn);
    return chosen;
  }
}

/**
 * Smooth weighted round-robin. In each turn, every candidate earns its weight as credit. The one with the most credit
 * is chosen, and pays the sum of all weights. That gives exact shares, evenly interleaved.
 */
class Weighted implements LoadBalancerRule {
  readonly #credits = new WeakMap<Candidate, number>();

  choose(candidates: readonly Candidate[]): Candidate {
    let totalWeight = 0;
    for (const candidate of candidates) {
      const weight = candidate.weight ?? 1;
      totalWeight += weight;
      this.#addCredit(candidate, weight);
    }
    // An instance of weight 0 may still hold the most credit, so it is left out, unless all weights are 0.
    const eligible = totalWeight > 0 ? candidates.filter(({ weight }) => weight !== 0) : candidates;
    let chosen = eligible[0]!;
    for (const candidate of eligible) {
      if (this.#creditOf(candidate) > this.#creditOf(chosen)) chosen = candidate;
    }
    this.#addCredit(chosen, -totalWeight);
    return chosen;
  }

  #creditOf(candidate: Candidate): number {
    return this.#credits.get(candidate) ?? 0;
  }

  #addCredit(candidate: Candidate, amount: number): void {
    this.#credits.set(candidate, this.#creditOf(candidate) + amount);
  }
}

/** Picks two different candidates at random, and takes the one with the lower cost. */
function betterOfTwo(costOf: (candidate: Candidate) => number): LoadBalancerRule {
  return {
    choose(candidates) {
      const firstIndex = randomIndex(candidates.length);
      const distance = 1 + randomIndex(candidates.length - 1);
      const first = candidates[firstIndex]!;
      const second = candidates[(firstIndex + distance) % candidates.length]!;
      return costOf(second) < costOf(first) ? second : first;
    },
  };
}

/** This is longer than any real latency. */
const UNKNOWN_LATENCY_MS = 1e9;

/** How long a new attempt would probably take at that instance. */
function expectedWait(candidate: Candidate): number {
  const { latency, inFlight } = candidate as Candidate & { latency: PeakLatency };
  const milliseconds = latency.at(performance.now());
  // An instance that has not answered yet is the best choice for one attempt, and the worst for a second.
  if (milliseconds === 0) return inFlight * UNKNOWN_LATENCY_MS;
  return milliseconds * (inFlight + 1);
}

/** Creates the built-in rules, by the names that `loadBalancer.rule` takes. `hash` has a file of its own. */
export const RULES = {
  'round-robin': (): LoadBalancerRule => new RoundRobin(),
  random: (): LoadBalancerRule => ({ choose: (candidates) => candidates[randomIndex(candidates.length)] }),
  'least-loaded': (): LoadBalancerRule => betterOfTwo(({ inFlight }) => inFlight),
  fastest: (): LoadBalancerRule => betterOfTwo(expectedWait),
  weighted: (): LoadBalancerRule => new Weighted(),
};

export type RuleName = keyof typeof RULES | 'hash';
