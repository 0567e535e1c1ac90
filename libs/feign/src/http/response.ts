import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import { charsetWithin, textDecoder } from './charset.js';
import { FeignHeaders, type HeaderValues } from './headers.js';
import { mediaTypeOf } from './media-type.js';
import { type FeignRequest, isReadable } from './request.js';

/** What a `@FullResponse()` method gives. */
export interface FeignResponse<T> {
  status: number;
  headers: FeignHeaders;
  body: T;
}

/** A response as a custom transport or a response interceptor may write it. */
export interface ResponseParts {
  status: number;
  headers?: FeignHeaders | HeaderValues;
  body?: string | Uint8Array | Readable;
  stream?: Readable;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A response before decoding, already decompressed. */
export class RawResponse {
  /** The body of a successful reply to a method that streams. `body` is then empty. */
  stream: Readable | undefined;

  constructor(
    public status: number,
    readonly headers: FeignHeaders,
    public body: Buffer,
    readonly request: FeignRequest,
  ) {
    headers.maskLike(request.headers);
  }

  /** The body in its declared charset, without a byte-order mark. Throws if the bytes are not in that charset. */
  text(): string {
    const { body } = this;
    const mark = body[0] === 0xff && body[1] === 0xfe ? 'utf-16le' : body[0] === 0xfe && body[1] === 0xff && 'utf-16be';
    const declared = mediaTypeOf(this.headers.get('content-type')).charset;
    const marked = body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf;
    const charset = marked ? 'utf-8' : mark || declared;
    if ((charset ?? 'utf-8') === 'utf-8' && isUtf8(body)) return body.toString('utf8', marked ? 3 : 0);
    return textDecoder(charset ?? charsetWithin(body) ?? 'utf-8')(body, true);
  }
}

export function toRawResponse(parts: ResponseParts, request: FeignRequest): RawResponse {
  if (typeof (parts as ResponseParts | undefined)?.status !== 'number') {
    throw new TypeError('expected a response with a status, headers and a body');
  }
  const { body } = parts;
  const response = new RawResponse(parts.status, new FeignHeaders(parts.headers), NO_BYTES, request);
  response.stream = isReadable(body) ? body : parts.stream;
  if (Buffer.isBuffer(body)) response.body = body;
  else if (body !== undefined && !isReadable(body)) response.body = Buffer.from(body);
  return response;
}

export const isSuccess = (status: number): boolean => status >= 200 && status < 300;
export const isOutageStatus = (status: number): boolean => status >= 500 || status === 408 || status === 429;

/** Its headers may still describe the body that a GET would have had. */
export const isBodiless = (method: string, status: number): boolean =>
  method === 'HEAD' || status === 204 || status === 304;
