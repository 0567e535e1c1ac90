import type { ShownClient } from '#feign/integrations/dashboard/shown.js';
import { formatDuration } from './number-format.js';

type Limits = Pick<ShownClient, 'bulkhead' | 'rateLimit'>;
type Bulkhead = NonNullable<Limits['bulkhead']>;
type RateLimit = NonNullable<Limits['rateLimit']>;

/** One labelled line about a client or a method. */
export interface Fact {
  readonly label: string;
  readonly text: string;
}

/** The status gives this as the limit of an automatic bulkhead that has none. */
const NO_BULKHEAD_LIMIT = 1000;

/** Describes the bulkhead and the rate limit of a client, or of a method that has its own. */
export function describeLimits({ bulkhead, rateLimit }: Limits): Fact[] {
  const facts: Fact[] = [];
  if (bulkhead) {
    facts.push({ label: bulkhead.auto ? 'Bulkhead (auto)' : 'Bulkhead', text: describeBulkhead(bulkhead) });
  }
  if (rateLimit) {
    facts.push({ label: rateLimit.auto ? 'Rate limit (auto)' : 'Rate limit', text: describeRateLimit(rateLimit) });
  }
  return facts;
}

function describeBulkhead({ auto, limit, running, waiting }: Bulkhead): string {
  if (auto && limit === NO_BULKHEAD_LIMIT) return `no limit, ${running} running`;
  return `${running} of ${limit} running, ${waiting} waiting`;
}

function describeRateLimit({ auto, limit, period, available, waiting }: RateLimit): string {
  if (!auto) return `${available} of ${limit} left in ${formatDuration(period)}, ${waiting} waiting`;

  // Calls may wait before any pace has been measured, as during the first pause.
  const pace = limit === 0 ? 'no pace set' : `paced at ${limit} a second`;
  return `${pace}, ${waiting} waiting`;
}
