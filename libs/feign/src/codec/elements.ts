import type { Attempt } from '../call/attempt.js';
import { textDecoder } from '../http/charset.js';
import { FeignError, messageOf } from '../http/errors.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import { type ElementParser, eventParser, jsonLinesParser, jsonParser, type ParserOptions } from './element-parsers.js';
import type { Check } from './result-check.js';

export interface ElementOptions extends Omit<ParserOptions, 'emit'> {
  readonly check: Check | undefined;
  /** The body is JSON, whatever its label. */
  readonly isJson: boolean;
}

function parserFor(contentType: string | undefined, isJson: boolean): (options: ParserOptions) => ElementParser {
  const { type, kind } = mediaTypeOf(contentType);
  if (type === 'text/event-stream') return eventParser;
  if (/ndjson|jsonl|json-?lines|stream\+json/.test(type)) return jsonLinesParser;
  if (kind === 'json' || isJson || type.endsWith('json-seq')) return jsonParser;
  const problem = `a stream must be JSON, JSON Lines or server-sent events, but its type is ${type || 'not declared'}`;
  throw new Error(`${problem}. If it is JSON, set responseType to json`);
}

/** The elements of a response. The body is read only as fast as they are taken. */
export async function* readElements(
  attempt: Attempt,
  response: RawResponse,
  options: ElementOptions,
): AsyncGenerator<unknown> {
  const { check, asEvents } = options;
  const contentType = response.headers.get('content-type');
  const isEventStream = mediaTypeOf(contentType).type === 'text/event-stream';
  const ready: unknown[] = [];
  let reader: { parser: ElementParser; decode: ReturnType<typeof textDecoder> } | undefined;
  let failure: { error: unknown } | undefined;

  /** Keeps a failure for later, so that the elements before it are still delivered. */
  function read(bytes: Uint8Array, last: boolean): void {
    try {
      reader ??= {
        parser: parserFor(contentType, options.isJson)({ ...options, emit: (element) => ready.push(element) }),
        decode: textDecoder(mediaTypeOf(contentType).charset ?? 'utf-8'),
      };
      reader.parser.feed(reader.decode(bytes, last));
      if (last) reader.parser.end();
    } catch (error) {
      failure = { error };
    }
  }

  async function* batches(): AsyncGenerator<unknown[]> {
    for await (const chunk of (response.stream ?? [response.body]) as AsyncIterable<Buffer | string>) {
      if (chunk.length > 0) read(typeof chunk === 'string' ? Buffer.from(chunk) : chunk, false);
      yield ready.splice(0);
      if (failure) return;
    }
    if (reader) read(new Uint8Array(), true);
    yield ready;
  }

  try {
    for await (const batch of batches()) {
      for (const element of batch) {
        attempt.call.signal?.throwIfAborted();
        const event = (isEventStream && asEvents ? element : { data: element }) as { data: unknown };
        if (check) event.data = await check(event.data);
        yield asEvents ? event : event.data;
      }
    }
    if (failure) throw failure.error;
  } catch (error) {
    if (error instanceof FeignError || attempt.isAbort(error)) throw error;
    throw attempt.unreadable(response, messageOf(error));
  }
}
