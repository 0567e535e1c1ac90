import { STATUS_CODES } from 'node:http';
import type { Attempt } from '../call/attempt.js';
import type { ErrorClass, MethodMetadata } from '../contract/metadata.js';
import { FeignResponseError } from '../http/errors.js';
import type { RawResponse } from '../http/response.js';
import { decodeLeniently, mislabelledJson } from './decoder.js';
import { excerptOf } from './excerpt.js';
import type { JsonReader } from './json-reader.js';

function classFor({ throws = {} }: MethodMetadata, status: number): ErrorClass | undefined {
  return throws[status] ?? throws[`${String(status)[0]}xx`] ?? throws.default;
}

const replies = new WeakMap<object, Buffer>();

/** The body of an error's reply as it arrived, for relaying it unchanged. */
export const bytesOf = (error: FeignResponseError): Buffer | undefined => replies.get(error);

/** The error for a status that is no success: of the class that `@Throws` names, or a plain `FeignResponseError`. */
export function responseError(
  attempt: Attempt,
  response: RawResponse,
  method: MethodMetadata,
  json: JsonReader,
  excerptLength: number,
): Error {
  const { status, headers } = response;
  const { remark } = attempt.facts;
  const phrase = STATUS_CODES[status] ?? '';
  const declared = classFor(method, status);
  const mislabelled = declared || excerptLength > 0 ? mislabelledJson(response, json) : undefined;
  const body = (declared && mislabelled) ?? decodeLeniently(response, json);
  const excerpt = excerptOf(mislabelled ?? body, response.body, attempt.call.redactor, attempt.request, excerptLength);
  const isNews = ![phrase, `${status} ${phrase}`, ''].some((known) => known.toLowerCase() === excerpt.toLowerCase());
  const answer = `${attempt.line} answered ${status} ${phrase}`.trim();
  const message = answer + (remark ? ` (${remark})` : '') + (isNews ? `: ${excerpt}` : '');
  const error = new (declared ?? FeignResponseError)(message, attempt.origin, { status, headers, body: body as never });
  replies.set(error, response.body);
  return error;
}
