import { AsyncLocalStorage } from 'node:async_hooks';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';

/** The request to our own application that is being handled while a client is called. */
interface IncomingRequest {
  readonly headers: HeaderValues;
  readonly arrivedAt: number;
}

const incoming = new AsyncLocalStorage<IncomingRequest>();

/**
 * Runs work as if it handled a request with these headers, for `propagateHeaders` and `deadlineHeader` in queue
 * consumers and jobs.
 */
export function withIncomingHeaders<T>(headers: HeaderValues, work: () => T): T {
  return incoming.run({ headers, arrivedAt: performance.now() }, work);
}

/** The headers of the incoming request. They are empty outside of one. */
export function incomingHeaders(): FeignHeaders {
  return new FeignHeaders(incoming.getStore()?.headers);
}

/** When the incoming request arrived. Its deadline counts from then. */
export function incomingArrival(): number | undefined {
  return incoming.getStore()?.arrivedAt;
}

/**
 * Returns a function that runs work in the present async context, whoever calls it later. The present request's deadline
 * applies only if that same request calls it, since the deadline is of no concern to any other.
 */
export function captureContext(): <T>(work: () => T) => T {
  const runInContext = AsyncLocalStorage.snapshot();
  const firstRequest = incoming.getStore();
  return (work) => {
    const isSameRequest = incoming.getStore() === firstRequest;
    return runInContext(() => (isSameRequest ? work() : withoutDeadline(work)));
  };
}

/** Runs work that serves many requests, such as a look-up, free of the deadline of the one that happens to start it. */
export function withoutDeadline<T>(work: () => T): T {
  const request = incoming.getStore();
  if (!request) return work();
  // A deadline that counts from the infinite future never comes.
  return incoming.run({ ...request, arrivedAt: Infinity }, work);
}
