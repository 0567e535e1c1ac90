/** A value, or a promise of it. */
export type Awaitable<T> = T | Promise<T>;

/** Runs a function that may be synchronous, and turns its result or its exception into a promise. */
export async function toPromise<T>(work: () => Awaitable<T>): Promise<T> {
  return work();
}
