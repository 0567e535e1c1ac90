type Listener = (reason: unknown) => void;

/** Ends work early, like an `AbortController`. It is far cheaper than that, and each call needs at least two. */
export class Cancellation {
  aborted = false;
  reason: unknown;
  #listeners: Listener[] = [];

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    if (this.#listeners.length === 0) return;
    for (const listener of this.#listeners.splice(0)) listener(reason);
  }

  /** Calls the listener on abort, or at once if that has already happened. */
  on(listener: Listener): void {
    if (this.aborted) listener(this.reason);
    else this.#listeners.push(listener);
  }

  off(listener: Listener): void {
    const index = this.#listeners.indexOf(listener);
    if (index < 0) return;
    // It is usually the last one, and `pop` is faster than `splice`.
    if (index === this.#listeners.length - 1) this.#listeners.pop();
    else this.#listeners.splice(index, 1);
  }

  /** Aborts when the other does. Once this one is aborted, the other no longer holds on to it. */
  follow(other: Cancellation): void {
    const abort = (reason: unknown): void => this.abort(reason);
    other.on(abort);
    this.on(() => other.off(abort));
  }

  /** Settles as the work does, or rejects on abort without waiting for the work. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.on(reject);
      work.finally(() => this.off(reject)).then(resolve, reject);
    });
  }

  /** Resolves after that time, or rejects on abort. */
  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(resolve, milliseconds);
      this.on((reason) => {
        clearTimeout(timer);
        reject(reason);
      });
    });
  }
}

/** Node warns of a leak when a signal has more than ten listeners. So all calls with one signal share one listener. */
class SignalWatch {
  readonly #listeners = new Set<Listener>();

  constructor(private readonly signal: AbortSignal) {}

  add(listener: Listener): void {
    if (this.#listeners.size === 0) this.signal.addEventListener('abort', this.#notify);
    this.#listeners.add(listener);
  }

  delete(listener: Listener): void {
    this.#listeners.delete(listener);
    if (this.#listeners.size === 0) this.signal.removeEventListener('abort', this.#notify);
  }

  readonly #notify = (): void => {
    for (const listener of this.#listeners) listener(this.signal.reason);
  };
}

const watches = new WeakMap<AbortSignal, SignalWatch>();

/** Calls the listener when the signal is aborted, or at once if it already is. The returned function stops that. */
export function watchSignal(signal: AbortSignal, listener: Listener): () => void {
  const watch = watches.get(signal) ?? new SignalWatch(signal);
  watches.set(signal, watch);
  watch.add(listener);
  if (signal.aborted) listener(signal.reason);
  return () => watch.delete(listener);
}
