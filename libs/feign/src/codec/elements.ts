import type { Attempt } from '../call/attempt.js';
import type { EventCursor } from '../call/call.js';
import { textDecoder } from '../http/charset.js';
import { FeignDecodeError, FeignError, FeignNetworkError, FeignTimeoutError, messageOf } from '../http/errors.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import {
  type ElementParser,
  eventParser,
  jsonLinesParser,
  jsonParser,
  type ParserOptions,
  type RawEvent,
} from './element-parsers.js';
import { CutEvent, END, ErrorEvent, type EventOptions, EventReader } from './event-reader.js';
import type { Check } from './result-check.js';

/** Reads the elements of a stream in a format of your own, such as CSV. */
export interface StreamDecoder {
  /** The body is read only as fast as the elements are taken. */
  decode(body: AsyncIterable<Buffer>, response: RawResponse): AsyncIterable<unknown>;
}

export interface ElementOptions extends Omit<ParserOptions, 'emit'>, Omit<EventOptions, 'skipsEmpty'> {
  readonly check: Check | undefined;
  /** The body is JSON, whatever its label. */
  readonly isJson: boolean;
  readonly decoder?: StreamDecoder;
  /** Is told of the error with which an event stream has broken, and of how far it had got. */
  readonly onBreak?: (error: Error, cursor: EventCursor, attempt: Attempt) => void;
}

function parserFor(contentType: string | undefined, isJson: boolean): (options: ParserOptions) => ElementParser {
  const { type, kind } = mediaTypeOf(contentType);
  if (type === 'text/event-stream') return eventParser;
  if (/ndjson|jsonl|json-?lines|stream\+json/.test(type)) return jsonLinesParser;
  if (kind === 'json' || isJson || type.endsWith('json-seq')) return jsonParser;
  const problem = `a stream must be JSON, JSON Lines or server-sent events, but its type is ${type || 'not declared'}`;
  throw new Error(`${problem}. If it is JSON, set responseType to json. For another format, set streamDecoder`);
}

async function* chunksOf({ stream, body }: RawResponse): AsyncGenerator<Buffer> {
  for await (const chunk of (stream ?? [body]) as AsyncIterable<Buffer | string>)
    if (chunk.length > 0) yield typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
}

/** What each chunk completes. The elements before a failure are still delivered. */
async function* parsedBatches(response: RawResponse, options: ElementOptions): AsyncGenerator<unknown[]> {
  const contentType = response.headers.get('content-type');
  const ready: unknown[] = [];
  let reader: { parser: ElementParser; decode: ReturnType<typeof textDecoder> } | undefined;
  try {
    for await (const chunk of chunksOf(response)) {
      reader ??= {
        parser: parserFor(contentType, options.isJson)({ ...options, emit: (element) => ready.push(element) }),
        decode: textDecoder(mediaTypeOf(contentType).charset ?? 'utf-8'),
      };
      reader.parser.feed(reader.decode(chunk, false));
      yield ready.splice(0);
    }
    reader?.parser.feed(reader.decode(new Uint8Array(), true));
    reader?.parser.end();
  } catch (error) {
    yield ready;
    throw error;
  }
  yield ready;
}

async function* decodedBatches(response: RawResponse, decoder: StreamDecoder): AsyncGenerator<unknown[]> {
  try {
    for await (const element of decoder.decode(chunksOf(response), response)) yield [element];
  } finally {
    response.stream?.destroy();
  }
}

/** Empty data is then a heartbeat. To a stream of text it is an element. */
async function refusesEmpty(check: Check | undefined): Promise<boolean> {
  try {
    await check?.('');
    return false;
  } catch {
    return true;
  }
}

function errorOf(error: unknown, attempt: Attempt, response: RawResponse): unknown {
  if (error instanceof FeignError || attempt.isAbort(error)) return error;
  const message = `${attempt.line}: ${attempt.mask(messageOf(error))}`;
  return new FeignDecodeError(
    message,
    attempt.origin,
    error instanceof ErrorEvent ? error.body : undefined,
    undefined,
    response,
  );
}

/** The elements of a response. The body is read only as fast as they are taken. */
export async function* readElements(
  attempt: Attempt,
  response: RawResponse,
  options: ElementOptions,
): AsyncGenerator<unknown> {
  const { check, asEvents, decoder } = options;
  const isEventStream = !decoder && mediaTypeOf(response.headers.get('content-type')).type === 'text/event-stream';
  const events = isEventStream
    ? new EventReader({ ...options, skipsEmpty: await refusesEmpty(check) }, attempt.call.page?.cursor)
    : undefined;
  try {
    for await (const batch of decoder ? decodedBatches(response, decoder) : parsedBatches(response, options)) {
      for (const element of batch) {
        attempt.call.signal?.throwIfAborted();
        const event = events ? events.read(element as RawEvent) : { data: element };
        if (event === END) return;
        if (!event) continue;
        if (check) event.data = await check(event.data);
        yield asEvents ? event : event.data;
      }
    }
    events?.end();
  } catch (cause) {
    const error = errorOf(cause, attempt, response);
    if (events && [FeignNetworkError, FeignTimeoutError, CutEvent].some((type) => cause instanceof type)) {
      const { cursor, hasProgressed } = events;
      options.onBreak?.(
        error as Error,
        { ...cursor, emptyReconnects: hasProgressed ? 0 : cursor.emptyReconnects + 1 },
        attempt,
      );
    }
    throw error;
  }
}
