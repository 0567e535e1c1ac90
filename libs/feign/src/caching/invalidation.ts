import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import { joinPaths } from '../http/endpoint.js';
import type { RawResponse } from '../http/response.js';
import { methodKeyOf, Urls } from './cache-key.js';
import { ServiceCaches } from './service-caches.js';
import type { CachingSetup } from './settings.js';

/**
 * Only a 4xx to the one request that was sent shows that nothing has changed. A gateway's 5xx does not, nor does the
 * answer to a repetition, or to the GET that a redirect has led to.
 */
function mayHaveWritten(outcome: Outcome, { attempts, request }: Call): boolean {
  if (outcome.ok || attempts > 1) return true;
  const { response, wasSent } = outcome;
  if (!response) return wasSent;
  return response.status < 400 || response.status >= 500 || response.request.method !== request.method;
}

/** The paths that a response says have changed: the one that a redirect has led to, and those that it names. */
function pathsNamedBy({ headers, request }: RawResponse): string[] {
  const named = ['location', 'content-location'].flatMap((name) => {
    const link = headers.get(name);
    const url = link !== undefined && URL.canParse(link, request.url) ? new URL(link, request.url) : undefined;
    return url?.origin === request.origin ? url.pathname : [];
  });
  return [request.path, ...named];
}

/** After a write, no caller gets a response that was requested before it (RFC 9111, section 4.4). */
export function withInvalidation(next: Invoke, setup: CachingSetup): Invoke {
  const { client, settings, resources } = setup;
  const caches = ServiceCaches.of(resources, client.name);
  const urls = new Urls(setup);
  const methods = settings.cache.evicts?.map((name) => methodKeyOf(client.contextId, name)) ?? [];

  function otherUrls(call: Call, response: RawResponse): string[] {
    // An instance's own base path is no part of a URL's key.
    const [sent, own] = [response.request.path, joinPaths('', call.request.path)];
    const prefix = !urls.baseOf(call) && sent.endsWith(own) ? sent.slice(0, sent.length - own.length) : '';
    return pathsNamedBy(response).map((path) =>
      urls.keyOf(call, path.startsWith(prefix) ? path.slice(prefix.length) : path),
    );
  }

  async function write(call: Call): Promise<Outcome> {
    const { cancellation } = call;
    const invalidate = (others: string[] = []): Promise<unknown> =>
      caches.invalidate([...new Set([urls.keyOf(call), ...others, ...methods])]);
    // At once, since a client that is closing aborts its calls and then closes its storage.
    const onAbort = (): unknown => call.attempts > 0 && invalidate();
    cancellation.on(onAbort);
    const outcome = await next(call);
    cancellation.off(onAbort);
    if (cancellation.aborted || !mayHaveWritten(outcome, call)) return outcome;
    // The write has its answer, which a slow store must not turn into a timeout.
    await cancellation.race(invalidate(outcome.response && otherUrls(call, outcome.response))).catch(() => undefined);
    return outcome;
  }

  return (call) => (caches.isEmpty ? next(call) : write(call));
}
