import { AsyncLocalStorage } from 'node:async_hooks';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';

/** The request to our own application that is being handled while a client is called. */
interface IncomingRequest {
  readonly headers: HeaderValues;
  readonly arrivedAt: number;
}

const incoming = new AsyncLocalStorage<IncomingRequest | undefined>();
const runInContextOfLoading = AsyncLocalStorage.snapshot();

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

function withoutDeadline<T>(work: () => T): T {
  const request = incoming.getStore();
  if (!request) return work();
  // A deadline that counts from the infinite future never comes.
  return incoming.run({ ...request, arrivedAt: Infinity }, work);
}

/**
 * Runs work whose result all users share, such as the request for a token. It gets neither the headers nor the deadline
 * of the incoming request that happens to start it, but it stays a part of that request's trace.
 */
export function withoutIncomingRequest<T>(work: () => T): T {
  return incoming.getStore() ? incoming.run(undefined, work) : work();
}

/**
 * Runs work that outlives the request that starts it, such as a timer. The work belongs to no user: it sees neither the
 * incoming request, nor what the application keeps in an `AsyncLocalStorage` of its own.
 */
export function inBackground<T>(work: () => T): T {
  // The package itself may have been loaded during a request.
  return runInContextOfLoading(() => withoutIncomingRequest(work));
}
