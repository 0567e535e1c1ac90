import { fixedEndpointOf } from '../balancing/address.js';
import { resolveLink } from '../balancing/aiming.js';
import type { Call } from '../call/call.js';
import { digestOf } from '../http/digest.js';
import { type Endpoint, joinPaths, parseEndpoint } from '../http/endpoint.js';
import { isReadable } from '../http/request.js';
import { settingsKeyOf } from './key-settings.js';
import { PRECONDITIONS } from './preconditions.js';
import type { CachingSetup } from './settings.js';

export interface CacheKey {
  /** The same for calls that may get the same response. */
  readonly id: string;
  /** The keys of its URL, its method and its client. To invalidate one of them invalidates its response. */
  readonly groups: readonly [url: string, method: string, client: string];
}

const REQUEST_IDS =
  /^(trace(parent|state)|b3|x-b3-.+|(x-)?(request|correlation)-id|(x-amzn|uber)-trace-id|x-cloud-trace-context|sentry-trace|x-datadog-(trace|parent)-id)$/;
/** They choose how a response may be served, and not which. */
export const isDirective = (name: string): boolean =>
  PRECONDITIONS.test(name) || /^(cache-control|pragma)$/i.test(name);

// Replicas of different releases invalidate for each other by the keys of groups, so those must never change.
export const clientKeyOf = (contextId: string): string => digestOf(contextId);
export const methodKeyOf = (contextId: string, method: string): string => digestOf(contextId, method);

/** The base URL of a client whose instances all serve the same. */
const ANY_INSTANCE = parseEndpoint('http://instance');

/** The URLs of one method's calls. */
export class Urls {
  readonly #service: string;
  readonly #fixed: Endpoint | undefined;

  constructor({ client, settings }: CachingSetup) {
    this.#service = client.name;
    this.#fixed = fixedEndpointOf(settings);
  }

  /** Undefined where an instance or a target gives it. */
  baseOf(call: Call): Endpoint | undefined {
    return call.baseUrl ?? this.#fixed;
  }

  /**
   * The same for all requests to one URL, whatever their query and their caller.
   * @param path Another one at the same origin than the call's.
   */
  keyOf(call: Call, path?: string): string {
    const base = this.baseOf(call) ?? ANY_INSTANCE;
    path ??= call.link === undefined ? joinPaths(base.path, call.request.path) : resolveLink(call.link, base).pathname;
    return digestOf(this.#service, base.origin, path);
  }
}

/** Compiles the way from a call and its caller's identity to its key. A body that is a stream or a file has none. */
export function compileCacheKey(setup: CachingSetup): (call: Call, caller?: string) => CacheKey | undefined {
  const { client, method, settings } = setup;
  const urls = new Urls(setup);
  const ignored = new Set(settings.cache.ignoreHeaders?.map((name) => name.toLowerCase()));
  const [ofMethod, ofClient] = [methodKeyOf(client.contextId, method.name), clientKeyOf(client.contextId)];
  const fixed = digestOf(client.name, ofMethod, settingsKeyOf(setup));

  return (call, caller) => {
    const { method: verb, path, query, headers, body } = call.request;
    if (body instanceof Blob || isReadable(body)) return undefined;
    const lines: string[] = [];
    headers.forEach((_, written) => {
      const name = written.toLowerCase();
      if (!REQUEST_IDS.test(name) && !isDirective(name) && !ignored.has(name))
        lines.push(`${name}:${headers.get(name)}`);
    });
    const content = body instanceof Uint8Array ? [Buffer.from(body).toString('base64')] : body;
    const id = digestOf(
      fixed,
      call.subjectToken ? [caller, call.subjectToken] : caller,
      call.baseUrl,
      call.link,
      verb,
      path,
      query.toString(),
      lines.sort(),
      content,
    );
    return { id, groups: [urls.keyOf(call), ofMethod, ofClient] };
  };
}
