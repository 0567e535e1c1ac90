import type { ErrorOrigin } from '../http/errors.js';
import type { FeignRequest, RequestBody } from '../http/request.js';
import type { RawResponse, ResponseParts } from '../http/response.js';

/** What a protocol reads a reply with. */
export interface ReplyTools {
  /** For the errors that it makes. */
  readonly origin: ErrorOrigin;
  /** The status and the headers of the reply. */
  readonly reply: Pick<RawResponse, 'status' | 'headers'>;
  /** Makes the service's text fit for an error's message. */
  mask(text: string): string;
  /** The body as JSON, by the client's `bigIntegers`. */
  json(): unknown;
}

/** A protocol on top of HTTP, as one method speaks it. A client's `encoder` and `decoder` get it as their `standard`. */
export interface Protocol {
  /** The operation's name, for logs and spans. */
  readonly operation?: string;
  /** More attributes of its spans. */
  readonly attributes?: Readonly<Record<string, string>>;
  /** It changes nothing, whatever its verb. So it may be retried, hedged, and cached with a `ttl`. If false, it is never cached. */
  readonly isSafe?: boolean;
  /** Writes every request, also one without a body argument. */
  encode(body: unknown, request: FeignRequest, args: readonly unknown[]): RequestBody;
  /** Reads a 2xx. It may throw a `FeignError`; any other error becomes a `FeignDecodeError`. */
  decode(response: RawResponse, tools: ReplyTools): unknown;
  /** The error that a reply with another status holds. Without one, it is a `FeignResponseError`. */
  errorOf?(response: RawResponse, tools: ReplyTools): Error | undefined;
  /** The status that the guards go by, where the reply's own does not tell whether the service has failed. */
  statusOf?(response: RawResponse): number;
  /** Turns the server-sent events of a method that streams into its elements. */
  elements?(events: AsyncIterable<{ type?: string; data: unknown }>, tools: ReplyTools): AsyncIterable<unknown>;
  /** For the test kit: the reply of a service that gives this result, or this error. */
  stub?(answer: { result: unknown } | { error: object }): ResponseParts;
}
