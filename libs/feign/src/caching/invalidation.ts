import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import { joinPaths } from '../http/endpoint.js';
import type { RawResponse } from '../http/response.js';
import { methodKeyOf, Urls } from './cache-key.js';
import { ServiceCaches } from './service-caches.js';
import type { CachingSetup } from './settings.js';

/**
 * Any request that was sent may have written, unless it was sent once and got a 4xx. A 5xx may come from a
 * gateway after the write. A 4xx to a retry, or to the GET that a redirect has led to, may follow a write too.
 */
function mayHaveWritten(outcome: Outcome, call: Call): boolean {
  if (outcome.ok || call.attempts > 1) return true;
  const { response, wasSent } = outcome;
  if (!response) return wasSent;
  const isClientError = response.status >= 400 && response.status < 500;
  const hasBecomeGet = response.request.method !== call.request.method;
  return !isClientError || hasBecomeGet;
}

/** The paths that may have changed: that of the last request after any redirect, and those that the response names. */
function changedPaths({ headers, request }: RawResponse): string[] {
  const paths = [request.path];
  for (const name of ['location', 'content-location']) {
    const link = headers.get(name);
    if (link === undefined || !URL.canParse(link, request.url)) continue;
    const url = new URL(link, request.url);
    if (url.origin === request.origin) paths.push(url.pathname);
  }
  return paths;
}

/** The path that an instance or a target has put in front of the call's own. */
function instancePathOf(call: Call, response: RawResponse): string {
  const sentPath = response.request.path;
  const ownPath = joinPaths('', call.request.path);
  return sentPath.endsWith(ownPath) ? sentPath.slice(0, sentPath.length - ownPath.length) : '';
}

/** After a write, no caller gets a response that was requested before it (RFC 9111, section 4.4). */
export function withInvalidation(next: Invoke, setup: CachingSetup): Invoke {
  const { client, settings, resources } = setup;
  const caches = ServiceCaches.of(resources, client.name);
  const urls = new Urls(setup);
  const methodKeys = settings.cache.evicts?.map((name) => methodKeyOf(client.contextId, name)) ?? [];

  function changedUrlKeys(call: Call, response: RawResponse): string[] {
    // The key of a fixed URL includes its base path. A balanced call has the same key at all instances, so the
    // instance's base path, such as `/api` in `/api/orders/1`, is taken off.
    const hasFixedUrl = Boolean(urls.baseOf(call));
    const prefix = hasFixedUrl ? '' : instancePathOf(call, response);
    const withoutPrefix = (path: string): string => (path.startsWith(prefix) ? path.slice(prefix.length) : path);
    return changedPaths(response).map((path) => urls.keyOf(call, withoutPrefix(path)));
  }

  function invalidate(call: Call, response?: RawResponse): Promise<unknown> {
    const otherUrlKeys = response ? changedUrlKeys(call, response) : [];
    const groups = new Set([urls.keyOf(call), ...otherUrlKeys, ...methodKeys]);
    return caches.invalidate([...groups]);
  }

  async function write(call: Call): Promise<Outcome> {
    const { cancellation } = call;
    // An abort invalidates at once, since a client that is closing aborts its calls and then closes its storage.
    function onAbort(): void {
      if (call.attempts > 0) void invalidate(call);
    }
    cancellation.on(onAbort);
    const outcome = await next(call);
    cancellation.off(onAbort);
    if (cancellation.aborted || !mayHaveWritten(outcome, call)) return outcome;

    // If the call's time runs out while a slow store evicts, the caller still gets the write's own outcome.
    await cancellation.race(invalidate(call, outcome.response)).catch(() => undefined);
    return outcome;
  }

  return (call) => (caches.isEmpty ? next(call) : write(call));
}
