// With MTOM, a SOAP response is a `multipart/related` body. One part is the envelope, and the others are binary
// attachments, to which the envelope refers by `cid:` URLs.

import { unescape } from 'node:querystring';
import { parse } from 'content-type';
import { FeignHeaders } from '../../http/headers.js';
import { RawResponse } from '../../http/response.js';

/** Returns the bytes of the attachment that a URL such as `cid:photo@example.org` refers to. */
export type FindAttachment = (url: string) => Buffer | undefined;

const END_OF_HEADERS = '\r\n\r\n';
const SUPPORTED_ENCODINGS = new Set(['binary', '7bit', '8bit', 'base64']);
/** A header continues on the next line if that line starts with white space. */
const FOLDED_LINE_BREAK = /\r\n[ \t]+/g;
/** Captures the name and the value of a line such as `Content-ID: <root>`. */
const HEADER_LINE = /^([\w-]+):(.*)$/gm;
const ENCLOSING_BRACKETS = /^<|>$/g;

/** Turns `<photo@example.org>` into `photo@example.org`. */
function parseContentId(header = ''): string {
  return header.trim().replace(ENCLOSING_BRACKETS, '');
}

function parseHeaders(text: string): FeignHeaders {
  const headers = new FeignHeaders();
  const unfolded = text.replace(FOLDED_LINE_BREAK, ' ');
  for (const [, name, value] of unfolded.matchAll(HEADER_LINE)) headers.append(name!, value!.trim());
  return headers;
}

/** A part becomes a response of its own, so that the envelope is read in the same way with and without MTOM. */
function parsePart(bytes: Buffer, response: RawResponse): RawResponse {
  const headersEnd = bytes.indexOf(END_OF_HEADERS);
  if (headersEnd < 0) throw new Error('a part of the multipart body has no end to its headers');
  const headers = parseHeaders(bytes.toString('latin1', 0, headersEnd));

  const encoding = headers.get('content-transfer-encoding')?.toLowerCase() ?? 'binary';
  if (!SUPPORTED_ENCODINGS.has(encoding)) throw new Error(`a part has the encoding ${encoding}, which is not read`);

  const content = bytes.subarray(headersEnd + END_OF_HEADERS.length);
  const body = encoding === 'base64' ? Buffer.from(content.toString(), 'base64') : content;
  return new RawResponse(response.status, headers, body, response.request);
}

function findDelimiter(body: Buffer, delimiter: string, from: number): number {
  const index = body.indexOf(delimiter, from);
  if (index < 0) throw new Error('the multipart body is not whole');
  return index;
}

/** Returns at least one part. */
function parseParts(response: RawResponse, boundary: string | undefined): RawResponse[] {
  // A delimiter starts with a line break. The first one may lack it, so one is added.
  const body = Buffer.concat([Buffer.from('\r\n'), response.body]);
  const delimiter = `\r\n--${boundary}`;

  const parts: RawResponse[] = [];
  let start = findDelimiter(body, delimiter, 0) + delimiter.length;
  while (true) {
    const end = findDelimiter(body, delimiter, start);
    parts.push(parsePart(body.subarray(start, end), response));
    start = end + delimiter.length;

    const isClosingDelimiter = body.toString('latin1', start, start + 2) === '--';
    if (isClosingDelimiter) return parts;
  }
}

/** Separates the envelope from the attachments. Most responses are not multipart, and are their own envelope. */
export function unpackMtom(response: RawResponse): { envelope: RawResponse; findAttachment: FindAttachment } {
  const { type, parameters } = parse(response.headers.get('content-type') ?? '');
  if (type !== 'multipart/related') return { envelope: response, findAttachment: () => undefined };

  const parts = parseParts(response, parameters.boundary);
  const partsById = new Map(parts.map((part) => [parseContentId(part.headers.get('content-id')), part]));

  function findAttachment(url: string): Buffer | undefined {
    const id = url.slice('cid:'.length);
    // The id in a URL should be percent-encoded, but one that is not is found too.
    const part = partsById.get(unescape(id)) ?? partsById.get(id);
    return part?.body;
  }

  // The parameter `start` names the envelope's part. By default it is the first.
  const startPart = parameters.start ? partsById.get(parseContentId(parameters.start)) : undefined;
  return { envelope: startPart ?? parts[0]!, findAttachment };
}
