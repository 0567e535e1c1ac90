import { pipeline, Readable } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { matchesMediaType, mediaTypeOf } from '../http/media-type.js';
import { bodySources } from '../http/redactor.js';
import { isReadable, type RequestBody } from '../http/request.js';
import { list, section } from '../settings/kinds.js';
import { flag, size, text } from '../settings/value-kinds.js';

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
      /**
       * With `false`, a successful response gives its bytes as they were sent, as a stored `.gz` file needs.
       * @default true
       * @see docs/third-parties.md#download-a-big-file
       */
      decompress: flag.added(),
    }),
  }),
};

const gzip = promisify(zlib.gzip);

/** A larger `Blob` may be a file. So it is compressed as a stream and not in memory, although it then cannot be retried. */
const LARGEST_BLOB_IN_MEMORY_BYTES = 8 * 2 ** 20;

function sizeOf(body: RequestBody): number {
  if (isReadable(body)) return Infinity;
  return body instanceof Blob ? body.size : Buffer.byteLength(body);
}

function gzipStream(source: AsyncIterable<unknown>): Readable {
  // With this wrapper, a chunk that is neither bytes nor text fails the stream. Passed straight to zlib, such a chunk
  // would end the process.
  const bytes = Readable.from(source, { objectMode: false });
  return pipeline(bytes, zlib.createGzip(), () => undefined);
}

async function gzipBody(body: RequestBody): Promise<Readable | Buffer> {
  if (isReadable(body)) return gzipStream(body).once('close', () => body.destroy());
  if (!(body instanceof Blob)) return gzip(body);
  if (body.size > LARGEST_BLOB_IN_MEMORY_BYTES) return gzipStream(body.stream());
  return gzip(await body.arrayBuffer());
}

/** Compresses the request's body. This stage stands outside of the retry, so that the work is done once. */
export function withRequestCompression(next: Invoke, { settings }: MethodSetup<typeof compressionSettings>): Invoke {
  const { enabled, minRequestSize, mimeTypes } = settings.compression.request;
  if (!enabled) return next;

  return async (call) => {
    const { body, headers } = call.request;
    if (body === undefined || headers.has('content-encoding') || sizeOf(body) < minRequestSize) return next(call);
    const { type } = mediaTypeOf(headers.get('content-type'));
    if (!mimeTypes.some((pattern) => matchesMediaType(pattern, type))) return next(call);

    headers.set('Content-Encoding', 'gzip');
    headers.delete('content-length');
    try {
      call.request.body = await gzipBody(body);
    } catch (error) {
      return call.failure(error);
    }
    // The redactor cannot search compressed bytes for secrets, so it is given the plain body.
    bodySources.set(call.request.body, body);
    return next(call);
  };
}
