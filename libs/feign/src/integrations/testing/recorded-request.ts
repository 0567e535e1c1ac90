import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { decodeLeniently } from '../../codec/decoder.js';
import { JsonReader } from '../../codec/json-reader.js';
import type { FeignHeaders } from '../../http/headers.js';
import type { FeignQuery } from '../../http/query.js';
import { type FeignRequest, isReadable } from '../../http/request.js';
import { RawResponse } from '../../http/response.js';

/** A request as the service would have received it. */
export interface RecordedRequest {
  readonly methodKey: string;
  readonly method: string;
  readonly url: string;
  readonly path: string;
  readonly query: FeignQuery;
  readonly headers: FeignHeaders;
  /** The parsed value for JSON, a string for text, and a `Buffer` for anything else. */
  readonly body: unknown;
  readonly attempt: number;
}

function decodeBody(sentBytes: Buffer, request: FeignRequest): unknown {
  const { headers } = request;
  const bytes = headers.get('content-encoding') === 'gzip' ? gunzipSync(sentBytes) : sentBytes;

  // The decoder reads only responses, so the request's body is wrapped in one. Its status does not matter.
  const response = new RawResponse(/* status */ 0, headers, bytes, request);
  const jsonReader = new JsonReader({ bigIntegers: 'bigint', bigDecimals: 'string' }, () => undefined);
  return decodeLeniently(response, jsonReader);
}

export async function recordRequest(request: FeignRequest): Promise<RecordedRequest> {
  const { methodKey, method, url, path, query, headers, attempt } = request;
  const sentBytes = isReadable(request.body)
    ? await buffer(request.body)
    : Buffer.from((request.body as string | undefined) ?? '');
  return { methodKey, method, url, path, query, headers, body: decodeBody(sentBytes, request), attempt };
}
