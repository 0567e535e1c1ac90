import { Readable } from 'node:stream';
import { type BackOff, delayAfter, withJitter } from '../async/back-off.js';
import { Cancellation, watchSignal } from '../async/cancellation.js';
import type { Attempt } from '../call/attempt.js';
import type { Call, EventCursor, Invoke, PageRequest } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { isUnavailable } from '../call/outcome.js';
import type { streamSettings } from '../codec/streaming.js';
import { type idempotencySettings, isIdempotent } from './idempotency.js';
import { retryAfter, type retrySettings } from './retry.js';

export type ResumptionSetup = MethodSetup<typeof streamSettings & typeof retrySettings & typeof idempotencySettings>;

/** Long enough for a server to restart. */
const LONGEST_OUTAGE_MS = 60_000;
const RECONNECTION_DELAY: BackOff = { first: 200, longest: 5000 };

/** How a broken stream goes on. */
interface Resumption {
  readonly request: PageRequest;
  readonly delay: number;
  readonly signal: AbortSignal | undefined;
}

/**
 * By the error with which the stream has broken. The decoder finds the break, and `resumed` reconnects. Only the error
 * travels from one to the other, through whatever a user has wrapped around the elements.
 */
const resumptions = new WeakMap<object, Resumption>();

/**
 * Lets `resumed` go on after this error with another request, unless too many reconnections have brought nothing.
 * @param serverDelay The milliseconds that the server has asked to wait.
 */
export function allowResumption(
  error: object,
  request: PageRequest,
  { emptyReconnects, retry: serverDelay }: Pick<EventCursor, 'emptyReconnects' | 'retry'>,
  call: Call,
  { retry }: ResumptionSetup['settings'],
): void {
  const hasGivenUp = emptyReconnects >= retry.maxAttempts;
  const isServerDelayTooLong = (serverDelay ?? 0) > retry.maxRetryAfter;
  if (hasGivenUp || isServerDelayTooLong) return;

  // A first break waits as long as one after a single reconnection that has brought nothing.
  const backOff = { first: retry.period, longest: retry.maxPeriod };
  const delay = serverDelay ?? withJitter(delayAfter(Math.max(emptyReconnects, 1), backOff));
  const outage = { since: performance.now(), failures: 0 };
  resumptions.set(error, { request: { ...request, outage }, delay, signal: call.signal });
}

/** Returns the function that the decoder calls when an event stream breaks. Undefined if the method never resumes. */
export function compileResumption(setup: ResumptionSetup) {
  const { method, settings, source, warnOnce } = setup;
  if (!settings.stream?.resume || !method.stream || method.paged) return undefined;
  if (!isIdempotent(setup)) {
    const problem = `stream.resume has no effect on a ${method.verb}`;
    warnOnce(`${source.methodKey}: ${problem}. If it is safe to repeat, set idempotent.`);
    return undefined;
  }

  return (error: Error, cursor: EventCursor, { call }: Attempt): void => {
    // Without an id, the server could not tell where to go on.
    if (cursor.lastEventId === undefined) return;
    const keyHeader = settings.idempotencyKey;
    const idempotencyKey = keyHeader ? call.request.headers.get(keyHeader) : undefined;
    allowResumption(error, { cursor, idempotencyKey }, cursor, call, settings);
  };
}

/** Lets a stream try again if its reconnection fails because the service is away. */
export function withReconnection(next: Invoke, { method, settings }: ResumptionSetup): Invoke {
  const isStreamed = method.stream !== undefined || method.returns === Readable;
  if (!settings.stream?.resume || !isStreamed) return next;

  return async (call) => {
    const outcome = await next(call);
    const { page, signal } = call;
    if (outcome.ok || !page?.outage || !isUnavailable(outcome)) return outcome;
    const { error } = outcome;
    if (typeof error !== 'object' || error === null) return outcome;

    const { since } = page.outage;
    const failures = page.outage.failures + 1;
    const ownDelay = withJitter(delayAfter(failures, RECONNECTION_DELAY));
    const delay = Math.max(ownDelay, page.cursor?.retry ?? 0, retryAfter(outcome) ?? 0);
    const outageAtNextTry = performance.now() + delay - since;
    if (outageAtNextTry <= LONGEST_OUTAGE_MS) {
      resumptions.set(error, { request: { ...page, outage: { since, failures } }, delay, signal });
    }
    return outcome;
  };
}

/** Rejects if the reader leaves, or the caller's signal is aborted, meanwhile. Resolves early if the client closes. */
async function waitToReconnect(
  { delay, signal }: Resumption,
  subscription: Cancellation,
  closing: Cancellation,
): Promise<void> {
  const waiting = new Cancellation();
  waiting.follow(subscription);
  waiting.follow(closing);
  if (signal) {
    const stopWatching = watchSignal(signal, (reason) => waiting.abort(reason));
    waiting.on(stopWatching);
  }
  try {
    await waiting.sleep(delay);
  } catch (error) {
    // A closed client refuses the reconnection, with the error that all of its calls get.
    if (!closing.aborted) throw error;
  }
  // This only removes the listeners.
  waiting.abort(undefined);
}

/**
 * The elements of a stream, over as many connections as it takes.
 * @param closing Is aborted when the client closes.
 */
export async function* resumed<Element>(
  connect: (page: PageRequest | undefined) => Promise<AsyncIterable<Element> | Iterable<Element>>,
  subscription: Cancellation,
  closing: Cancellation,
): AsyncGenerator<Element> {
  let request: PageRequest | undefined;
  while (true) {
    try {
      yield* await connect(request);
      return;
    } catch (error) {
      const resumption = resumptions.get(error as object);
      if (!resumption) throw error;
      // A decoder may throw the same error again, for a failure that cannot be resumed.
      resumptions.delete(error as object);
      await waitToReconnect(resumption, subscription, closing);
      request = resumption.request;
    }
  }
}
