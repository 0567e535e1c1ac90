// Encodes the values that a test gives to a stub, as the real service would.

import { Readable } from 'node:stream';
import type { Awaitable } from '../../async/awaitable.js';
import type { Setup } from '../../client/stages.js';
import { acceptsOnlyJson } from '../../codec/body-reader.js';
import { isUnparsedType } from '../../codec/decoder.js';
import { isJsonLines } from '../../codec/elements.js';

import { EnvelopeReader } from '../../codec/envelope.js';
import { asBinary } from '../../codec/multipart.js';
import type { MethodMetadata } from '../../contract/metadata.js';
import { FeignHeaders, type HeaderValues } from '../../http/headers.js';
import { mediaTypeOf } from '../../http/media-type.js';
import type { PageOfList } from '../../http/request.js';

import { isSuccess, type ResponseParts } from '../../http/response.js';
import { toJson } from '../../request/json.js';
import { nest } from '../../settings/merge.js';
import type { RecordedRequest } from './recorded-request.js';

/** One request to a stubbed method. */
export interface StubCall {
  readonly request: RecordedRequest;
  readonly page: PageOfList | undefined;
  readonly setup: Setup;
}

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
  { method, settings }: Setup,
): Promise<ResponseParts> {
  const headers = new FeignHeaders(headerValues);

  function withBody(contentType: string, body: ResponseParts['body']): ResponseParts {
    if (!headers.has('content-type')) headers.set('Content-Type', contentType);
    return { status, headers, body };
  }

  if (value === undefined) return { status, headers };
  // An empty body would give `undefined`, so an empty text goes as JSON to a method that reads JSON.
  const readsJson =
    !isUnparsedType(settings.responseType) && !settings.decoder && !method.stream && !returnsBytes(method);
  const isLabelled = headers.has('content-type');
  if (value === '' && readsJson && isSuccess(status) && !isLabelled) return withBody('application/json', '""');
  if (typeof value === 'string') return withBody('text/plain; charset=utf-8', value);

  const binary = asBinary(value);
  if (binary) {
    const bytes = binary instanceof Blob ? Buffer.from(await binary.arrayBuffer()) : binary;
    return withBody('application/octet-stream', bytes);
  }

  if (method.stream === 'events' && Array.isArray(value)) {
    return withBody('text/event-stream', value.map(formatServerSentEvent).join(''));
  }

  const mayBeXml = isLabelled ? mediaTypeOf(headers.get('content-type')).kind === 'xml' : !acceptsOnlyJson(method);
  const xml = mayBeXml && isSuccess(status) ? settings.decoder?.writeStub?.(value) : undefined;
  return xml === undefined ? withBody('application/json', toJson(value)) : withBody('application/xml', xml);
}

function returnsBytes({ returns }: MethodMetadata): boolean {
  return returns === Buffer || returns === Readable;
}

/** Puts each value at its dotted path in a new object. */
function objectWith(fields: [path: string, value: unknown][]): unknown {
  return nest(fields.map(([path, value]) => ({ path: path.split('.'), value })));
}

/** The response with which the service would send this result. */
export function toResultResponse(
  result: unknown,
  headers: HeaderValues,
  { page, setup }: StubCall,
): Awaitable<ResponseParts> {
  const { method } = setup;
  const body = toPageBody(result, page);
  if (method.protocol) return toProtocolResponse(method, { result: body }, headers);

  const envelope = EnvelopeReader.of(setup);
  const { type } = mediaTypeOf(new FeignHeaders(headers).get('content-type'));
  const isLiveStream = method.stream === 'events' || type === 'text/event-stream' || isJsonLines(type);
  const isWrapped = envelope?.dataPath !== undefined && !isLiveStream && !asBinary(body);
  if (!isWrapped) return toResponse(200, body, headers, setup);

  const wrapped = objectWith([
    [envelope.codePath, envelope.successCodes[0]],
    [envelope.dataPath, body],
  ]);
  return toResponse(200, wrapped, { 'Content-Type': 'application/json', ...headers }, setup);
}

/** The response with which the service would report this failure. */
export function toErrorResponse(error: object, setup: Setup): Awaitable<ResponseParts> {
  const envelope = EnvelopeReader.of(setup);
  if (setup.method.protocol || !envelope) return toProtocolResponse(setup.method, { error }, /* extraHeaders */ {});

  const { code, message, ...otherFields } = error as Record<string, unknown>;
  if (code === undefined) throw new Error('error() needs the code of the failure, as in { code: 500, message }');
  const fields = Object.entries(otherFields);
  fields.push([envelope.codePath, code]);
  if (message !== undefined) fields.push([envelope.messagePaths[0]!, message]);
  return toResponse(200, objectWith(fields), { 'Content-Type': 'application/json' }, setup);
}

/**
 * Puts a list where a `@Paged` method expects its items: with `items: 'data.rows'`, `[1]` becomes
 * `{ data: { rows: [1] } }`. Any other value is taken to be a whole body already.
 */
export function toPageBody(value: unknown, page: PageOfList | undefined): unknown {
  if (!Array.isArray(value) || typeof page?.items !== 'string') return value;

  return objectWith([[page.items, value]]);
}

/** Lets the protocol of a GraphQL or SOAP method encode the result or the error. */
function toProtocolResponse(
  { protocol }: MethodMetadata,
  stubbed: { result: unknown } | { error: object },
  extraHeaders: HeaderValues,
): ResponseParts {
  if (!protocol?.stub) {
    throw new Error('error() is for a GraphQL or SOAP method, or one with an envelope. Use status()');
  }

  const response = protocol.stub(stubbed);
  const protocolHeaders = Object.fromEntries(new FeignHeaders(response.headers));
  return { ...response, headers: { ...protocolHeaders, ...extraHeaders } };
}
