import type { MethodSetup } from '../call/method-setup.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import type { Kind } from '../settings/kinds.js';
import { type Decoder, decodeStandard, parseMislabelledJson, type ResponseType } from './decoder.js';
import type { JsonReader } from './json-reader.js';
import type { Check } from './result-check.js';
import type { TypedReader } from './typed/typed-reader.js';

/** A method's setup, with the two settings that decide how a whole body is read. */
export type BodySetup = MethodSetup<{ decoder: Kind<unknown, Decoder | undefined>; responseType: Kind<ResponseType> }>;

/** Whether the method itself declares that it accepts JSON and nothing else. */
export function acceptsOnlyJson({ headers }: MethodMetadata): boolean {
  const acceptHeaders = headers.filter(([name]) => name.toLowerCase() === 'accept');
  const types = acceptHeaders.flatMap(([, value]) => value.split(','));
  return types.length > 0 && types.every((type) => mediaTypeOf(type).kind === 'json');
}

/** Returns the function that decodes the whole body of a successful response, and checks it against `@Returns`. */
export function compileBodyReader(
  setup: BodySetup,
  json: JsonReader,
  check?: Check,
): (response: RawResponse) => unknown {
  const { method, settings, source, logger } = setup;
  const { decoder } = settings;

  // The body of a page is always needed, and `@Returns` describes only its items.
  const responseType = method.paged && settings.responseType === 'none' ? undefined : settings.responseType;
  const returns = method.paged ? undefined : method.returns;

  const expectsJson = acceptsOnlyJson(method) || Boolean(method.paged);
  const requiresBody = method.requiresResult && responseType !== 'none';
  let looksForMislabelledJson = responseType === undefined && returns !== String;

  function decodeBuiltIn(response: RawResponse): unknown {
    return decodeStandard(response, returns, json, responseType);
  }

  function checkValue(value: unknown): unknown {
    if (!check) return value;
    if (value !== undefined) return check(value);
    if (!requiresBody) return undefined;
    return returns === String ? '' : checkEmptyBody(check);
  }

  /** The built-in decoding goes by `Content-Type`, so what it has left as text or bytes may still be JSON. */
  function checkBuiltInValue(response: RawResponse, value: unknown): unknown {
    const isUnparsed = typeof value === 'string' || value === response.body;
    if (!isUnparsed) return checkValue(value);

    const parsed = looksForMislabelledJson ? parseMislabelledJson(response, json) : undefined;
    if (!parsed) return check ? checkUnparsed(check, value) : value;
    if (check) return checkEither(check, value, parsed);
    if (expectsJson) return parsed;

    // This method returns such a body unparsed. The warning is logged only once, so later bodies need not be examined.
    looksForMislabelledJson = false;
    warnOfMislabelledJson(response);
    return value;
  }

  function warnOfMislabelledJson(response: RawResponse): void {
    const { type } = mediaTypeOf(response.headers.get('content-type'));
    const label = type ? `is labelled ${type}` : 'has no Content-Type';
    const problem = `the reply looks like JSON, but ${label}, so it is not parsed`;
    logger.warn(`${source.methodKey}: ${problem}. Set responseType to json, text or bytes.`);
  }

  if (!decoder || responseType === 'none') return (response) => checkBuiltInValue(response, decodeBuiltIn(response));

  return async (response) => {
    let builtInValue: unknown;
    const value = await decoder.decode(response, method, (delegated) => {
      builtInValue = decodeBuiltIn(delegated);
      return builtInValue;
    });

    const isFromBuiltIn = value === builtInValue;
    return isFromBuiltIn ? checkBuiltInValue(response, value) : checkValue(value);
  };
}

/** For a `@Typed` method with a custom decoder. Only a result that the decoder has left to the built-in decoding is checked. */
export function compileTypedDecoder(
  { method, settings }: BodySetup,
  decoder: Decoder,
  typed: TypedReader,
): (response: RawResponse) => unknown {
  return async (response) => {
    let builtIn: { value: unknown; response: RawResponse } | undefined;
    const value = await decoder.decode(response, method, (delegated) => {
      const returns = typed.takesText ? String : undefined;
      builtIn = { value: decodeStandard(delegated, returns, typed.json, settings.responseType), response: delegated };
      return builtIn.value;
    });
    return builtIn && builtIn.value === value ? typed.checkPassedOn(value, builtIn.response) : value;
  };
}

/** Returns the first of a body's two forms that passes the check. If neither does, throws the parsed one's error. */
async function checkEither(check: Check, unparsed: unknown, parsed: object): Promise<unknown> {
  // Bytes are tried last, because a `Buffer` would pass for an object whose fields are all optional.
  const candidates = typeof unparsed === 'string' ? [unparsed, parsed] : [parsed, unparsed];

  let errorOfParsed: unknown;
  for (const candidate of candidates) {
    try {
      return await check(candidate);
    } catch (error) {
      if (candidate === parsed) errorOfParsed = error;
    }
  }
  throw errorOfParsed;
}

/**
 * Checks text or bytes. A schema that accepts any object also accepts a `Buffer`, and copies it to `{ 0: 80, 1: 75, ...
 * }`. In that case the `Buffer` is returned, and not the copy.
 */
async function checkUnparsed(check: Check, unparsed: unknown): Promise<unknown> {
  const result = await check(unparsed);
  const isCopyOfBytes = Buffer.isBuffer(unparsed) && isObjectWithIndexKeys(result);
  return isCopyOfBytes ? unparsed : result;
}

function isObjectWithIndexKeys(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  return Object.hasOwn(value, 0);
}

/** An empty body is checked as `null`, because that is how Nest and Spring send `null`. */
async function checkEmptyBody(check: Check): Promise<unknown> {
  try {
    return await check(null);
  } catch {
    throw new Error('the body is empty, but @Returns requires one. The service may have returned null');
  }
}
