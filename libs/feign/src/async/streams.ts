import { Readable } from 'node:stream';

/**
 * A stream of these chunks, which are made from another stream.
 * @param closeSource Is called when the stream is destroyed. A generator cannot be stopped while it waits for a chunk,
 *   so its source must be closed first.
 */
export function streamOfChunks(chunks: AsyncIterable<Buffer>, closeSource: () => void): Readable {
  const stream = Readable.from(chunks, { objectMode: false });
  // An error may come before the reader listens. The stream keeps it, so the reader still gets it.
  stream.on('error', () => undefined);

  const destroy = stream._destroy.bind(stream);
  stream._destroy = (error, done) => {
    closeSource();
    destroy(error, done);
  };
  return stream;
}
