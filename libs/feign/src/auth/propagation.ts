import { AsyncLocalStorage } from 'node:async_hooks';
import type { Invoke } from '../call/call.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';

const incoming = new AsyncLocalStorage<HeaderValues>();

/** Runs work as if it handled a request with these headers, for `propagateHeaders` in queue consumers and jobs. */
export function withIncomingHeaders<T>(headers: HeaderValues, work: () => T): T {
  return incoming.run(headers, work);
}

/** Copies headers of the request being handled, unless the call has its own. */
export function withPropagation(next: Invoke, names: readonly string[], defaults: FeignHeaders): Invoke {
  return (call) => {
    const source = new FeignHeaders(incoming.getStore());
    const { headers } = call.request;
    for (const name of names) if (!headers.has(name)) headers.set(name, source.get(name) ?? defaults.get(name));
    return next(call);
  };
}
