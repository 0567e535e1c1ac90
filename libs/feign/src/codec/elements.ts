import type { Attempt } from '../call/attempt.js';
import type { EventCursor } from '../call/call.js';
import { textDecoder } from '../http/charset.js';
import { FeignDecodeError, FeignError, FeignNetworkError, FeignTimeoutError, messageOf } from '../http/errors.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import type { ElementParser, ParserOptions } from './element-parser.js';
import { eventParser, type RawEvent } from './event-parser.js';
import {
  END_OF_STREAM,
  type EventOptions,
  EventReader,
  ServerEventError,
  TruncatedEventError,
} from './event-reader.js';
import { jsonLinesParser, jsonParser } from './json-parsers.js';
import type { Check } from './result-check.js';
import { JsonScalar } from './typed/exact-json.js';

/** Reads the elements of a stream in a format of your own, such as CSV. */
export interface StreamDecoder {
  /** The body is read only as fast as the elements are taken. */
  decode(body: AsyncIterable<Buffer>, response: RawResponse): AsyncIterable<unknown>;
}

export interface ElementOptions extends Omit<ParserOptions, 'emit'>, Omit<EventOptions, 'skipsEmptyData'> {
  readonly check: Check | undefined;
  /** Whether an event with empty data is a heartbeat. By default it is one if `check` rejects empty text. */
  readonly skipsEmptyData?: boolean;
  /** Whether a body with an unknown `Content-Type` is read as JSON. */
  readonly assumesJson: boolean;
  readonly decoder?: StreamDecoder;
  /** This is called when the connection of an event stream breaks. The cursor says how far the stream was read. */
  readonly onBreak?: (error: Error, cursor: EventCursor, attempt: Attempt) => void;
}

/** A media type that contains one of these is JSON Lines, such as `application/x-ndjson`. */
const JSON_LINES_NAMES = ['ndjson', 'jsonl', 'json-lines', 'stream+json'];

export function isJsonLines(mediaType: string): boolean {
  return JSON_LINES_NAMES.some((name) => mediaType.includes(name));
}

/** An element has failed its check. It may be the service's own report of a failure, such as `{ "error": ... }`. */
class UnfitElementError extends Error {
  constructor(
    cause: unknown,
    readonly body: unknown,
  ) {
    super(messageOf(cause));
  }
}

async function checkElement(check: Check, element: unknown): Promise<unknown> {
  try {
    return await check(element);
  } catch (error) {
    if (error instanceof FeignError) throw error;
    throw new UnfitElementError(error, element instanceof JsonScalar ? element.value : element);
  }
}

/** Yields the elements of a response. The body is read only as fast as they are taken. */
export async function* readElements(
  attempt: Attempt,
  response: RawResponse,
  options: ElementOptions,
): AsyncGenerator<unknown> {
  const { check, yieldsEvents, decoder } = options;

  let eventReader: EventReader | undefined;
  const isEventStream = !decoder && mediaTypeOf(response.headers.get('content-type')).type === 'text/event-stream';
  if (isEventStream) {
    const skipsEmptyData = options.skipsEmptyData ?? (await rejectsEmptyText(check));
    eventReader = new EventReader({ ...options, skipsEmptyData }, attempt.call.page?.cursor);
  }

  const batches = decoder ? decodeBatches(response, decoder) : parseBatches(response, options);
  try {
    for await (const batch of batches) {
      for (const element of batch) {
        attempt.call.signal?.throwIfAborted();

        const event = eventReader ? eventReader.read(element as RawEvent) : { data: element };
        if (event === END_OF_STREAM) return;
        if (!event) continue;

        if (check) event.data = await checkElement(check, event.data);
        yield yieldsEvents ? event : event.data;
      }
    }
    eventReader?.end();
  } catch (cause) {
    const error = toCallError(cause, attempt, response);
    if (eventReader && isBrokenConnection(cause)) {
      options.onBreak?.(error as Error, eventReader.cursorToResume(), attempt);
    }
    throw error;
  }
}

async function rejectsEmptyText(check: Check | undefined): Promise<boolean> {
  try {
    await check?.('');
    return false;
  } catch {
    return true;
  }
}

/** Yields each element of a custom decoder as a batch of one. */
async function* decodeBatches(response: RawResponse, decoder: StreamDecoder): AsyncGenerator<unknown[]> {
  try {
    for await (const element of decoder.decode(chunksOf(response), response)) yield [element];
  } finally {
    response.stream?.destroy();
  }
}

/** Yields, for each chunk of the body, the elements that it completes. */
async function* parseBatches(response: RawResponse, options: ElementOptions): AsyncGenerator<unknown[]> {
  const contentType = response.headers.get('content-type');
  const completed: unknown[] = [];
  const emit = (element: unknown): void => {
    completed.push(element);
  };

  // The parser is chosen at the first chunk, so an empty body may have any `Content-Type`.
  let reader: { parser: ElementParser; decodeText: ReturnType<typeof textDecoder> } | undefined;
  try {
    for await (const chunk of chunksOf(response)) {
      reader ??= {
        parser: createParser(contentType, { ...options, emit }),
        decodeText: textDecoder(mediaTypeOf(contentType).charset ?? 'utf-8'),
      };
      reader.parser.feed(reader.decodeText(chunk, /* isLast */ false));
      yield completed.splice(0);
    }

    if (reader) {
      reader.parser.feed(reader.decodeText(new Uint8Array(), /* isLast */ true));
      reader.parser.end();
    }
  } catch (error) {
    // The elements before a failure are still delivered.
    yield completed;
    throw error;
  }
  yield completed;
}

function createParser(
  contentType: string | undefined,
  options: ParserOptions & { assumesJson: boolean },
): ElementParser {
  const { type, kind } = mediaTypeOf(contentType);
  if (type === 'text/event-stream') return eventParser(options);
  if (isJsonLines(type)) return jsonLinesParser(options);
  if (kind === 'json' || options.assumesJson || type.endsWith('json-seq')) return jsonParser(options);

  const problem = `a stream must be JSON, JSON Lines or server-sent events, but its type is ${type || 'not declared'}`;
  throw new Error(`${problem}. If it is JSON, set responseType to json. For another format, set streamDecoder`);
}

async function* chunksOf({ stream, body }: RawResponse): AsyncGenerator<Buffer> {
  const chunks = (stream ?? [body]) as AsyncIterable<Buffer | string>;
  for await (const chunk of chunks) {
    if (chunk.length > 0) yield typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
  }
}

function isBrokenConnection(error: unknown): boolean {
  return (
    error instanceof FeignNetworkError || error instanceof FeignTimeoutError || error instanceof TruncatedEventError
  );
}

/** Returns the error that the caller gets. Anything but a `FeignError` or an abort becomes a `FeignDecodeError`. */
function toCallError(error: unknown, attempt: Attempt, response: RawResponse): unknown {
  if (error instanceof FeignError || attempt.isAbort(error)) return error;

  const message = `${attempt.line}: ${attempt.mask(messageOf(error))}`;
  const body = error instanceof ServerEventError || error instanceof UnfitElementError ? error.body : undefined;
  return new FeignDecodeError(message, attempt.origin, body, /* cause */ undefined, response);
}
