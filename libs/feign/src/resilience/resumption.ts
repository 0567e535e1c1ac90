import { Cancellation, watchSignal } from '../async/cancellation.js';
import type { Attempt } from '../call/attempt.js';
import type { EventCursor, PageRequest } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { streamSettings } from '../codec/streaming.js';
import { type idempotencySettings, isIdempotent } from './idempotency.js';
import { backOff, type retrySettings } from './retry.js';

type Setup = MethodSetup<typeof streamSettings & typeof retrySettings & typeof idempotencySettings>;

/** How a broken event stream goes on. */
interface Resumption {
  readonly cursor: EventCursor;
  readonly delay: number;
  readonly signal: AbortSignal | undefined;
}

/**
 * By the error with which the stream has broken. The decoder finds the break, and `resumed` reconnects. Only the error
 * travels from one to the other, through whatever a user has wrapped around the elements.
 */
const resumptions = new WeakMap<object, Resumption>();

/** Returns the function that the decoder calls when an event stream breaks. Undefined if the method never resumes. */
export function compileResumption(setup: Setup) {
  const { method, settings, source, warnOnce } = setup;
  const { stream, retry } = settings;
  if (!stream?.resume || !method.stream || method.paged) return undefined;
  if (!isIdempotent(setup)) {
    const problem = `stream.resume has no effect on a ${method.verb}`;
    warnOnce(`${source.methodKey}: ${problem}. If it is safe to repeat, set idempotent.`);
    return undefined;
  }

  return (error: Error, cursor: EventCursor, { call }: Attempt): void => {
    // Without an id, the server could not tell where to go on.
    if (cursor.lastEventId === undefined) return;
    const backOffDelay = backOff(Math.max(cursor.emptyReconnects, 1), retry);
    const isServerDelayTooLong = (cursor.retry ?? 0) > retry.maxRetryAfter;
    if (backOffDelay === undefined || isServerDelayTooLong) return;
    resumptions.set(error, { cursor, delay: cursor.retry ?? backOffDelay, signal: call.signal });
  };
}

/** Rejects if the reader leaves, or the caller's signal is aborted, meanwhile. */
async function waitToReconnect({ delay, signal }: Resumption, subscription: Cancellation): Promise<void> {
  const waiting = new Cancellation();
  waiting.follow(subscription);
  if (signal) {
    const stopWatching = watchSignal(signal, (reason) => waiting.abort(reason));
    waiting.on(stopWatching);
  }
  await waiting.sleep(delay);
  // This only removes the two listeners.
  waiting.abort(undefined);
}

/** The elements of a stream, over as many connections as it takes. */
export async function* resumed(
  connect: (page: PageRequest | undefined) => Promise<AsyncIterable<unknown> | Iterable<unknown>>,
  subscription: Cancellation,
): AsyncGenerator<unknown> {
  let page: PageRequest | undefined;
  while (true) {
    try {
      yield* await connect(page);
      return;
    } catch (error) {
      const resumption = resumptions.get(error as object);
      if (!resumption) throw error;
      await waitToReconnect(resumption, subscription);
      page = { link: undefined, query: [], cursor: resumption.cursor };
    }
  }
}
