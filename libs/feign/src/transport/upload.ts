import { Readable } from 'node:stream';
import { types } from 'node:util';
import { kindOf } from '../text/values.js';

export type Chunks = AsyncIterable<unknown> | Iterable<unknown>;

const SLICE = 2 ** 16;

/** A request's body in slices, so that its progress shows. It fails unless it has the declared length. */
export function uploadOf(
  source: Chunks,
  declaredLength: string | undefined,
  onProgress: () => void,
  onError: (error: unknown) => void,
): Readable {
  const length = Number(declaredLength ?? Infinity);
  const wrongLength = (): Error => new Error(`its size is not the declared Content-Length of ${declaredLength}`);

  async function* slices(): AsyncGenerator<Uint8Array> {
    let size = 0;
    // The last byte waits for the source's end, so that the server has a whole request only when we have sent one.
    let last: Uint8Array | undefined;
    try {
      for await (const chunk of source) {
        const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
        if (!types.isUint8Array(bytes)) throw new Error(`it gave ${kindOf(chunk)}, not bytes or text`);
        if ((size += bytes.length) > length) throw wrongLength();
        const end = size === length ? bytes.length - 1 : bytes.length;
        for (let start = 0; start < end; start += SLICE) {
          onProgress();
          yield bytes.subarray(start, Math.min(start + SLICE, end));
        }
        if (size === length) last ??= Buffer.from(bytes.subarray(end));
      }
      if (declaredLength !== undefined && size < length) throw wrongLength();
      if (last) yield last;
    } catch (error) {
      // Told first, before the transport can report it as a broken connection.
      onError(error);
      throw error;
    }
  }
  return Readable.from(slices(), { objectMode: false }).on('error', onError);
}
