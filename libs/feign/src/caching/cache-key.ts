import { fixedEndpointOf } from '../balancing/address.js';
import { resolveLink } from '../balancing/aiming.js';
import type { Call } from '../call/call.js';
import { digestOf } from '../http/digest.js';
import { type Endpoint, joinPaths, parseEndpoint } from '../http/endpoint.js';
import type { FeignHeaders } from '../http/headers.js';
import { isReadable } from '../http/request.js';
import { settingsKeyOf } from './key-settings.js';
import { PRECONDITIONS } from './preconditions.js';
import type { CachingSetup } from './settings.js';

export interface CacheKey {
  /** The same for calls that may get the same response. */
  readonly id: string;
  /** The response belongs to three groups, each named by a hash. Invalidating any one of them invalidates it. */
  readonly groups: readonly [url: string, method: string, client: string];
}

/** These differ for each request, but never change the response. So does any header that starts with `x-b3-`. */
const TRACING_HEADERS = new Set([
  'traceparent',
  'tracestate',
  'b3',
  'request-id',
  'x-request-id',
  'correlation-id',
  'x-correlation-id',
  'x-amzn-trace-id',
  'uber-trace-id',
  'x-cloud-trace-context',
  'sentry-trace',
  'x-datadog-trace-id',
  'x-datadog-parent-id',
]);
const DIRECTIVE_HEADERS = new Set([...PRECONDITIONS, 'cache-control', 'pragma']);

/** Whether a request's header says how a response may be served, and not which response is wanted. */
export function isDirective(name: string): boolean {
  return DIRECTIVE_HEADERS.has(name.toLowerCase());
}

// Replicas of different releases invalidate for each other by the keys of groups, so these must never change.
export const clientKeyOf = (contextId: string): string => digestOf(contextId);
export const methodKeyOf = (contextId: string, method: string): string => digestOf(contextId, method);

/** Stands for the base URL of a balanced client, whose instances all serve the same responses. */
const ANY_INSTANCE = parseEndpoint('http://instance');

/** The URLs of one method's calls, as far as they are known before an instance is chosen. */
export class Urls {
  readonly #service: string;
  readonly #fixedBase: Endpoint | undefined;

  constructor({ client, settings }: CachingSetup) {
    this.#service = client.name;
    this.#fixedBase = fixedEndpointOf({ settings });
  }

  /** The call's base URL. Undefined if an instance or a target will supply it. */
  baseOf(call: Call): Endpoint | undefined {
    return call.baseUrl ?? this.#fixedBase;
  }

  /**
   * The key of the group of all requests to one URL, whatever their query and their caller.
   * @param otherPath A path at the call's origin, to use in place of the call's own.
   */
  keyOf(call: Call, otherPath?: string): string {
    const base = this.baseOf(call) ?? ANY_INSTANCE;
    return digestOf(this.#service, base.origin, otherPath ?? pathOf(call, base));
  }
}

function pathOf({ link, request }: Call, base: Endpoint): string {
  return link === undefined ? joinPaths(base.path, request.path) : resolveLink(link, base).pathname;
}

/** The headers that may change the response, as sorted lines of `name:value`. */
function headerLines(headers: FeignHeaders, ignored: ReadonlySet<string>): string[] {
  const lines: string[] = [];
  headers.forEach((_, writtenName) => {
    const name = writtenName.toLowerCase();
    const isTracing = TRACING_HEADERS.has(name) || name.startsWith('x-b3-');
    const isLeftOut = isTracing || DIRECTIVE_HEADERS.has(name) || ignored.has(name);
    if (!isLeftOut) lines.push(`${name}:${headers.get(name)}`);
  });
  return lines.sort();
}

/**
 * Returns the function that gives a call its key. Its `caller` is the name that the client's `identity` has given, if
 * there is one. A call whose body is a stream or a file gets no key.
 */
export function compileCacheKey(setup: CachingSetup): (call: Call, caller?: string) => CacheKey | undefined {
  const { client, method, settings } = setup;
  const urls = new Urls(setup);
  const ignoredHeaders = new Set(settings.cache.ignoreHeaders?.map((name) => name.toLowerCase()));
  const methodGroup = methodKeyOf(client.contextId, method.name);
  const clientGroup = clientKeyOf(client.contextId);
  const sameForAllCalls = digestOf(client.name, methodGroup, settingsKeyOf(setup));

  return (call, caller) => {
    const { request, subjectToken } = call;
    const { body } = request;
    if (body instanceof Blob || isReadable(body)) return undefined;
    // Bytes go into a list, so that they never equal a text body that happens to be their base64.
    const content = body instanceof Uint8Array ? [Buffer.from(body).toString('base64')] : body;

    const id = digestOf(
      sameForAllCalls,
      subjectToken ? [caller, subjectToken] : caller,
      call.baseUrl,
      call.link,
      request.method,
      request.path,
      request.query.toString(),
      headerLines(request.headers, ignoredHeaders),
      content,
    );
    return { id, groups: [urls.keyOf(call), methodGroup, clientGroup] };
  };
}
