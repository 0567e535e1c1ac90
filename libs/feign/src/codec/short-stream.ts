import { streamOfChunks } from '../async/streams.js';
import { type RawResponse, unchangedStreams } from '../http/response.js';

/**
 * Moves a streamed body into `response.body`, if it is short enough and its first bytes pass a test. Otherwise the
 * response still has a stream of the whole body.
 */
export async function gatherIfShort(
  response: RawResponse,
  mostBytes: number,
  mayBeWanted: (start: Buffer) => boolean,
): Promise<void> {
  const source = response.stream!;
  const rest = source[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  const chunks: Buffer[] = [];
  let size = 0;

  while (size <= mostBytes) {
    const next = await rest.next();
    if (next.done) {
      response.stream = undefined;
      response.body = Buffer.concat(chunks);
      return;
    }
    chunks.push(next.value);
    size += next.value.length;
    if (chunks.length === 1 && !mayBeWanted(next.value)) break;
  }

  async function* wholeBody(): AsyncGenerator<Buffer> {
    yield* chunks.splice(0);
    yield* rest;
  }
  response.stream = streamOfChunks(wholeBody(), () => source.destroy());
  if (unchangedStreams.has(source)) unchangedStreams.add(response.stream);
}
