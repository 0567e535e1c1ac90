import { ReadStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';

/** A file stream keeps the `start` and `end` options of `createReadStream`, though its type does not list them. */
type FileStream = ReadStream & { start?: number; end?: number };

/** Returns the number of bytes that a stream from `createReadStream` will yield, or undefined if that is not known. */
export function fileStreamLength(stream: Readable): number | undefined {
  if (!(stream instanceof ReadStream)) return undefined;

  const { path, bytesRead, readableEncoding, start = 0, end = Infinity } = stream as FileStream;
  // The file's size is the stream's length only if nothing was read yet, and the bytes are not decoded as text.
  if (!path || bytesRead !== 0 || readableEncoding) return undefined;

  try {
    const stats = statSync(path);
    // The files in /proc have content, but report a size of 0.
    if (!stats.isFile() || stats.size === 0) return undefined;

    const exclusiveEnd = Math.min(stats.size, end + 1);
    return Math.max(0, exclusiveEnd - start);
  } catch {
    // Reading the stream will report the error.
    return undefined;
  }
}
