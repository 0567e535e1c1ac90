import { FeignHeaders } from '../http/headers.js';
import { RawResponse } from '../http/response.js';
import { countOf, requireHeap } from '../text/heap.js';

// These are estimates of the heap that a part takes.
const HEAP_BYTES_PER_PART = 600;
const HEAP_BYTES_PER_HEADER = 120;
const HEAP_BYTES_PER_HEADER_CHARACTER = 8;
const BASE64_CHARACTERS_PER_BYTE = 4 / 3;

/** The standard allows 70 characters. Node's search for a far longer text can take minutes. */
const MAX_BOUNDARY_LENGTH = 200;

const END_OF_HEADERS = '\r\n\r\n';
const SUPPORTED_ENCODINGS = new Set(['binary', '7bit', '8bit', 'base64']);
/** A header continues on the next line if that line starts with white space. */
const FOLDED_LINE_BREAK = /\r\n[ \t]+/g;
/** Captures the name and the value of a line such as `Content-ID: <root>`. */
const HEADER_LINE = /^([\w-]+):(.*)$/gm;

function parseHeaders(text: string): FeignHeaders {
  const headers = new FeignHeaders();
  const unfolded = text.replace(FOLDED_LINE_BREAK, ' ');
  for (const [, name, value] of unfolded.matchAll(HEADER_LINE)) headers.append(name!, value!.trim());
  return headers;
}

/** Separates the text of a part's headers from its content. */
function splitPart(bytes: Buffer): { headerText: string; content: Buffer } {
  const headersEnd = bytes.indexOf(END_OF_HEADERS);
  if (headersEnd < 0) throw new Error('a part of the multipart body has no end to its headers');

  const headerText = bytes.toString('latin1', 0, headersEnd);
  return { headerText, content: bytes.subarray(headersEnd + END_OF_HEADERS.length) };
}

function estimateHeapBytes(headerText: string, content: Buffer): number {
  const forHeaders = countOf(':', headerText) * HEAP_BYTES_PER_HEADER;
  const forHeaderText = headerText.length * HEAP_BYTES_PER_HEADER_CHARACTER;
  const forContent = content.length * BASE64_CHARACTERS_PER_BYTE;
  return HEAP_BYTES_PER_PART + forHeaders + forHeaderText + forContent;
}

/** A part becomes a response of its own, so that it is decoded like any other body. */
function parsePart(headerText: string, content: Buffer, response: RawResponse): RawResponse {
  const headers = parseHeaders(headerText);
  const encoding = headers.get('content-transfer-encoding')?.toLowerCase() ?? 'binary';
  if (!SUPPORTED_ENCODINGS.has(encoding)) throw new Error(`a part has the encoding ${encoding}, which is not read`);

  const body = encoding === 'base64' ? Buffer.from(content.toString(), 'base64') : content;
  return new RawResponse(response.status, headers, body, response.request);
}

function findDelimiter(body: Buffer, delimiter: string, from: number): number {
  const index = body.indexOf(delimiter, from);
  if (index < 0) throw new Error('the multipart body is not whole');
  return index;
}

/** Returns at least one part. */
export function parseParts(
  response: RawResponse,
  boundary: string | undefined,
): { parts: RawResponse[]; heapBytes: number } {
  if (boundary === undefined) throw new Error('the Content-Type of the multipart body names no boundary');
  if (boundary.length > MAX_BOUNDARY_LENGTH) {
    throw new Error(`the boundary of the multipart body has more than ${MAX_BOUNDARY_LENGTH} characters`);
  }

  // A delimiter starts with a line break. The first one may lack it, so one is added.
  const body = Buffer.concat([Buffer.from('\r\n'), response.body]);
  const delimiter = `\r\n--${boundary}`;

  const parts: RawResponse[] = [];
  let heapBytes = 0;
  let start = findDelimiter(body, delimiter, 0) + delimiter.length;
  while (true) {
    const end = findDelimiter(body, delimiter, start);
    const { headerText, content } = splitPart(body.subarray(start, end));
    heapBytes += estimateHeapBytes(headerText, content);
    requireHeap(heapBytes, 'its parts');

    parts.push(parsePart(headerText, content, response));
    start = end + delimiter.length;

    const isClosingDelimiter = body.toString('latin1', start, start + 2) === '--';
    if (isClosingDelimiter) return { parts, heapBytes };
  }
}
