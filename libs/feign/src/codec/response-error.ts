import { STATUS_CODES } from 'node:http';
import type { Attempt } from '../call/attempt.js';
import type { ErrorClass, MethodMetadata } from '../contract/metadata.js';
import { FeignResponseError } from '../http/errors.js';
import type { RawResponse } from '../http/response.js';
import { decodeLeniently, parseMislabelledJson } from './decoder.js';
import { excerptOf } from './excerpt.js';
import type { JsonReader } from './json-reader.js';

export const bodyBytesByError = new WeakMap<object, Buffer>();

/** Returns the body of an error's response as it arrived, so that it can be relayed unchanged. */
export function bytesOf(error: FeignResponseError): Buffer | undefined {
  return bodyBytesByError.get(error);
}

/** Makes the error for an unsuccessful status. Its class is the one that `@Throws` names, or `FeignResponseError`. */
export function responseError(
  attempt: Attempt,
  response: RawResponse,
  method: MethodMetadata,
  json: JsonReader,
  excerptLength: number,
): Error {
  const { status, headers } = response;
  const declaredClass = findDeclaredClass(method, status);

  // A body may be JSON although its `Content-Type` says otherwise. Such JSON is always used for the excerpt, but it
  // becomes the error's `body` only if `@Throws` names the error's class.
  const looksForJson = declaredClass !== undefined || excerptLength > 0;
  const mislabelledJson = looksForJson ? parseMislabelledJson(response, json) : undefined;
  const body = declaredClass && mislabelledJson ? mislabelledJson : decodeLeniently(response, json);

  const excerpt = excerptOf(
    mislabelledJson ?? body,
    response.body,
    attempt.call.redactor,
    attempt.request,
    excerptLength,
  );
  const message = errorMessage(attempt, status, excerpt);

  const errorClass = declaredClass ?? FeignResponseError;
  const error = new errorClass(message, attempt.origin, { status, headers, body: body as never });
  bodyBytesByError.set(error, response.body);
  return error;
}

export function findDeclaredClass({ throws = {} }: MethodMetadata, status: number): ErrorClass | undefined {
  const firstDigit = String(status)[0];
  return throws[status] ?? throws[`${firstDigit}xx`] ?? throws.default;
}

function errorMessage(attempt: Attempt, status: number, excerpt: string): string {
  const reasonPhrase = STATUS_CODES[status] ?? '';
  let message = `${attempt.line} answered ${status} ${reasonPhrase}`.trim();

  const { remark } = attempt.facts;
  if (remark) message += ` (${remark})`;

  const statusTexts = [reasonPhrase, `${status} ${reasonPhrase}`];
  const onlyRepeatsStatus = statusTexts.some((text) => text.toLowerCase() === excerpt.toLowerCase());
  if (excerpt !== '' && !onlyRepeatsStatus) message += `: ${excerpt}`;
  return message;
}
