import { Readable } from 'node:stream';
import { types } from 'node:util';
import { kindOf } from '../text/values.js';

export type Chunks = AsyncIterable<unknown> | Iterable<unknown>;

const SLICE_BYTES = 2 ** 16;

function toBytes(chunk: unknown): Uint8Array {
  if (typeof chunk === 'string') return Buffer.from(chunk);
  if (!types.isUint8Array(chunk)) throw new Error(`it gave ${kindOf(chunk)}, not bytes or text`);
  return chunk;
}

/**
 * A request's body as a stream of small slices, so that even one large chunk shows progress. The stream fails unless
 * the body has the declared length.
 */
export function uploadOf(
  source: Chunks,
  declaredLength: string | undefined,
  onProgress: () => void,
  onError: (error: unknown) => void,
): Readable {
  const expectedSize = Number(declaredLength ?? Infinity);
  const wrongLength = (): Error => new Error(`its size is not the declared Content-Length of ${declaredLength}`);

  async function* slices(): AsyncGenerator<Uint8Array> {
    let size = 0;
    // The last byte is held back until the source ends. So if the source turns out to be too long, or fails, the
    // server never receives a request that looks complete.
    let lastByte: Uint8Array | undefined;
    try {
      for await (const chunk of source) {
        const bytes = toBytes(chunk);
        size += bytes.length;
        if (size > expectedSize) throw wrongLength();

        const isComplete = size === expectedSize;
        const end = isComplete ? bytes.length - 1 : bytes.length;
        for (let start = 0; start < end; start += SLICE_BYTES) {
          onProgress();
          yield bytes.subarray(start, Math.min(start + SLICE_BYTES, end));
        }
        // Only empty chunks can follow without an error, and they must not replace the byte.
        if (isComplete) lastByte ??= Buffer.from(bytes.subarray(end));
      }
      if (declaredLength !== undefined && size < expectedSize) throw wrongLength();
      if (lastByte) yield lastByte;
    } catch (error) {
      // The exchange must learn the real cause before the transport reports a broken connection.
      onError(error);
      throw error;
    }
  }
  return Readable.from(slices(), { objectMode: false }).on('error', onError);
}
