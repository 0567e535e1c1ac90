import type { Readable } from 'node:stream';
import { Cancellation } from '../async/cancellation.js';
import { streamOfChunks } from '../async/streams.js';
import type { PageRequest } from '../call/call.js';
import { captureContext } from '../call/incoming.js';
import type { MethodMetadata } from '../contract/metadata.js';
import type { FeignResponse } from '../http/response.js';
import { Download, isResumable } from '../resilience/download.js';
import { resumed } from '../resilience/resumption.js';
import type { Start } from './calls.js';

/**
 * For a method that returns a `Readable`. If its download can be resumed, the caller gets one stream over as many
 * calls as it takes.
 * @param closing Is aborted when the client closes.
 */
export function withResumedDownloads(start: Start, { fullResponse }: MethodMetadata, closing: Cancellation): Start {
  const bodyOf = (result: unknown): unknown =>
    fullResponse ? (result as FeignResponse<unknown> | undefined)?.body : result;

  function wholeFile(firstPart: Readable, args: unknown[]): Readable {
    // The later calls carry the headers and the user of the first, whoever reads on.
    const asFirstCaller = captureContext();
    const subscription = new Cancellation();
    const download = new Download();

    async function connect(page: PageRequest | undefined): Promise<AsyncIterable<Buffer>> {
      if (!page) return download.chunksOf(firstPart);
      const part = bodyOf(await asFirstCaller(() => start(args, { subscription, page })));
      if (isResumable(part)) return download.chunksOf(part);

      (part as Partial<Readable> | undefined)?.destroy?.();
      throw new Error('The download was cut, and the settings no longer let it go on');
    }

    return streamOfChunks(resumed(connect, subscription, closing), () => {
      firstPart.destroy();
      subscription.abort(new DOMException('The reader has left', 'AbortError'));
    });
  }

  return async (args, options) => {
    const result = await start(args, options);
    const firstPart = bodyOf(result);
    if (!isResumable(firstPart)) return result;

    const body = wholeFile(firstPart, args);
    return fullResponse ? { ...(result as object), body } : body;
  };
}
