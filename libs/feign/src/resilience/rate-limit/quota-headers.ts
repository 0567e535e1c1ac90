import { DECIMAL_NUMBER, type FeignHeaders, httpDateOf, retryAfterOf } from '../../http/headers.js';
import { parseDuration } from '../../text/units.js';

/** What a response says of the caller's quota. */
export interface Quota {
  /** How many more requests the service will accept. */
  readonly remaining: number;
  /** The milliseconds until it accepts more than those. */
  readonly resetIn: number;
}

/** A quota as a header writes it. */
interface WrittenQuota {
  readonly remaining: string | undefined;
  readonly reset: string | undefined;
}

/** Captures what stands before and after `remaining` in names such as `x-ratelimit-remaining-requests`. */
const REMAINING_HEADER = /^((?:x-)?rate-?limit-)remaining(-.+)?$/;
/** A quota of tokens, as OpenAI has, is no number of requests. */
const NOT_REQUESTS = /token/;
const REMAINING_PARAMETER = /\b(?:r|remaining)=(\d+)/;
const RESET_PARAMETER = /\b(?:t|reset)=([\d.]+)/;
/** The start of an item such as `"hour";r=9;t=60`. The older form, `limit=9, remaining=1, reset=2`, has only one quota. */
const ITEM_SEPARATOR = /,(?=[^,=]*;)/;
const USED_AND_LIMIT = /^(\d+)\/(\d+)$/;
/** Go's form of a duration, such as `6m0s`, which OpenAI sends. */
const GO_DURATION = /^(?:[\d.]+(?:ms|h|m|s))+$/;
const GO_DURATION_PART = /[\d.]+(?:ms|h|m|s)/g;

/** Larger numbers are points in time. These are 2001, as an epoch in seconds and in milliseconds. */
const LEAST_EPOCH_SECONDS = 1e9;
const LEAST_EPOCH_MS = 1e12;
const ASSUMED_RESET_MS = 1000;
/** A header that asks for a wait of more than a day is taken for a mistake, since it could stop all calls for years. */
const LONGEST_PLAUSIBLE_WAIT_MS = 24 * 3600_000;

/** The IETF's field `RateLimit`. */
function fromIetfField(headers: FeignHeaders): WrittenQuota[] {
  const items = headers.get('ratelimit')?.split(ITEM_SEPARATOR) ?? [];
  return items.map((item) => ({
    remaining: REMAINING_PARAMETER.exec(item)?.[1],
    reset: RESET_PARAMETER.exec(item)?.[1],
  }));
}

/** `X-RateLimit-Remaining` with `X-RateLimit-Reset`, and their many spellings. */
function fromHeaderPairs(headers: FeignHeaders): WrittenQuota[] {
  const quotas: WrittenQuota[] = [];
  for (const [name, remaining] of headers) {
    const [, prefix, suffix = ''] = REMAINING_HEADER.exec(name.toLowerCase()) ?? [];
    if (prefix === undefined || NOT_REQUESTS.test(suffix)) continue;
    // Discord sends both. `Reset-After` does not depend on any clock.
    const reset = headers.get(`${prefix}reset-after${suffix}`) ?? headers.get(`${prefix}reset${suffix}`);
    quotas.push({ remaining, reset });
  }
  return quotas;
}

function fromShopifyHeader(headers: FeignHeaders): WrittenQuota[] {
  const [, used, limit] = USED_AND_LIMIT.exec(headers.get('x-shopify-shop-api-call-limit') ?? '') ?? [];
  if (limit === undefined) return [];
  return [{ remaining: String(Math.max(0, Number(limit) - Number(used))), reset: undefined }];
}

/** NaN if the text is no reset. A point in time is compared with the response's `Date`, since our clock may differ. */
function millisecondsUntil(reset: string, headers: FeignHeaders): number {
  if (GO_DURATION.test(reset)) {
    const parts = reset.match(GO_DURATION_PART)!;
    return parts.reduce((total, part) => total + parseDuration(part), 0);
  }
  const serviceTime = httpDateOf(headers.get('date')) ?? Date.now();
  if (!DECIMAL_NUMBER.test(reset)) return Date.parse(reset) - serviceTime;

  const amount = Number(reset);
  if (amount >= LEAST_EPOCH_MS) return amount - serviceTime;
  if (amount >= LEAST_EPOCH_SECONDS) return amount * 1000 - serviceTime;
  return amount * 1000;
}

/** The milliseconds that `Retry-After` asks to wait. Undefined if it is missing, unreadable or implausibly long. */
export function readRetryAfter(headers: FeignHeaders): number | undefined {
  const retryAfter = retryAfterOf(headers);
  if (retryAfter === undefined || retryAfter > LONGEST_PLAUSIBLE_WAIT_MS) return undefined;
  return retryAfter;
}

/** The tightest of the quotas that a response names. Undefined if it names none that we can read. */
export function readQuota(headers: FeignHeaders): Quota | undefined {
  const quotas: Quota[] = [];
  for (const written of [...fromIetfField(headers), ...fromHeaderPairs(headers), ...fromShopifyHeader(headers)]) {
    if (!DECIMAL_NUMBER.test(written.remaining ?? '')) continue;
    const untilReset = millisecondsUntil(written.reset ?? '', headers);
    const isPlausible = untilReset <= LONGEST_PLAUSIBLE_WAIT_MS;
    const resetIn = isPlausible ? Math.max(0, untilReset) : ASSUMED_RESET_MS;
    quotas.push({ remaining: Math.floor(Number(written.remaining)), resetIn });
  }
  quotas.sort((left, right) => left.remaining - right.remaining || right.resetIn - left.resetIn);
  return quotas[0];
}
