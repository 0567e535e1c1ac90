import type { Awaitable } from '../async/awaitable.js';
import type { Protocol } from '../contract/protocol.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { FeignRequest, RequestBody } from '../http/request.js';
import type { Args } from '../request/argument-reader.js';
import type { EncodeBody } from '../request/request-writer.js';
import type { Writing } from '../request/writing.js';
import { component } from '../settings/kinds.js';
import { isMissing, kindOf } from '../text/values.js';
import { encodeInCharset, transcodeForm } from './body-charset.js';
import { asBinary } from './multipart.js';
import { encodeStandard } from './standard-encoding.js';

/** Turns a body argument into bytes, once for each call. */
export interface Encoder {
  /** May set the request's `Content-Type`. `standard` is the built-in encoding, for values to leave to it. */
  encode(value: unknown, request: FeignRequest, standard: (value: unknown) => RequestBody): Awaitable<RequestBody>;
}

export const encodingSettings = {
  /** A component that writes request bodies. */
  encoder: component<Encoder>('encode'),
};

/** The text of a body template is complete, and only needs to be written in the declared charset. */
function encodeTemplateText(text: string, request: FeignRequest): string | Buffer {
  const { kind, charset } = mediaTypeOf(request.headers.get('content-type'));
  const transcoded = kind === 'form' ? transcodeForm(text, charset) : text;
  return encodeInCharset(transcoded, charset);
}

/** Returns the function that sets a request's body. */
export function bodyWriter(encoder: Encoder | undefined, writing: Writing, protocol: Protocol | undefined): EncodeBody {
  function encodeBuiltIn(value: unknown, request: FeignRequest, args: Args): RequestBody {
    return protocol ? protocol.encode(value, request, args) : encodeStandard(value, request, writing);
  }

  async function setCustomBody(custom: Encoder, value: unknown, request: FeignRequest, args: Args): Promise<void> {
    const standard = (delegated: unknown): RequestBody => encodeBuiltIn(delegated, request, args);
    const body = await custom.encode(value, request, standard);

    request.body = typeof body === 'string' ? body : asBinary(body);
    if (request.body === undefined) throw new Error(`the encoder gave ${kindOf(body)}, not text, bytes or a stream`);
  }

  return (value, request, isText, args) => {
    if (isText) {
      request.body = encodeTemplateText(value as string, request);
      return;
    }
    if (encoder && !isMissing(value)) return setCustomBody(encoder, value, request, args);
    request.body = encodeBuiltIn(value, request, args);
  };
}
