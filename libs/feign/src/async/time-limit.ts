import { type Awaitable, toPromise } from './awaitable.js';
import { Cancellation } from './cancellation.js';

export interface TimeLimit {
  readonly milliseconds: number;
  /** The error's message when the time runs out. Default: `no answer within 200 ms`. */
  readonly message?: () => string;
  /** Ends the work early, as when the application closes. */
  readonly closing?: Cancellation;
  /** The timer does not keep the process alive. */
  readonly isBackground?: boolean;
  /** Gives up only after the sockets are read once more, since a busy event loop may have left the answer unread. */
  readonly readsSocketsFirst?: boolean;
}

const WORK_ENDED = new Error('The work has ended');

/**
 * Settles as the work does, or rejects when the time runs out. It does not wait for work that ignores its cancellation.
 * The cancellation is aborted in either case, so that the work can release what it holds.
 */
export async function withTimeLimit<T>(
  limit: TimeLimit,
  work: (cancellation: Cancellation) => Awaitable<T>,
): Promise<T> {
  const cancellation = new Cancellation();
  if (limit.closing) cancellation.follow(limit.closing);

  function giveUp(): void {
    cancellation.abort(new Error(limit.message?.() ?? `no answer within ${limit.milliseconds} ms`));
  }
  const timer = setTimeout(limit.readsSocketsFirst ? () => setImmediate(giveUp) : giveUp, limit.milliseconds);
  if (limit.isBackground) timer.unref();

  try {
    return await cancellation.race(toPromise(() => work(cancellation)));
  } finally {
    clearTimeout(timer);
    cancellation.abort(WORK_ENDED);
  }
}
