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
    try {
      for await (const chunk of source) {
        const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
        if (!types.isUint8Array(bytes)) throw new Error(`it gave ${kindOf(chunk)}, not bytes or text`);
        if ((size += bytes.length) > length) throw wrongLength();
        for (let start = 0; start < bytes.length; start += SLICE) {
          onProgress();
          yield bytes.subarray(start, start + SLICE);
        }
      }
      if (declaredLength !== undefined && size < length) throw wrongLength();
    } catch (error) {
      // Told first, before the transport can report it as a broken connection.
      onError(error);
      throw error;
    }
  }
  return Readable.from(slices(), { objectMode: false }).on('error', onError);
}
