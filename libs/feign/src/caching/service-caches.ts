import type { Resources } from '../call/resources.js';

/** Holds responses, or requests in flight, that a write may outdate. */
export interface Invalidatable {
  /** Never rejects. @param groups See `CacheKey`. */
  invalidate(groups: readonly string[]): unknown;
}

/** The caches of all clients of one service, since one client may write what another reads. */
export class ServiceCaches extends Set<Invalidatable> {
  static of(resources: Resources, service: string): ServiceCaches {
    return resources.get(['caches', service], () => new ServiceCaches());
  }

  invalidate(groups: readonly string[]): Promise<unknown> {
    return Promise.all([...this].map((cache) => cache.invalidate(groups)));
  }
}
