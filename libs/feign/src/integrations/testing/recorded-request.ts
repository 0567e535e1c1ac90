import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { parse } from 'content-type';
import { decodeLeniently } from '../../codec/decoder.js';
import { JsonReader } from '../../codec/json-reader.js';
import { parseParts } from '../../codec/multipart-parser.js';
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
  /**
   * The parsed value for JSON, a string for text, and a `Buffer` for anything else. A multipart form is an object of its
   * parts, in which a file is a `File`, and a name that is repeated has a list.
   */
  readonly body: unknown;
  readonly attempt: number;
}

function decodeContent(content: RawResponse): unknown {
  return decodeLeniently(content, new JsonReader({ bigIntegers: 'bigint', bigDecimals: 'string' }, () => undefined));
}

function decodeForm(parts: readonly RawResponse[]): object {
  const valuesByName = new Map<string, unknown[]>();
  for (const part of parts) {
    // Headers are read as Latin-1, but the names in a form are written as UTF-8.
    const disposition = Buffer.from(part.headers.get('content-disposition') ?? '', 'latin1').toString();
    const { name = '', filename } = parse(disposition).parameters;
    const type = part.headers.get('content-type');

    let value: unknown;
    if (filename !== undefined) value = new File([new Uint8Array(part.body)], filename, { type });
    else if (type === undefined) value = part.body.toString();
    else value = decodeContent(part) ?? '';
    valuesByName.set(name, [...(valuesByName.get(name) ?? []), value]);
  }

  const fields = [...valuesByName].map(([name, values]) => [name, values.length === 1 ? values[0] : values] as const);
  return Object.fromEntries(fields);
}

function decodeBody(sentBytes: Buffer, request: FeignRequest): unknown {
  const { headers } = request;
  const bytes = headers.get('content-encoding') === 'gzip' ? gunzipSync(sentBytes) : sentBytes;

  // The decoder reads only responses, so the request's body is wrapped in one. Its status does not matter.
  const response = new RawResponse(/* status */ 0, headers, bytes, request);
  const { type, parameters } = parse(headers.get('content-type') ?? '');
  if (type !== 'multipart/form-data') return decodeContent(response);
  try {
    return decodeForm(parseParts(response, parameters.boundary).parts);
  } catch {
    // The test has built the body by hand, and may want to see what is wrong with it.
    return bytes;
  }
}

export async function recordRequest(request: FeignRequest): Promise<RecordedRequest> {
  const { methodKey, method, url, path, query, headers, attempt } = request;
  const sentBytes = isReadable(request.body)
    ? await buffer(request.body)
    : Buffer.from((request.body as string | undefined) ?? '');
  return { methodKey, method, url, path, query, headers, body: decodeBody(sentBytes, request), attempt };
}
