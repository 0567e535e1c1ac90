type Listener = (reason: unknown) => void;

/** Ends a call early. Far cheaper than an `AbortController`, which is made only for those who ask for a signal. */
export class Cancellation {
  aborted = false;
  reason: unknown;
  #listeners: Listener[] = [];

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    if (this.#listeners.length > 0) for (const listener of this.#listeners.splice(0)) listener(reason);
  }

  on(listener: Listener): void {
    if (this.aborted) listener(this.reason);
    else this.#listeners.push(listener);
  }

  off(listener: Listener): void {
    const index = this.#listeners.indexOf(listener);
    if (index === this.#listeners.length - 1) this.#listeners.pop();
    else if (index >= 0) this.#listeners.splice(index, 1);
  }

  /** Aborts when the other does, and lets go of it once aborted. */
  follow(other: Cancellation): void {
    const abort = (reason: unknown): void => this.abort(reason);
    other.on(abort);
    this.on(() => other.off(abort));
  }

  /** Settles as the work does, or rejects on abort without waiting for it. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.on(reject);
      work.finally(() => this.off(reject)).then(resolve, reject);
    });
  }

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

const watched = new WeakMap<AbortSignal, { listeners: Set<Listener>; notify: () => void }>();

/** Listens to a signal until the returned function is called. Calls share one listener, as Node warns past ten. */
export function watchSignal(signal: AbortSignal, listener: Listener): () => void {
  let watch = watched.get(signal);
  if (!watch) {
    const listeners = new Set<Listener>();
    watch = { listeners, notify: () => listeners.forEach((each) => each(signal.reason)) };
    watched.set(signal, watch);
  }
  const { listeners, notify } = watch;
  if (listeners.size === 0) signal.addEventListener('abort', notify);
  listeners.add(listener);
  if (signal.aborted) listener(signal.reason);
  return () => {
    listeners.delete(listener);
    if (listeners.size === 0) signal.removeEventListener('abort', notify);
  };
}
