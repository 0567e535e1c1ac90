import type { Awaitable } from '../async/awaitable.js';
import type { FeignRequest } from '../http/request.js';
import type { ServiceInstance } from '../discovery/instance.js';
import type { PeakLatency } from './latency.js';

/** An instance that a rule may choose. */
export interface Candidate extends ServiceInstance {
  /** This client's attempts that are waiting for it. */
  readonly inFlight: number;
}

/** Chooses among the instances that are left after health, earlier attempts and zone; never an empty list. */
export interface LoadBalancerRule {
  choose(candidates: readonly Candidate[], request: FeignRequest): Awaitable<Candidate | undefined>;
}

const randomIndex = (length: number): number => Math.floor(Math.random() * length);

/** Takes the cheaper of two random instances. */
const betterOfTwo = (costOf: (candidate: Candidate) => number): LoadBalancerRule => ({
  choose(candidates) {
    const { length } = candidates;
    const index = randomIndex(length);
    const [first, second] = [candidates[index]!, candidates[(index + 1 + randomIndex(length - 1)) % length]!];
    return costOf(second) < costOf(first) ? second : first;
  },
});

/** Milliseconds. An instance that has not answered yet gets one call at a time. */
const UNTRIED = 1e9;

export const RULES = {
  'round-robin'(): LoadBalancerRule {
    // The longest unused goes next. A shared counter would be skewed by retries, which see a shorter list.
    const lastTurn = new WeakMap<Candidate, number>();
    let turn = 0;
    // While the list is the same, they simply take turns in this order.
    let queue = { of: [] as readonly Candidate[], order: [] as Candidate[], since: 0 };
    return {
      choose(candidates) {
        if (candidates !== queue.of) {
          const order = candidates.toSorted((a, b) => (lastTurn.get(a) ?? 0) - (lastTurn.get(b) ?? 0));
          queue = { of: candidates, order, since: turn };
        }
        const next = queue.order[(turn - queue.since) % candidates.length]!;
        lastTurn.set(next, ++turn);
        return next;
      },
    };
  },

  random: (): LoadBalancerRule => ({ choose: (candidates) => candidates[randomIndex(candidates.length)] }),

  'least-loaded': (): LoadBalancerRule => betterOfTwo(({ inFlight }) => inFlight),

  fastest: (): LoadBalancerRule =>
    betterOfTwo((candidate) => {
      const { latency, inFlight } = candidate as Candidate & { latency: PeakLatency };
      return latency.at(performance.now()) * (inFlight + 1) || inFlight * UNTRIED;
    }),

  weighted(): LoadBalancerRule {
    // Each turn, all earn their weight and the richest pays the total: exact shares, evenly interleaved.
    const credit = new WeakMap<Candidate, number>();
    return {
      choose(candidates) {
        let total = 0;
        for (const candidate of candidates) {
          total += candidate.weight ?? 1;
          credit.set(candidate, (credit.get(candidate) ?? 0) + (candidate.weight ?? 1));
        }
        const weighty = total > 0 ? candidates.filter(({ weight }) => weight !== 0) : candidates;
        const next = weighty.reduce((a, b) => (credit.get(b)! > credit.get(a)! ? b : a));
        credit.set(next, credit.get(next)! - total);
        return next;
      },
    };
  },
};

export type RuleName = keyof typeof RULES;
