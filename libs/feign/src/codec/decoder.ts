import type { Awaitable } from '../async/awaitable.js';
import type { MethodMetadata, ResultType } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { matchesMediaType, mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import type { JsonReader } from './json-reader.js';

/** Turns a successful response into a result, which `@Returns` then checks. */
export interface Decoder {
  /** `standard` is the built-in decoding, for responses to leave to it. */
  decode(response: RawResponse, method: MethodMetadata, standard: (response: RawResponse) => unknown): unknown;
}

/** Turns an error status into an error. */
export interface ErrorDecoder {
  /** Gives the error to throw, a `RetryableError` to ask for a retry, or nothing for a `FeignResponseError`. */
  decode(methodKey: string, response: RawResponse): Awaitable<Error | undefined | void>;
}

const PRIMITIVES: unknown[] = [String, Number, Boolean];

function parseLabelledJson(response: RawResponse, returns: ResultType | undefined, json: JsonReader): unknown {
  let text = '';
  try {
    text = response.text();
    if (text.trimStart() === '') return undefined;
    return returns === String && !/^\s*"/.test(text) ? text : json.parse(text);
  } catch (error) {
    if (/^\s*[[{]/.test(text)) throw error;
    const fix = text
      ? 'If the service sends plain text, set responseType to text, or declare @Returns(String)'
      : 'If the service sends bytes, declare @Returns(Buffer)';
    const spring = 'Spring labels a String or a byte[] as JSON if that is asked for: set preset to spring';
    const unneeded = 'If the method returns Promise<void>, set responseType: none';
    throw new Error(`${messageOf(error)}. ${unneeded}. ${fix}. ${spring}`, { cause: error });
  }
}

export type ResponseType = 'json' | 'text' | 'bytes' | 'none';

/** Decodes as `type` says, or else by content type: JSON, text, or else bytes. */
export function decodeStandard(
  response: RawResponse,
  returns: ResultType | undefined,
  json: JsonReader,
  type?: ResponseType,
): unknown {
  if (response.body.length === 0 || type === 'none') return undefined;
  const kind = type ?? mediaTypeOf(response.headers.get('content-type')).kind;
  if (kind === 'json') return parseLabelledJson(response, returns, json);
  if (kind === 'text' || kind === 'xml' || kind === 'form' || PRIMITIVES.includes(returns)) return response.text();
  return response.body;
}

/** The JSON object or array that a body holds under another label, if it does. */
export function mislabelledJson(response: RawResponse, json: JsonReader): object | undefined {
  const isLabelled = mediaTypeOf(response.headers.get('content-type')).kind === 'json';
  if (isLabelled || !/^(\xef\xbb\xbf)?\s*[[{]/.test(response.body.toString('latin1', 0, 256))) return undefined;
  try {
    return json.parse(response.text()) as object;
  } catch {
    return undefined;
  }
}

/** The body of an error status, as well as it can be read. */
export function decodeLeniently(response: RawResponse, json: JsonReader): unknown {
  try {
    return decodeStandard(response, undefined, json);
  } catch {
    return response.body.toString();
  }
}

/** Picks a decoder by the method's `@Returns` type. Other methods use `otherwise`, or the built-in decoding. */
export function decoderByType(decoders: Iterable<readonly [ResultType, Decoder]>, otherwise?: Decoder): Decoder {
  const entries = [...decoders];
  const isSame = (left: unknown, right: unknown): boolean =>
    Array.isArray(left) && Array.isArray(right) ? left[0] === right[0] : left === right;
  return choosing((_, { returns }) => entries.find(([type]) => isSame(type, returns))?.[1] ?? otherwise);
}

/** Picks a decoder by the reply's media type: `text/csv`, `text/*` or `application/*+xml`. */
export function decoderByMediaType(decoders: Readonly<Record<string, Decoder>>, otherwise?: Decoder): Decoder {
  return choosing(({ headers }) => {
    const { type } = mediaTypeOf(headers.get('content-type'));
    return Object.entries(decoders).find(([pattern]) => matchesMediaType(pattern, type))?.[1] ?? otherwise;
  });
}

function choosing(choose: (response: RawResponse, method: MethodMetadata) => Decoder | undefined): Decoder {
  return {
    decode(response, method, standard) {
      const decoder = choose(response, method);
      return decoder ? decoder.decode(response, method, standard) : standard(response);
    },
  };
}

/** Gives the first group of the pattern's first match in the reply's text. No match is a `FeignDecodeError`. */
export function regexDecoder(pattern: RegExp): Decoder {
  const stateless = new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
  return {
    decode(response) {
      const group = stateless.exec(response.text())?.[1];
      if (group === undefined) throw new Error(`the first group of ${pattern} matches nothing in the body`);
      return group;
    },
  };
}
