// A download that is cut goes on with `Range` and `If-Range` (RFC 9110, sections 13.1.5 and 14).
import { Readable } from 'node:stream';
import type { Call, DownloadPosition, Invoke } from '../call/call.js';
import { FeignDecodeError, FeignNetworkError, FeignTimeoutError } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import { pathAndQuery } from '../http/request.js';

import { isSuccess, type RawResponse, unchangedStreams } from '../http/response.js';
import { allowResumption, type ResumptionSetup } from './resumption.js';

const PARTIAL_CONTENT = 206;
const CONTENT_RANGE = /^bytes (?<first>\d+)-(?<last>\d+)\/(?<length>\d+|\*)$/i;
/** A file can change twice within the second that `Last-Modified` names. So that second must be over. */
const LEAST_AGE_OF_STRONG_DATE_MS = 1000;

/** What is known of one response of a download that can be resumed. */
interface Part {
  readonly position: DownloadPosition;
  readonly call: Call;
  readonly settings: ResumptionSetup['settings'];
}

const partsByStream = new WeakMap<Readable, Part>();

function strongValidatorOf(headers: FeignHeaders): string | undefined {
  const tag = headers.get('etag');
  if (tag !== undefined) return tag.startsWith('W/') ? undefined : tag;

  const lastModified = headers.get('last-modified');
  const age = Date.parse(headers.get('date') ?? '') - Date.parse(lastModified ?? '');
  return age >= LEAST_AGE_OF_STRONG_DATE_MS ? lastModified : undefined;
}

function rangeOf({
  headers,
}: RawResponse): Pick<DownloadPosition, 'firstByte' | 'lastByte' | 'fileLength'> | undefined {
  const { first, last, length } = CONTENT_RANGE.exec(headers.get('content-range') ?? '')?.groups ?? {};
  if (first === undefined) return undefined;
  return { firstByte: Number(first), lastByte: Number(last), fileLength: length === '*' ? undefined : Number(length) };
}

/** The query after a redirect is left out, since a signed URL has a new one each time. */
function resourceOf(call: Call, response: RawResponse): string {
  return `${call.link ?? ''} ${pathAndQuery(call.request)} ${response.request.path}`;
}

/** Which bytes of the file a response holds. Undefined if it cannot be resumed. */
function positionOf(call: Call, response: RawResponse): DownloadPosition | undefined {
  const { status, headers, stream } = response;
  const validator = strongValidatorOf(headers);
  // A range counts the bytes that are sent, and not those that decompression or an interceptor has made of them.
  if (validator === undefined || !stream || !unchangedStreams.has(stream)) return undefined;

  const file = { validator, resource: resourceOf(call, response) };
  if (status === PARTIAL_CONTENT) {
    const range = rangeOf(response);
    return range && { ...file, ...range };
  }
  if (!headers.has('content-length')) return { ...file, firstByte: 0, lastByte: undefined, fileLength: undefined };
  const fileLength = Number(headers.get('content-length'));
  return { ...file, firstByte: 0, lastByte: fileLength - 1, fileLength };
}

/** Undefined if the response starts with the bytes that the download lacks. */
function whyNotTheRest(call: Call, response: RawResponse, missing: DownloadPosition): string | undefined {
  const { status, headers, stream } = response;
  // A 206 may leave out both validators. The service has then checked `If-Range` itself.
  const validator = headers.get('etag') ?? headers.get('last-modified') ?? missing.validator;
  if (validator !== missing.validator || resourceOf(call, response) !== missing.resource) return 'the file has changed';
  if (status !== PARTIAL_CONTENT) return 'the service has not sent a range, or the file has changed';

  const range = rangeOf(response);
  const isTooLong = (range?.lastByte ?? 0) > (missing.lastByte ?? Infinity);
  if (range?.firstByte !== missing.firstByte || isTooLong) return 'the service has sent another range';
  const lengths = [range.fileLength, missing.fileLength];
  if (!lengths.includes(undefined) && range.fileLength !== missing.fileLength) return 'the file has changed';
  return stream && unchangedStreams.has(stream) ? undefined : 'the rest has come in another form';
}

/** A download that began without a length learns it from the first range. */
function withKnownEnd(missing: DownloadPosition, response: RawResponse): DownloadPosition {
  const { fileLength } = rangeOf(response)!;
  if (missing.lastByte !== undefined || fileLength === undefined) return missing;
  return { ...missing, lastByte: fileLength - 1, fileLength };
}

/** Notes how a download can go on. For the rest of one, it asks for the missing bytes, and checks that they come. */
export function withDownloadRange(next: Invoke, { method, settings, source, warnOnce }: ResumptionSetup): Invoke {
  if (!settings.stream?.resume || method.returns !== Readable) return next;
  if (method.verb !== 'GET') {
    warnOnce(`${source.methodKey}: stream.resume has no effect on a ${method.verb}. Only a GET can ask for a range.`);
    return next;
  }

  function noteFirstResponse(call: Call, response: RawResponse): void {
    if (!response.stream || !isSuccess(response.status)) return;
    const position = positionOf(call, response);
    if (position) {
      partsByStream.set(response.stream, { position, call, settings });
      return;
    }
    const needs = 'That needs a strong ETag or Last-Modified, and a body that is neither decompressed nor replaced';
    warnOnce(`${source.methodKey}: a download could not be resumed if it were cut. ${needs}.`);
  }

  return async (call) => {
    const { headers } = call.request;
    const missing = call.page?.download;
    if (!headers.has('accept-encoding')) headers.set('Accept-Encoding', 'identity');
    if (missing) {
      headers.set('Range', `bytes=${missing.firstByte}-${missing.lastByte ?? ''}`);
      headers.set('If-Range', missing.validator);
    }

    const outcome = await next(call);
    if (!outcome.ok) return outcome;
    const response = outcome.response!;
    if (!missing) {
      noteFirstResponse(call, response);
      return outcome;
    }

    const problem = whyNotTheRest(call, response, missing);
    if (problem === undefined) {
      partsByStream.set(response.stream!, { position: withKnownEnd(missing, response), call, settings });
      return outcome;
    }
    response.stream?.destroy();
    const message = `the download was cut at byte ${missing.firstByte}, and cannot go on: ${problem}`;
    return call.failure(
      new FeignDecodeError(message, call.origin, /* body */ undefined, /* cause */ undefined, response),
    );
  };
}

export function isResumable(stream: unknown): stream is Readable {
  return partsByStream.has(stream as Readable);
}

/** Reads the responses of one download in turn, and lets `resumed` go on where one of them has broken. */
export class Download {
  /** How many reconnections in a row have brought no byte. */
  #emptyReconnects = 0;

  async *chunksOf(stream: Readable): AsyncGenerator<Buffer> {
    const { position, call, settings } = partsByStream.get(stream)!;
    let { firstByte } = position;
    const isReconnection = call.page !== undefined;
    if (isReconnection) this.#emptyReconnects++;

    try {
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        this.#emptyReconnects = 0;
        firstByte += chunk.length;
        yield chunk;
      }
      // A service may send less than was asked for.
      if (firstByte <= (position.lastByte ?? -1)) {
        throw new FeignNetworkError(`the download has ended early, at byte ${firstByte}`, call.origin, 'ECONNRESET');
      }
    } catch (error) {
      const isCut = error instanceof FeignNetworkError || error instanceof FeignTimeoutError;
      if (!isCut) throw error;
      const hasAllBytes = position.lastByte !== undefined && firstByte > position.lastByte;
      if (hasAllBytes) return;

      const progress = { emptyReconnects: this.#emptyReconnects };
      allowResumption(error, { download: { ...position, firstByte } }, progress, call, settings);
      throw error;
    }
  }
}
