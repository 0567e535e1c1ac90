import { pipeline, Readable, type Transform } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Attempt } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { ByteBuffer } from '../http/byte-buffer.js';
import { FeignDecodeError, FeignError, messageOf } from '../http/errors.js';
import { matchesMediaType, mediaTypeOf } from '../http/media-type.js';
import { bodySources } from '../http/redactor.js';
import { isReadable } from '../http/request.js';
import { isSuccess, type RawResponse } from '../http/response.js';
import { flag, list, section, size, text } from '../settings/kinds.js';
import { type ExchangeOptions, tooLarge } from './exchange.js';

export const compressionSettings = {
  /** By default, requests are sent plain and compressed responses are asked for. */
  compression: section({
    /** Compression of request bodies. */
    request: section({
      /**
       * Sends bodies with gzip.
       * @default false
       */
      enabled: flag.default(false),
      /**
       * Smaller bodies stay plain.
       * @default 2048
       */
      minRequestSize: size(0).default(2048),
      /** The media types to compress. By default, those of text, JSON and XML. */
      mimeTypes: list(text).default(['text/*', 'application/*json', 'application/*xml']),
    }),
    /** Compression of response bodies. */
    response: section({
      /**
       * Asks for gzip, deflate or br. A compressed response is read either way.
       * @default true
       */
      enabled: flag.default(true),
    }),
  }),
};

const gzip = promisify(zlib.gzip);
const noop = (): void => undefined;

/** A larger `Blob` may be a file, so it is compressed as a stream, which cannot be retried. */
const LARGEST_HELD = 8 * 2 ** 20;

/** A chunk that is not bytes or text fails the stream. Piped straight into zlib, it would end the process. */
function gzipStream(source: AsyncIterable<unknown>): Readable {
  return pipeline(Readable.from(source, { objectMode: false }), zlib.createGzip(), noop);
}

/** Compresses the request's body. It stands outside the retry, so that this is done once. */
export function withRequestCompression(next: Invoke, { settings }: MethodSetup<typeof compressionSettings>): Invoke {
  const { enabled, minRequestSize, mimeTypes } = settings.compression.request;
  if (!enabled) return next;
  return async (call) => {
    const { request } = call;
    const { body, headers } = request;
    const { type } = mediaTypeOf(headers.get('content-type'));
    if (body === undefined || headers.has('content-encoding')) return next(call);
    const size = isReadable(body) ? Infinity : body instanceof Blob ? body.size : Buffer.byteLength(body);
    if (size < minRequestSize || !mimeTypes.some((pattern) => matchesMediaType(pattern, type))) return next(call);

    headers.set('Content-Encoding', 'gzip');
    headers.delete('content-length');
    if (isReadable(body)) request.body = gzipStream(body).once('close', () => body.destroy());
    else if (body instanceof Blob && size > LARGEST_HELD) request.body = gzipStream(body.stream());
    else {
      try {
        request.body = await gzip(body instanceof Blob ? await body.arrayBuffer() : body);
      } catch (error) {
        return call.failure(error);
      }
    }
    bodySources.set(request.body, body);
    return next(call);
  };
}

function inflaterFor(coding: string, firstByte: number): Transform {
  if (coding === 'gzip' || coding === 'x-gzip') return zlib.createGunzip();
  if (coding === 'br') return zlib.createBrotliDecompress();
  // Some servers leave out the zlib wrapper, whose first byte ends in 8.
  if (coding === 'deflate') return (firstByte & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw();
  throw new Error('that coding is not supported');
}

async function* inflate(
  attempt: Attempt,
  response: RawResponse,
  source: AsyncIterable<Buffer>,
  coding: string,
): AsyncGenerator<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  try {
    const first = await chunks.next();
    if (first.done) return;
    const inflater = inflaterFor(coding, first.value[0]!);
    inflater.write(first.value);
    yield* pipeline({ [Symbol.asyncIterator]: () => chunks }, inflater, noop);
  } catch (error) {
    if (error instanceof FeignError || attempt.isAbort(error)) throw error;
    throw attempt.unreadable(response, `the body cannot be read as ${coding}: ${messageOf(error)}`);
  }
}

/** Undoes the `Content-Encoding` of a reply whose body is a stream, and holds the size limit on what comes out. */
export async function decompress(
  attempt: Attempt,
  response: RawResponse,
  options: ExchangeOptions,
): Promise<RawResponse> {
  const source = response.stream!;
  const { headers, status } = response;
  const codings =
    headers
      .get('content-encoding')!
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  let plain: AsyncIterable<Buffer> = source;
  // Each coding costs a window of memory, and real servers apply one. What is left fails to decode.
  for (const coding of codings.reverse().slice(0, 3)) {
    // Some servers put the charset here.
    if (!/^(identity|none|utf-?8)$/.test(coding)) plain = inflate(attempt, response, plain, coding);
  }
  headers.delete('content-encoding');
  if (plain !== source) headers.delete('content-length');

  if (options.body === 'streamed' && isSuccess(status)) {
    const stream = Readable.from(plain, { objectMode: false }).on('error', noop);
    const destroy = stream._destroy.bind(stream);
    // The generators cannot be stopped while they wait for the source.
    stream._destroy = (error, done) => {
      source.destroy();
      destroy(error, done);
    };
    response.stream = stream;
    return response;
  }
  response.stream = undefined;
  const body = new ByteBuffer();
  try {
    for await (const chunk of plain) {
      body.add(chunk);
      if (body.size > options.maxResponseSize) throw attempt.unreadable(response, tooLarge(options.maxResponseSize));
    }
    response.body = body.take();
  } catch (error) {
    if (isSuccess(status) || !(error instanceof FeignDecodeError)) throw error;
    attempt.report({ remark: 'its body is too large or cannot be decompressed' });
  } finally {
    source.destroy();
  }
  return response;
}
