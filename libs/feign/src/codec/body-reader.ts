import type { Attempt } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import type { Kind } from '../settings/kinds.js';
import { type Decoder, decodeStandard, mislabelledJson, type ResponseType } from './decoder.js';
import type { JsonReader } from './json-reader.js';
import type { Check } from './result-check.js';

type Setup = MethodSetup<{ decoder: Kind<unknown, Decoder | undefined>; responseType: Kind<ResponseType> }>;

/** Whether the method itself declares that it accepts JSON and nothing else. */
function acceptsOnlyJson({ headers }: MethodMetadata): boolean {
  const types = headers.flatMap(([name, value]) => (name.toLowerCase() === 'accept' ? value.split(',') : []));
  return types.length > 0 && types.every((type) => mediaTypeOf(type).kind === 'json');
}

/** A service that redirects to a web page, as Spring Security does to its login, has not done what it was asked. */
export function compileRedirectCheck({ method, settings, source, warnOnce }: Setup, json: JsonReader) {
  const wantsPages =
    /^(text|bytes)$/.test(settings.responseType ?? '') ||
    method.headers.some(([name, value]) => /^accept$/i.test(name) && /html/i.test(value));
  return (response: RawResponse, attempt: Attempt): void => {
    const isPage = mediaTypeOf(response.headers.get('content-type')).type === 'text/html';
    if (wantsPages || !isPage || mislabelledJson(response, json)) return;
    const problem = "was redirected to a web page. If that is a login page, check the client's credentials";
    if (acceptsOnlyJson(method)) throw attempt.unreadable(response, `the call ${problem}`, response.body);
    warnOnce(`${source.methodKey}: a call ${problem}. If you expect a page, set responseType to text.`);
  };
}

/** Gives the first value that passes the check. If none does, the error is that of the parsed one. */
async function checkEither(check: Check, raw: unknown, parsed: object): Promise<unknown> {
  // A `Buffer` would pass for an object whose fields are all optional.
  const values = typeof raw === 'string' ? [raw, parsed] : [parsed, raw];
  let failure: unknown;
  for (const value of values) {
    try {
      return await check(value);
    } catch (error) {
      if (value === parsed) failure = error;
    }
  }
  throw failure;
}

const isNumbered = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && Object.hasOwn(value, 0);

/** A schema for any object takes bytes too, and would copy them into an object with a key for each. */
async function checkRaw(check: Check, raw: unknown): Promise<unknown> {
  const checked = await check(raw);
  const isCopy = Buffer.isBuffer(raw) && !ArrayBuffer.isView(checked) && isNumbered(checked);
  return isCopy ? raw : checked;
}

/** Nest and Spring send `null` as an empty body. */
async function checkEmpty(check: Check): Promise<unknown> {
  try {
    return await check(null);
  } catch {
    throw new Error('the body is empty, but @Returns requires one. The service may have returned null');
  }
}

/** Compiles the way from a whole, successful response to its checked value. */
export function compileBodyReader(
  setup: Setup,
  json: JsonReader,
  check: Check | undefined,
): (response: RawResponse) => unknown {
  const { method, settings, source, logger } = setup;
  const { decoder } = settings;
  const responseType = method.paged && settings.responseType === 'none' ? undefined : settings.responseType;
  const returns = method.paged ? undefined : method.returns;
  const standard = (response: RawResponse): unknown => decodeStandard(response, returns, json, responseType);
  const wantsJson = acceptsOnlyJson(method) || !!method.paged;
  let looksForJson = responseType === undefined && returns !== String;

  /** For a value that the built-in decoding has left as text or bytes. */
  function reconsider(response: RawResponse, raw: unknown): unknown {
    const parsed = looksForJson ? mislabelledJson(response, json) : undefined;
    if (check) return parsed ? checkEither(check, raw, parsed) : checkRaw(check, raw);
    if (!parsed || wantsJson) return parsed ?? raw;
    looksForJson = false;
    const label = mediaTypeOf(response.headers.get('content-type')).type;
    const problem = `the reply looks like JSON, but ${label ? `is labelled ${label}` : 'has no Content-Type'}, so it is not parsed`;
    logger.warn(`${source.methodKey}: ${problem}. Set responseType to json, text or bytes.`);
    return raw;
  }

  function finish(response: RawResponse, value: unknown, isStandard: boolean): unknown {
    if (isStandard && (typeof value === 'string' || value === response.body)) return reconsider(response, value);
    if (check && value === undefined && method.requiresResult && responseType !== 'none')
      return returns === String ? '' : checkEmpty(check);
    return check && value !== undefined ? check(value) : value;
  }

  if (!decoder || responseType === 'none') return (response) => finish(response, standard(response), true);
  return async (response) => {
    let last: unknown;
    const value = await decoder.decode(response, method, (given) => (last = standard(given)));
    return finish(response, value, value === last);
  };
}
