// Encodes the values that a test gives to a stub, as the real service would.

import { asBinary } from '../../codec/multipart.js';
import type { MethodMetadata } from '../../contract/metadata.js';
import { FeignHeaders, type HeaderValues } from '../../http/headers.js';
import type { ResponseParts } from '../../http/response.js';
import { toJson } from '../../request/json.js';

function formatServerSentEvent({ data, id, type }: { data: unknown; id?: string; type?: string }): string {
  const dataText = typeof data === 'string' ? data : toJson(data);

  let event = '';
  if (id) event += `id: ${id}\n`;
  if (type) event += `event: ${type}\n`;
  for (const line of dataText.split('\n')) event += `data: ${line}\n`;
  return `${event}\n`;
}

/** Encodes the value by its type, and adds a matching `Content-Type` unless the test has given one. */
export async function toResponse(
  status: number,
  value: unknown,
  headerValues: HeaderValues,
  method: MethodMetadata,
): Promise<ResponseParts> {
  const headers = new FeignHeaders(headerValues);

  function withBody(contentType: string, body: ResponseParts['body']): ResponseParts {
    if (!headers.has('content-type')) headers.set('Content-Type', contentType);
    return { status, headers, body };
  }

  if (value === undefined) return { status, headers };
  if (typeof value === 'string') return withBody('text/plain; charset=utf-8', value);

  const binary = asBinary(value);
  if (binary) {
    const bytes = binary instanceof Blob ? Buffer.from(await binary.arrayBuffer()) : binary;
    return withBody('application/octet-stream', bytes);
  }

  if (method.stream === 'events' && Array.isArray(value)) {
    return withBody('text/event-stream', value.map(formatServerSentEvent).join(''));
  }
  return withBody('application/json', toJson(value));
}

/**
 * Puts a list where a `@Paged` method expects its items: with `items: 'data.rows'`, `[1]` becomes
 * `{ data: { rows: [1] } }`. Any other value is taken to be a whole body already.
 */
export function toPageBody(value: unknown, { paged }: MethodMetadata): unknown {
  if (!Array.isArray(value) || typeof paged?.items !== 'string') return value;

  let body: unknown = value;
  for (const name of paged.items.split('.').reverse()) body = { [name]: body };
  return body;
}

/** Lets the protocol of a GraphQL or SOAP method encode the result or the error. */
export function toProtocolResponse(
  { protocol }: MethodMetadata,
  stubbed: { result: unknown } | { error: object },
  extraHeaders: HeaderValues,
): ResponseParts {
  if (!protocol?.stub) throw new Error('error() is for a GraphQL or SOAP method. Use status()');

  const response = protocol.stub(stubbed);
  const protocolHeaders = Object.fromEntries(new FeignHeaders(response.headers));
  return { ...response, headers: { ...protocolHeaders, ...extraHeaders } };
}
