import { cookieValueOf } from '../http/cookies.js';
import type { FeignRequest } from '../http/request.js';
import { section, type Section } from '../settings/kinds.js';
import { headerName, text } from '../settings/value-kinds.js';
import type { Member } from './member.js';
import { type Candidate, type LoadBalancerRule, RULES } from './rules.js';

const hashOnShape = {
  /** The name of the request header whose value chooses the instance. */
  header: headerName.added(),
  /** The name of the cookie whose value chooses the instance. */
  cookie: text.added(),
  /** The name of the query parameter whose value chooses the instance. */
  query: text.added(),
  /** The name of the value in the call's `context` that chooses the instance. */
  context: text.added(),
};

export type HashOnSection = Section<typeof hashOnShape>;
export const hashOnSettings: HashOnSection = section(hashOnShape);
export type HashOn = NonNullable<typeof hashOnSettings.value>;

/** The settings within `hashOn` exclude each other. */
export const HASH_ON_NAMES = Object.keys(hashOnShape).map((name) => `loadBalancer.hashOn.${name}`);

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** The last step of MurmurHash3. Each bit of the input changes about half of the bits of the result. */
function mix(input: number): number {
  let hash = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** FNV-1a, and then `mix`. Replicas of different releases must agree on it, so it must never change. */
function hashOf(value: string): number {
  let hash = FNV_OFFSET;
  for (let index = 0; index < value.length; index++) hash = Math.imul(hash ^ value.charCodeAt(index), FNV_PRIME);
  return mix(hash);
}

function readValue({ header, cookie, query, context }: HashOn, request: FeignRequest): string | undefined {
  if (header !== undefined) return request.headers.get(header);
  if (cookie !== undefined) return cookieValueOf(request.headers, cookie);
  if (query !== undefined) return request.query.get(query);

  const value = request.context[context!];
  const isSingleValue = typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';
  return isSingleValue ? String(value) : undefined;
}

/** What choosing needs to know of a list of candidates. It is worked out once for each list. */
interface HashedCandidates {
  /** The hash of each candidate's URL. */
  readonly hashes: Int32Array;
  /** The weight of each candidate, or undefined if all have the same. */
  readonly weights: Float64Array | undefined;
}

/**
 * Rendezvous hashing. Each candidate gets a score from the hashes of its URL and of the call's value, and the highest score
 * wins. No score depends on another candidate. So the order of the list does not matter, and when an instance leaves, only
 * its own values move.
 */
export class HashRule implements LoadBalancerRule {
  readonly #roundRobin = RULES['round-robin']();
  readonly #hashedLists = new WeakMap<readonly Candidate[], HashedCandidates>();

  constructor(private readonly hashOn: HashOn) {}

  choose(candidates: readonly Candidate[], request: FeignRequest): ReturnType<LoadBalancerRule['choose']> {
    const value = readValue(this.hashOn, request);
    if (!value) return this.#roundRobin.choose(candidates, request);

    const { hashes, weights } = this.#hashedListOf(candidates);
    const valueHash = hashOf(value);
    let bestIndex = 0;
    let bestScore = -Infinity;
    for (let index = 0; index < hashes.length; index++) {
      const draw = mix(hashes[index]! ^ valueHash) >>> 0;
      const score = weights ? weightedScore(draw, weights[index]!) : draw;
      if (score > bestScore) {
        bestIndex = index;
        bestScore = score;
      }
    }
    return candidates[bestIndex];
  }

  #hashedListOf(candidates: readonly Candidate[]): HashedCandidates {
    const known = this.#hashedLists.get(candidates);
    if (known) return known;

    const hashes = Int32Array.from(candidates, (candidate) => hashOf((candidate as Member).shownUrl));
    const weights = Float64Array.from(candidates, ({ weight = 1 }) => weight);
    const areWeightsEqual = weights.every((weight) => weight === weights[0]);
    const hashed = { hashes, weights: areWeightsEqual ? undefined : weights };
    this.#hashedLists.set(candidates, hashed);
    return hashed;
  }
}

/** With this score, each candidate wins in proportion to its weight. Among equal weights, the highest draw still wins. */
function weightedScore(draw: number, weight: number): number {
  const betweenZeroAndOne = (draw + 0.5) / 2 ** 32;
  return weight / -Math.log(betweenZeroAndOne);
}
