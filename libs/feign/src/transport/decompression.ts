import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { streamOfChunks } from '../async/streams.js';
import type { Attempt } from '../call/attempt.js';
import { ByteBuffer } from '../http/byte-buffer.js';
import { FeignDecodeError, FeignError, messageOf } from '../http/errors.js';
import { isSuccess, type RawResponse } from '../http/response.js';
import { type ExchangeOptions, tooLarge } from './exchange-options.js';

/** Each coding costs memory, and real servers apply only one. A body with more than these stays unreadable. */
const MOST_CODINGS = 3;
/** Values of `Content-Encoding` that mean no compression. Some servers put the charset there. */
const PLAIN_CODINGS = ['identity', 'none', 'utf-8', 'utf8'];

const noop = (): void => undefined;

function inflaterFor(coding: string, firstByte: number): Transform {
  switch (coding) {
    case 'gzip':
    case 'x-gzip':
      return zlib.createGunzip();
    case 'br':
      return zlib.createBrotliDecompress();
    case 'deflate': {
      // Some servers leave out the zlib wrapper, which has 8 in the low four bits of its first byte.
      const hasWrapper = (firstByte & 0x0f) === 8;
      return hasWrapper ? zlib.createInflate() : zlib.createInflateRaw();
    }
    default:
      throw new Error('that coding is not supported');
  }
}

/** Undoes one coding. An empty body stays empty. */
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
    // The first chunk was taken out to choose the inflater, so the pipeline carries only the remaining chunks.
    inflater.write(first.value);
    const remainingChunks = { [Symbol.asyncIterator]: () => chunks };
    yield* pipeline(remainingChunks, inflater, noop);
  } catch (error) {
    if (error instanceof FeignError || attempt.isAbort(error)) throw error;
    throw attempt.unreadable(response, `the body cannot be read as ${coding}: ${messageOf(error)}`);
  }
}

/** The codings to undo, the outermost first. */
function codingsOf(contentEncoding: string): string[] {
  const codings = contentEncoding.toLowerCase().match(/[^\s,]+/g) ?? [];
  const outermost = codings.toReversed().slice(0, MOST_CODINGS);
  return outermost.filter((coding) => !PLAIN_CODINGS.includes(coding));
}

/** Undoes the `Content-Encoding` of a response whose body is a stream. The size limit applies to what comes out. */
export async function decompress(
  attempt: Attempt,
  response: RawResponse,
  { body: handling, maxResponseSize }: ExchangeOptions,
): Promise<RawResponse> {
  const { headers, status } = response;
  const compressed = response.stream!;
  const codings = codingsOf(headers.get('content-encoding')!);
  headers.delete('content-encoding');
  if (codings.length > 0) headers.delete('content-length');

  let plain: AsyncIterable<Buffer> = compressed;
  for (const coding of codings) plain = inflate(attempt, response, plain, coding);

  if (handling === 'streamed' && isSuccess(status)) {
    response.stream = streamOfChunks(plain, () => compressed.destroy());
    return response;
  }

  response.stream = undefined;
  const body = new ByteBuffer();
  try {
    for await (const chunk of plain) {
      body.add(chunk);
      if (body.size > maxResponseSize) throw attempt.unreadable(response, tooLarge(maxResponseSize));
    }
    response.body = body.take();
  } catch (error) {
    const isUnreadableErrorBody = !isSuccess(status) && error instanceof FeignDecodeError;
    if (!isUnreadableErrorBody) throw error;

    // An error response goes on without its body, since its status still says what went wrong.
    attempt.report({ remark: 'its body is too large or cannot be decompressed' });
  } finally {
    compressed.destroy();
  }
  return response;
}
