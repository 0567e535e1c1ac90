import type { ErrorOrigin } from '../http/errors.js';
import type { FeignRequest, RequestBody } from '../http/request.js';
import type { RawResponse, ResponseParts } from '../http/response.js';

/** What the client gives a protocol to read a response with. */
export interface ReplyTools {
  /** Identifies the call. Pass it to the errors that the protocol creates. */
  readonly origin: ErrorOrigin;
  /** The status and the headers of the response. */
  readonly reply: Pick<RawResponse, 'status' | 'headers'>;
  /** Masks the secrets in text from the service, so that it is safe in an error's message. */
  mask(text: string): string;
  /** Parses the body as JSON, following the client's `bigIntegers` setting. */
  json(): unknown;
}

/**
 * Writes the requests and reads the responses of one method, for a protocol on top of HTTP such as GraphQL or SOAP. If
 * the client has its own `encoder` or `decoder`, then that component gets the protocol's `encode` or `decode` as
 * its `standard` argument.
 */
export interface Protocol {
  /** The operation's name, for logs and spans. */
  readonly operation?: string;
  /** Further attributes for the method's spans. */
  readonly attributes?: Readonly<Record<string, string>>;
  /**
   * Whether the operation changes nothing on the server, whatever its verb. If true, it may be retried, hedged, and
   * cached with a `ttl`. If false, it is never cached.
   */
  readonly isSafe?: boolean;
  /** Writes the body of a request. It is called even if the method has no body argument. */
  encode(body: unknown, request: FeignRequest, args: readonly unknown[]): RequestBody;
  /** Reads a response with a 2xx status. It may throw a `FeignError`; any other error becomes a `FeignDecodeError`. */
  decode(response: RawResponse, tools: ReplyTools): unknown;
  /** Returns the error in a response that is not a 2xx. If it returns none, the call throws a `FeignResponseError`. */
  errorOf?(response: RawResponse, tools: ReplyTools): Error | undefined;
  /**
   * Returns the status by which retries and the circuit breaker judge a response. A protocol needs this if the real
   * status does not show whether the service has failed.
   */
  statusOf?(response: RawResponse): number;
  /** Turns server-sent events into the elements that a streaming method yields. */
  elements?(events: AsyncIterable<{ type?: string; data: unknown }>, tools: ReplyTools): AsyncIterable<unknown>;
  /** Builds the response with which a service would send this result or error. The test kit uses it for stubs. */
  stub?(outcome: { result: unknown } | { error: object }): ResponseParts;
}
