// With MTOM, a SOAP response is a `multipart/related` body. One part is the envelope, and the others are binary
// attachments, to which the envelope refers by `cid:` URLs.

import { unescape } from 'node:querystring';
import { parse } from 'content-type';
import { parseParts } from '../../codec/multipart-parser.js';
import type { RawResponse } from '../../http/response.js';

/**
 * Returns the attachment that a URL such as `cid:photo@example.org` refers to. It comes as base64, which is how the same
 * bytes would appear in XML without MTOM.
 */
export type FindAttachment = (url: string) => string | undefined;

export interface UnpackedResponse {
  readonly envelope: RawResponse;
  readonly findAttachment: FindAttachment;
  /** An estimate of the heap that the parts take, with their base64 text. */
  readonly heapBytes: number;
}

const ENCLOSING_BRACKETS = /^<|>$/g;

/** Turns `<photo@example.org>` into `photo@example.org`. */
function parseContentId(header = ''): string {
  return header.trim().replace(ENCLOSING_BRACKETS, '');
}

/** Separates the envelope from the attachments. Most responses are not multipart, and are their own envelope. */
export function unpackMtom(response: RawResponse): UnpackedResponse {
  const { type, parameters } = parse(response.headers.get('content-type') ?? '');
  if (type !== 'multipart/related') return { envelope: response, findAttachment: () => undefined, heapBytes: 0 };

  const { parts, heapBytes } = parseParts(response, parameters.boundary);
  const partsById = new Map(parts.map((part) => [parseContentId(part.headers.get('content-id')), part]));

  // An attachment is encoded once, so that all references to it share one string.
  const base64ByPart = new Map<RawResponse, string>();

  function findAttachment(url: string): string | undefined {
    const id = url.slice('cid:'.length);
    // The id in a URL should be percent-encoded, but one that is not is found too.
    const part = partsById.get(unescape(id)) ?? partsById.get(id);
    if (!part) return undefined;

    const base64 = base64ByPart.get(part) ?? part.body.toString('base64');
    base64ByPart.set(part, base64);
    return base64;
  }

  // The parameter `start` names the envelope's part. By default it is the first.
  const startPart = parameters.start ? partsById.get(parseContentId(parameters.start)) : undefined;
  return { envelope: startPart ?? parts[0]!, findAttachment, heapBytes };
}
