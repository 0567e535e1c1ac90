import { QueueWait } from '../call/call-time.js';
import type { Call, Invoke } from '../call/call.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { isOutage, isShed, isTimeout, type Outcome } from '../call/outcome.js';
import type { BulkheadStatus } from '../call/parts.js';
import { UsualDuration } from '../call/usual-duration.js';
import { type Kind, section } from '../settings/kinds.js';
import { number, orName } from '../settings/value-kinds.js';
import { AdaptiveBulkhead } from './adaptive-bulkhead.js';
import type { SentCall } from './adaptive-limit.js';
import type { deadlineSettings } from './deadline.js';
import { FixedBulkhead } from './fixed-bulkhead.js';

export const bulkheadSettings = {
  /** Limits the calls in flight. A client's methods share a fixed limit, unless it is set on one. */
  bulkhead: section({
    /**
     * The most calls at a time, or `auto`, which limits a method only while its service is overloaded. It turns the
     * bulkhead on.
     * @see docs/resilience.md#let-the-limit-follow-the-service
     */
    maxConcurrent: orName('auto', number(1)),
    /**
     * How many calls may wait. With `auto`, any number unless you set it.
     * @default 0
     */
    maxQueue: number(0).default(0),
  }),
};

export type BulkheadShape = typeof bulkheadSettings & typeof deadlineSettings & { readTimeout: Kind<unknown, number> };
type Setup = MethodSetup<BulkheadShape>;

/** Ends the message of a timeout that the wait for a place has caused. */
const TIMEOUT_MESSAGE_SUFFIX = ', as it waited for a place in the bulkhead';
/** What the status shows while `auto` sets no limit. */
const SHOWN_FOR_NO_LIMIT = 1000;

/** The adaptive bulkheads of a client's methods, which the status and the gauges show as one. */
class AdaptiveBulkheads {
  readonly members = new Set<AdaptiveBulkhead>();
  readonly isOwn: boolean;

  constructor({ owner }: { owner: string | undefined }) {
    this.isOwn = owner !== undefined;
  }

  get status(): BulkheadStatus {
    const status = { limit: 0, auto: true, running: 0, waiting: 0 };
    for (const { limit, running, waiting } of this.members) {
      if (limit < Infinity) status.limit += limit;
      status.running += running;
      status.waiting += waiting;
    }
    status.limit ||= SHOWN_FOR_NO_LIMIT;
    return status;
  }
}

/** Undefined unless the method has `maxConcurrent: auto`. */
export function adaptiveBulkheadOf({ merged, settings, state }: Setup): AdaptiveBulkhead | undefined {
  if (settings.bulkhead.maxConcurrent !== 'auto') return undefined;
  const timeout = Math.min(settings.timeout || Infinity, settings.readTimeout || Infinity);
  const maxQueue = merged.isSet('bulkhead.maxQueue') ? settings.bulkhead.maxQueue : Infinity;
  return state.forMethod(AdaptiveBulkhead, { timeout, maxQueue });
}

/** Notes on the call that it waits, so that a timeout that the wait causes is not blamed on the service. */
async function waitForPlace<Place>(call: Call, place: Promise<Place>): Promise<Place> {
  const wait = new QueueWait(TIMEOUT_MESSAGE_SUFFIX);
  call.bulkheadWait = wait;
  try {
    return await place;
  } finally {
    wait.end({ isServiceHanging: false });
  }
}

function withAdaptiveBulkhead(next: Invoke, bulkhead: AdaptiveBulkhead, setup: Setup): Invoke {
  const owner = setup.isSetOnMethod('bulkhead') ? setup.source.methodKey : undefined;
  const group = setup.state.untilReload(AdaptiveBulkheads, { owner });
  group.members.add(bulkhead);
  setup.parts.bulkhead = group;

  return async (call) => {
    let sent: SentCall;
    try {
      const place = bulkhead.enter(call);
      sent = place instanceof Promise ? await waitForPlace(call, place) : place;
    } catch (error) {
      return call.failure(error);
    }

    let outcome: Outcome | undefined;
    try {
      outcome = await next(call);
      return outcome;
    } finally {
      bulkhead.leave(call, sent, outcome);
    }
  };
}

/**
 * Whether other calls are likely to take as long as this one. That holds for a success without retries, and for a
 * failure that comes from overload. Other failures, such as a 404, a 500 or an abort, may come much sooner.
 */
function isDurationRepresentative(outcome: Outcome, call: Call): boolean {
  if (outcome.ok) return call.attempts === 1;
  if (!isOutage(outcome)) return false;

  const isGatewayTimeout = outcome.response?.status === 504;
  return isTimeout(outcome.fault) || isShed(outcome) || isGatewayTimeout;
}

function withFixedBulkhead(next: Invoke, maxConcurrent: number, setup: Setup): Invoke {
  const { settings, state, isSetOnMethod } = setup;
  const options = { maxConcurrent, maxQueue: settings.bulkhead.maxQueue, isOwn: isSetOnMethod('bulkhead') };
  const bulkhead = state.adjustedOnReload(FixedBulkhead, options, 'bulkhead');
  const usualDuration = state.forMethod(UsualDuration, { of: 'calls' });
  setup.parts.bulkhead = bulkhead;

  return async (call) => {
    try {
      const place = bulkhead.enter(call, usualDuration);
      if (place) await waitForPlace(call, place);
      // A fixed bulkhead admits only calls that have enough time left, so a timeout from now on is the service's fault.
      call.bulkheadWait = undefined;
    } catch (error) {
      return call.failure(error);
    }

    const startedAt = performance.now();
    let duration: number | undefined;
    try {
      const outcome = await next(call);
      if (isDurationRepresentative(outcome, call)) {
        duration = performance.now() - startedAt;
        usualDuration.add(duration);
      }
      return outcome;
    } finally {
      bulkhead.leave(duration);
    }
  };
}

/** Holds back the calls beyond the limit, so that one slow service cannot tie up the whole application. */
export function withBulkhead(next: Invoke, setup: Setup): Invoke {
  if (!setup.merged.isSet('bulkhead')) return next;
  const { maxConcurrent } = setup.settings.bulkhead;
  if (!maxConcurrent) throw wrongSetting(setup, 'bulkhead', 'a bulkhead needs maxConcurrent');
  if (maxConcurrent === 'auto') return withAdaptiveBulkhead(next, adaptiveBulkheadOf(setup)!, setup);
  return withFixedBulkhead(next, maxConcurrent, setup);
}
