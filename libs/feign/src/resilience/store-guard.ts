import { messageOf } from '../http/errors.js';

/** How long a call waits for a store. */
export const PATIENCE = 200;
/** How long a store that has failed is left alone. */
const PAUSE = 5000;

/** Settles as the work does, or rejects after that time. The work goes on. */
export function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new Error(`no answer within ${milliseconds} ms`));
    // If our own event loop was busy, the answer may be waiting in the socket.
    const timer = setTimeout(() => setImmediate(giveUp), milliseconds);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

/** Keeps a store that is down or slow from failing or stalling calls. It warns once for each outage. */
export class StoreGuard {
  #pausedUntil = 0;
  #isFailing = false;

  constructor(private readonly warn: (problem: string) => void) {}

  get isPaused(): boolean {
    return performance.now() < this.#pausedUntil;
  }

  /** Undefined if the store has not done the work in time. */
  async run<T>(work: () => Promise<T>): Promise<T | undefined> {
    if (this.isPaused) return undefined;
    const wasPausedUntil = this.#pausedUntil;
    const working = work();
    try {
      const result = await within(PATIENCE, working);
      if (this.#pausedUntil === wasPausedUntil) this.#isFailing = false;
      return result;
    } catch (error) {
      if (!this.isPaused) this.#pause(error, working);
      return undefined;
    }
  }

  #pause(error: unknown, working: Promise<unknown>): void {
    const until = (this.#pausedUntil = performance.now() + PAUSE);
    if (this.#isFailing) return;
    this.#isFailing = true;
    this.warn(messageOf(error));
    // One slow answer is no outage. If the next is slow too, the whole pause holds.
    const resume = (): void => {
      if (this.#pausedUntil === until) this.#pausedUntil = 0;
    };
    working.then(resume, () => undefined);
  }
}
