import { AsyncLocalStorage } from 'node:async_hooks';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';

const incoming = new AsyncLocalStorage<{ readonly headers: HeaderValues; readonly arrivedAt: number }>();

/**
 * Runs work as if it handled a request with these headers, for `propagateHeaders` and `deadlineHeader` in queue
 * consumers and jobs.
 */
export function withIncomingHeaders<T>(headers: HeaderValues, work: () => T): T {
  return incoming.run({ headers, arrivedAt: performance.now() }, work);
}

/** Those of the request that is being handled; none outside of one. */
export const incomingHeaders = (): FeignHeaders => new FeignHeaders(incoming.getStore()?.headers);

export const incomingArrival = (): number | undefined => incoming.getStore()?.arrivedAt;

/** Runs work that serves many requests, such as a look-up, free of the deadline of the one that happens to start it. */
export function withoutDeadline<T>(work: () => T): T {
  const request = incoming.getStore();
  return request ? incoming.run({ ...request, arrivedAt: Infinity }, work) : work();
}
