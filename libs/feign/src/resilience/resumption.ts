import { Cancellation, watchSignal } from '../async/cancellation.js';
import type { Attempt } from '../call/attempt.js';
import type { EventCursor, PageRequest } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { streamSettings } from '../codec/streaming.js';
import { type idempotencySettings, isIdempotent } from './idempotency.js';
import { backOff, type retrySettings } from './retry.js';

type Setup = MethodSetup<typeof streamSettings & typeof retrySettings & typeof idempotencySettings>;

interface Resumption {
  readonly cursor: EventCursor;
  readonly delay: number;
  readonly signal: AbortSignal | undefined;
}

/** By the error with which a stream has broken, since that alone passes through all that wraps its elements. */
const resumptions = new WeakMap<object, Resumption>();

/** Makes the function that decides whether a broken event stream goes on, if the method resumes at all. */
export function compileResumption(setup: Setup) {
  const { method, settings, source, warnOnce } = setup;
  const { stream, retry } = settings;
  if (!stream?.resume || !method.stream || method.paged) return undefined;
  if (!isIdempotent(setup)) {
    warnOnce(
      `${source.methodKey}: stream.resume has no effect on a ${method.verb}. If it is safe to repeat, set idempotent.`,
    );
    return undefined;
  }
  return (error: Error, cursor: EventCursor, { call }: Attempt): void => {
    const own = backOff(Math.max(cursor.emptyReconnects, 1), retry);
    if (cursor.lastEventId === undefined || own === undefined || (cursor.retry ?? 0) > retry.maxRetryAfter) return;
    resumptions.set(error, { cursor, delay: cursor.retry ?? own, signal: call.signal });
  };
}

async function pause({ delay, signal }: Resumption, leaving: Cancellation): Promise<void> {
  const waiting = new Cancellation();
  waiting.follow(leaving);
  if (signal) waiting.on(watchSignal(signal, (reason) => waiting.abort(reason)));
  await waiting.sleep(delay);
  waiting.abort(undefined);
}

/** The elements of a stream, over as many connections as it takes. */
export async function* resumed(
  open: (page: PageRequest | undefined) => Promise<AsyncIterable<unknown> | Iterable<unknown>>,
  leaving: Cancellation,
): AsyncGenerator<unknown> {
  for (let page: PageRequest | undefined; ;) {
    try {
      yield* await open(page);
      return;
    } catch (error) {
      const resumption = resumptions.get(error as object);
      if (!resumption) throw error;
      await pause(resumption, leaving);
      page = { link: undefined, query: [], cursor: resumption.cursor };
    }
  }
}
