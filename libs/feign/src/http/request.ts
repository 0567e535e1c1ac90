import type { Readable } from 'node:stream';
import { type Endpoint, joinPaths, parseEndpoint } from './endpoint.js';
import { FeignHeaders } from './headers.js';
import { FeignQuery, withoutNamesOf } from './query.js';

/** An encoded body. A stream can be sent only once; the other kinds can be retried. */
export type RequestBody = string | Uint8Array | Blob | Readable;

/** @internal What the test kit must know to answer a request for a page. */
export interface PageOfList {
  /** How many pages have come before this one. */
  readonly index: number;
  /** The option `items` of the paging. */
  readonly items: unknown;
  /** Whether a function finds the next page, and not the `Link` header. */
  readonly hasNextFunction: boolean;
}

/** What interceptors may read of the call that a request belongs to. */
interface CallValues {
  readonly args: readonly unknown[];
  readonly context: Readonly<Record<string, unknown>>;
  /** @internal */
  readonly pageOfList?: PageOfList;
}

export const NO_CONTEXT: CallValues['context'] = Object.freeze({});
const NO_CALL: CallValues = { args: Object.freeze([]), context: NO_CONTEXT };

/** One attempt's request. Interceptors may change it: each attempt gets a fresh copy. */
export class FeignRequest {
  /** The number of this attempt. The first is 1. */
  attempt = 1;
  /** The scheme, host and port, such as `https://example.com:8443`. */
  origin = '';
  body: RequestBody | undefined;
  readonly #args: CallValues['args'];
  readonly #context: CallValues['context'];
  readonly #pageOfList: PageOfList | undefined;

  constructor(
    /** The class and method, such as `UsersClient#find`. */
    readonly methodKey: string,
    public method: string,
    /** The path, which is already percent-encoded. */
    public path: string,
    public query = new FeignQuery(),
    readonly headers = new FeignHeaders(),
    call = NO_CALL,
  ) {
    this.#args = call.args;
    this.#context = call.context;
    this.#pageOfList = call.pageOfList;
  }

  /** The arguments of the call. They are already encoded, so changing them changes nothing. */
  get args(): readonly unknown[] {
    return this.#args;
  }

  /** The `context` of the call's `@CallOptions()`, or an empty object. It is never sent or logged. */
  get context(): Readonly<Record<string, unknown>> {
    return this.#context;
  }

  /** @internal Undefined unless the request is for a page. */
  get pageOfList(): PageOfList | undefined {
    return this.#pageOfList;
  }

  /** The whole URL. Setting it replaces the origin, the path and the query. */
  get url(): string {
    return this.origin + pathAndQuery(this);
  }

  set url(url: string) {
    this.path = '';
    this.query = new FeignQuery();
    aim(this, parseEndpoint(url));
  }
}

export function pathAndQuery(request: FeignRequest): string {
  const query = request.query.toString();
  return query === '' ? request.path : `${request.path}?${query}`;
}

export function copyRequest(source: FeignRequest, headers = new FeignHeaders(source.headers)): FeignRequest {
  const query = new FeignQuery(source.query.toString());
  // The copy belongs to the same call, whose values it reads through the source.
  const callValues: CallValues = source;
  const copy = new FeignRequest(source.methodKey, source.method, source.path, query, headers, callValues);
  copy.attempt = source.attempt;
  copy.origin = source.origin;
  copy.body = source.body;
  return copy;
}

/** Points a request at a base URL. The request's own query parameters and `Authorization` win over those of the URL. */
export function aim(request: FeignRequest, endpoint: Endpoint): void {
  request.origin = endpoint.origin;
  request.path = joinPaths(endpoint.path, request.path);

  if (endpoint.query !== '') {
    const requestPairs = request.query.toString().split('&').filter(isNotEmpty);
    const endpointPairs = withoutNamesOf(endpoint.query.split('&'), requestPairs);
    request.query = new FeignQuery([...endpointPairs, ...requestPairs].join('&'));
  }

  if (endpoint.authorization && !request.headers.has('authorization')) {
    request.headers.set('Authorization', endpoint.authorization);
  }
}

function isNotEmpty(text: string): boolean {
  return text !== '';
}

/**
 * Tells whether a value is a Node stream. It looks for `pipe`, since some libraries have stream classes of their own.
 */
export function isReadable(value: unknown): value is Readable {
  return typeof value === 'object' && typeof (value as Partial<Readable> | null)?.pipe === 'function';
}
