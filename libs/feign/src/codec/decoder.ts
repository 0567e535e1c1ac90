import type { Awaitable } from '../async/awaitable.js';
import type { MethodMetadata, ResultType } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { matchesMediaType, mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import { type JsonReader, startsLikeObjectOrArray } from './json-reader.js';

/** Turns a successful response into a result, which `@Returns` then checks. */
export interface Decoder {
  /** `standard` is the built-in decoding, for responses to leave to it. */
  decode(response: RawResponse, method: MethodMetadata, standard: (response: RawResponse) => unknown): unknown;
  /** @internal For the test kit: the XML that this decoder reads as such a value. Undefined if no document can hold it. */
  writeStub?(value: unknown): string | undefined;
}

/** Turns an error status into an error. */
export interface ErrorDecoder {
  /** Gives the error to throw, a `RetryableError` to ask for a retry, or nothing for a `FeignResponseError`. */
  decode(methodKey: string, response: RawResponse): Awaitable<Error | undefined | void>;
}

export type ResponseType = 'json' | 'text' | 'bytes' | 'none';

const PRIMITIVE_TYPES: unknown[] = [String, Number, Boolean];
const START_OF_JSON_STRING = /^\s*"/;
/** Matches the start of a JSON object or array in bytes that are read as Latin-1, after an optional byte order mark. */
const START_OF_JSON_BYTES = /^(\xef\xbb\xbf)?\s*[[{]/;
const SNIFFED_BYTES = 256;
/** These flags make a regular expression continue from its last match. */
const STATEFUL_FLAGS = /[gy]/g;

/** Whether the `responseType` setting asks for the body without parsing. */
export function isUnparsedType(responseType: ResponseType | undefined): boolean {
  return responseType === 'text' || responseType === 'bytes';
}

/** Decodes a body as `responseType` says. Without one, its `Content-Type` decides between JSON, text and bytes. */
export function decodeStandard(
  response: RawResponse,
  returns: ResultType | undefined,
  json: JsonReader,
  responseType?: ResponseType,
): unknown {
  if (response.body.length === 0 || responseType === 'none') return undefined;

  const kind = responseType ?? mediaTypeOf(response.headers.get('content-type')).kind;
  if (kind === 'json') return decodeJson(response, returns, json);

  const isText = kind === 'text' || kind === 'xml' || kind === 'form';
  if (isText || PRIMITIVE_TYPES.includes(returns)) return response.text();
  return response.body;
}

function decodeJson(response: RawResponse, returns: ResultType | undefined, json: JsonReader): unknown {
  // This stays empty if the bytes cannot be read as text.
  let text = '';
  try {
    text = response.text();
    if (text.trimStart() === '') return undefined;

    const isUnquotedString = returns === String && !START_OF_JSON_STRING.test(text);
    return isUnquotedString ? text : json.parse(text);
  } catch (error) {
    // Broken JSON needs no advice. Any other body is probably not meant to be JSON at all.
    if (startsLikeObjectOrArray(text)) throw error;
    throw new Error(`${messageOf(error)}. ${adviceForNonJson(text)}`, { cause: error });
  }
}

/** Returns the possible fixes for a body that is labelled as JSON, but does not look like it. */
function adviceForNonJson(text: string): string {
  const voidFix = 'If the method returns Promise<void>, set responseType: none';
  const typeFix = text
    ? 'If the service sends plain text, set responseType to text, or declare @Returns(String)'
    : 'If the service sends bytes, declare @Returns(Buffer)';
  const springFix = 'Spring labels a String or a byte[] as JSON if that is asked for: set preset to spring';
  return `${voidFix}. ${typeFix}. ${springFix}`;
}

/** Returns the JSON object or array in a body whose `Content-Type` is not JSON, or undefined if it holds none. */
export function parseMislabelledJson(response: RawResponse, json: JsonReader): object | undefined {
  const isLabelledAsJson = mediaTypeOf(response.headers.get('content-type')).kind === 'json';
  if (isLabelledAsJson) return undefined;

  const start = response.body.toString('latin1', 0, SNIFFED_BYTES);
  if (!START_OF_JSON_BYTES.test(start)) return undefined;

  try {
    return json.parse(response.text()) as object;
  } catch {
    return undefined;
  }
}

/** Decodes the body of an error response. A body that cannot be decoded is returned as text. */
export function decodeLeniently(response: RawResponse, json: JsonReader): unknown {
  try {
    return decodeStandard(response, /* returns */ undefined, json);
  } catch {
    return response.body.toString();
  }
}

/** Picks a decoder by the method's `@Returns` type. Other methods use `otherwise`, or the built-in decoding. */
export function decoderByType(decoders: Iterable<readonly [ResultType, Decoder]>, otherwise?: Decoder): Decoder {
  const entries = [...decoders];
  return delegatingDecoder((_response, method) => {
    const entry = entries.find(([type]) => isSameResultType(type, method.returns));
    return entry?.[1] ?? otherwise;
  });
}

/** A list type such as `[User]` is a new array wherever it is written, so its class is compared. */
function isSameResultType(left: unknown, right: unknown): boolean {
  if (Array.isArray(left) && Array.isArray(right)) return left[0] === right[0];
  return left === right;
}

/** Picks a decoder by the reply's media type: `text/csv`, `text/*` or `application/*+xml`. */
export function decoderByMediaType(decoders: Readonly<Record<string, Decoder>>, otherwise?: Decoder): Decoder {
  return delegatingDecoder((response) => {
    const { type } = mediaTypeOf(response.headers.get('content-type'));
    const entry = Object.entries(decoders).find(([pattern]) => matchesMediaType(pattern, type));
    return entry?.[1] ?? otherwise;
  });
}

function delegatingDecoder(choose: (response: RawResponse, method: MethodMetadata) => Decoder | undefined): Decoder {
  return {
    decode(response, method, standard) {
      const decoder = choose(response, method);
      return decoder ? decoder.decode(response, method, standard) : standard(response);
    },
  };
}

/** Gives the first group of the pattern's first match in the reply's text. No match is a `FeignDecodeError`. */
export function regexDecoder(pattern: RegExp): Decoder {
  const statelessPattern = new RegExp(pattern, pattern.flags.replace(STATEFUL_FLAGS, ''));
  return {
    decode(response) {
      const group = statelessPattern.exec(response.text())?.[1];
      if (group === undefined) throw new Error(`the first group of ${pattern} matches nothing in the body`);
      return group;
    },
  };
}
