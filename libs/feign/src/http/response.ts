import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import { charsetWithin, textDecoder } from './charset.js';
import { FeignHeaders, type HeaderValues } from './headers.js';
import { mediaTypeOf } from './media-type.js';
import { type FeignRequest, isReadable } from './request.js';

/** What a `@FullResponse()` method returns. */
export interface FeignResponse<T> {
  status: number;
  headers: FeignHeaders;
  body: T;
}

/**
 * Makes what a `@FullResponse()` method returns, for a fallback or a test double. The status is 200 by default.
 * @example `list: async () => fullResponse([], { headers: { 'X-Total': '0' } })`
 */
export function fullResponse<T>(
  body: T,
  { status = 200, headers }: { status?: number; headers?: FeignHeaders | HeaderValues } = {},
): FeignResponse<T> {
  return { status, headers: new FeignHeaders(headers), body };
}

/** A response as a custom transport or a response interceptor may write it. */
export interface ResponseParts {
  status: number;
  headers?: FeignHeaders | HeaderValues;
  body?: string | Uint8Array | Readable;
  stream?: Readable;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

const UTF_8_BOM_BYTES = 3;

/** The streams that give a body's bytes exactly as the service has sent them. */
export const unchangedStreams = new WeakSet<Readable>();

/** A response before decoding, already decompressed. */
export class RawResponse {
  /** The body of a successful response, if the method streams its result. `body` is then empty. */
  stream: Readable | undefined;
  /** Set if the body reports a failure, with the status that this failure stands for, if it stands for one. */
  #failureInBody: { readonly status: number | undefined } | undefined;

  constructor(
    public status: number,
    readonly headers: FeignHeaders,
    public body: Buffer,
    readonly request: FeignRequest,
  ) {
    headers.maskLike(request.headers);
  }

  /** @internal The status by which the guards judge the response: its own, unless its body stands for another. */
  get judgedStatus(): number {
    return this.#failureInBody?.status ?? this.status;
  }

  /** @internal */
  get hasFailureInBody(): boolean {
    return this.#failureInBody !== undefined;
  }

  /** @internal */
  setFailureInBody(failure: { readonly status: number | undefined } | undefined): void {
    this.#failureInBody = failure;
  }

  /** Returns the body as text in its declared charset, without a byte-order mark. Throws if the bytes do not fit. */
  text(): string {
    const { body } = this;
    const headerCharset = mediaTypeOf(this.headers.get('content-type')).charset;
    const bomCharset = charsetOfByteOrderMark(body);
    const charset = bomCharset ?? headerCharset;

    // Most bodies are valid UTF-8, which needs no `TextDecoder`.
    const mayBeUtf8 = charset === undefined || charset === 'utf-8';
    if (mayBeUtf8 && isUtf8(body)) {
      const textStart = bomCharset ? UTF_8_BOM_BYTES : 0;
      return body.toString('utf8', textStart);
    }

    const decode = textDecoder(charset ?? charsetWithin(body) ?? 'utf-8');
    const isLastChunk = true;
    return decode(body, isLastChunk);
  }
}

function charsetOfByteOrderMark(body: Buffer): string | undefined {
  if (body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf) return 'utf-8';
  if (body[0] === 0xff && body[1] === 0xfe) return 'utf-16le';
  if (body[0] === 0xfe && body[1] === 0xff) return 'utf-16be';
  return undefined;
}

/** Converts what a custom transport or a response interceptor has returned. Throws if that is not a response. */
export function toRawResponse(parts: ResponseParts, request: FeignRequest): RawResponse {
  // The parts come from a user's code, which may have returned nothing.
  const status = (parts as ResponseParts | undefined)?.status;
  if (typeof status !== 'number') throw new TypeError('expected a response with a status, headers and a body');

  const { body } = parts;
  const response = new RawResponse(status, new FeignHeaders(parts.headers), NO_BYTES, request);
  if (isReadable(body)) {
    response.stream = body;
    return response;
  }

  response.stream = parts.stream;
  if (body !== undefined) response.body = Buffer.isBuffer(body) ? body : Buffer.from(body);
  return response;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

/** Tells whether a status says that the service is failing or overloaded, and not that the request is wrong. */
export function isOutageStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/** Tells whether a response has no body by definition. Its headers may still describe the body that a GET would get. */
export function isBodiless(method: string, status: number): boolean {
  return method === 'HEAD' || status === 204 || status === 304;
}
