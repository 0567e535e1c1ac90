import type { Resources } from '../call/resources.js';

/** Holds responses, or requests in flight, that a write may outdate. */
export interface Invalidatable {
  /** Drops all that belongs to one of these groups of a `CacheKey`. A promise that it returns never rejects. */
  invalidate(groups: readonly string[]): unknown;
}

/** The caches of all clients of one service, since one client may write what another reads. */
export class ServiceCaches {
  readonly #caches = new Set<Invalidatable>();

  static of(resources: Resources, service: string): ServiceCaches {
    const noContext = undefined;
    return resources.get(ServiceCaches, { service }, noContext);
  }

  get isEmpty(): boolean {
    return this.#caches.size === 0;
  }

  add(cache: Invalidatable): void {
    this.#caches.add(cache);
  }

  delete(cache: Invalidatable): void {
    this.#caches.delete(cache);
  }

  invalidate(groups: readonly string[]): Promise<unknown> {
    return Promise.all([...this.#caches].map((cache) => cache.invalidate(groups)));
  }
}
