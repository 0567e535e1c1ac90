import { messageOf } from '../http/errors.js';

/** How long a call waits for a store. */
const PATIENCE = 200;
/** How long a store that has failed is left alone. */
const PAUSE = 5000;

/** Keeps a store that is down or slow from failing or stalling calls. It warns once for each outage. */
export class StoreGuard {
  #pausedUntil = 0;

  constructor(private readonly warn: (problem: string) => void) {}

  /** Undefined if the store has not done the work in time. */
  async run<T>(work: () => Promise<T>): Promise<T | undefined> {
    if (performance.now() < this.#pausedUntil) return undefined;
    const wasPausedUntil = this.#pausedUntil;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      // If our own event loop was busy, the answer may be waiting in the socket.
      timer = setTimeout(() => setImmediate(() => reject(new Error(`no answer within ${PATIENCE} ms`))), PATIENCE);
    });
    try {
      const result = await Promise.race([late, work()]);
      if (this.#pausedUntil === wasPausedUntil) this.#pausedUntil = 0;
      return result;
    } catch (error) {
      if (this.#pausedUntil === 0) this.warn(messageOf(error));
      this.#pausedUntil = performance.now() + PAUSE;
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }
}
