import { expect, it } from '@jest/globals';
import type { Transport } from 'nestjs-feign';
import { seeded } from '../../apps/bench/src/overload/loads.js';
import { Api } from '../support/api.js';
import { build, times } from '../support/clients.js';
import { onVirtualClock } from '../support/virtual-clock.js';
import { pause } from '../support/virtual-time.js';

// All of this runs on a virtual clock with seeded loads, so no result depends on the machine.
const CALLS = 2000;
const MEAN_RESPONSE_MS = 60;
const REFUSAL_MS = 10;

interface Rate {
  readonly limit: number;
  readonly period: number;
}

/** What a service decides about one request. The times are in milliseconds from now. */
interface Verdict {
  readonly isAccepted: boolean;
  readonly remaining: number;
  /** When a refused request would be accepted. */
  readonly retryIn: number;
  /** The reset that the service announces. */
  readonly resetIn: number;
}

type Quota = (now: number) => Verdict;

function fixedWindow({ limit, period }: Rate, seed: number): Quota {
  // The batch starts somewhere within a window.
  let windowEnd = Math.ceil(seeded(seed)() * period);
  let used = 0;
  return (now) => {
    while (now >= windowEnd) {
      windowEnd += period;
      used = 0;
    }
    const isAccepted = used < limit;
    if (isAccepted) used++;
    return { isAccepted, remaining: limit - used, retryIn: windowEnd - now, resetIn: windowEnd - now };
  };
}

function slidingWindow({ limit, period }: Rate): Quota {
  const expiries: number[] = [];
  return (now) => {
    while (expiries.length > 0 && expiries[0]! <= now) expiries.shift();
    const isAccepted = expiries.length < limit;
    if (isAccepted) expiries.push(now + period);
    const untilFirstExpiry = expiries[0]! - now;
    return { isAccepted, remaining: limit - expiries.length, retryIn: untilFirstExpiry, resetIn: untilFirstExpiry };
  };
}

function tokenBucket({ limit, period }: Rate): Quota {
  const refillTime = period / limit;
  let fullAt = 0;
  return (now) => {
    fullAt = Math.max(fullAt, now);
    const retryIn = fullAt + refillTime - period - now;
    const isAccepted = retryIn <= 0;
    if (isAccepted) fullAt += refillTime;
    const resetIn = fullAt - now;
    return { isAccepted, remaining: Math.floor((period - resetIn) / refillTime), retryIn, resetIn };
  };
}

type Announce = (verdict: Verdict) => Record<string, string>;

const wholeSeconds = (milliseconds: number): string => String(Math.max(1, Math.ceil(milliseconds / 1000)));

function onlyRetryAfter({ isAccepted, retryIn }: Verdict): Record<string, string> {
  if (isAccepted) return {};
  return { 'Retry-After': wholeSeconds(retryIn) };
}

function fullHeaders(verdict: Verdict): Record<string, string> {
  return {
    ...onlyRetryAfter(verdict),
    'X-RateLimit-Remaining': String(verdict.remaining),
    'X-RateLimit-Reset': wholeSeconds(verdict.resetIn),
  };
}

interface Batch {
  readonly makeQuota: () => Quota;
  /** Each makes one call at a time. With as many workers as calls, all calls start at once. */
  readonly workers: number;
  readonly seed: number;
}

function allBatches(): Batch[] {
  const rates = [
    { limit: 10, period: 1000 },
    { limit: 100, period: 1000 },
    { limit: 600, period: 60_000 },
  ];
  const batches: Batch[] = [];
  for (const algorithm of [fixedWindow, slidingWindow, tokenBucket]) {
    for (const rate of rates) {
      for (const workers of [CALLS, 20]) {
        const seed = batches.length + 1;
        batches.push({ makeQuota: () => algorithm(rate, seed), workers, seed });
      }
    }
  }
  return batches;
}

/** The time of a caller who knows the quota, and sends each request at the first moment at which it is accepted. */
function idealDuration({ makeQuota, workers }: Batch): number {
  const quota = makeQuota();
  const responseTimes: number[] = [];
  let now = 0;
  for (let call = 0; call < CALLS; call++) {
    const workerFreeAt = responseTimes[call - workers] ?? 0;
    now = Math.max(now, workerFreeAt);
    for (let verdict = quota(now); !verdict.isAccepted; verdict = quota(now)) now += verdict.retryIn;
    responseTimes.push(now + MEAN_RESPONSE_MS);
  }
  return responseTimes.at(-1)!;
}

async function runBatch({ makeQuota, workers, seed }: Batch, announce: Announce) {
  const quota = makeQuota();
  const random = seeded(seed);
  const counts = { started: 0, lost: 0, accepted: 0, refused: 0 };
  const transport: Transport = {
    async execute() {
      // Requests overtake each other on the way.
      const travelTime = 2 + Math.floor(7 * random());
      await pause(travelTime);
      const verdict = quota(performance.now());
      counts[verdict.isAccepted ? 'accepted' : 'refused']++;

      const duration = verdict.isAccepted ? Math.round(MEAN_RESPONSE_MS * (0.5 + random())) : REFUSAL_MS;
      await pause(duration - travelTime);
      return { status: verdict.isAccepted ? 200 : 429, headers: announce(verdict) };
    },
  };
  const client = build(Api, { url: 'http://service.test', transport, rateLimit: { limit: 'auto' } });

  async function work(): Promise<void> {
    while (counts.started < CALLS) {
      counts.started++;
      await client.get().catch(() => counts.lost++);
    }
  }
  await Promise.all(times(workers, work));
  return { ...counts, duration: performance.now() };
}

const meanOf = (values: number[]): number => values.reduce((total, value) => total + value, 0) / values.length;

it.each([
  { sends: 'the calls that remain', announce: fullHeaders, mostRefused: 0.01 },
  { sends: 'only Retry-After', announce: onlyRetryAfter, mostRefused: 0.07 },
  { sends: 'only the status', announce: () => ({}), mostRefused: 0.11 },
])('limit: auto gets a batch through a quota if the service sends $sends', async ({ announce, mostRefused }) => {
  const slowdowns: number[] = [];
  const refusedShares: number[] = [];
  for (const batch of allBatches()) {
    const { lost, accepted, refused, duration } = await onVirtualClock(() => runBatch(batch, announce), batch.seed);
    expect({ seed: batch.seed, lost, accepted }).toEqual({ seed: batch.seed, lost: 0, accepted: CALLS });
    slowdowns.push(duration / idealDuration(batch));
    refusedShares.push(refused / (accepted + refused));
  }
  expect(meanOf(slowdowns)).toBeLessThanOrEqual(1.3);
  expect(meanOf(refusedShares)).toBeLessThanOrEqual(mostRefused);
});
