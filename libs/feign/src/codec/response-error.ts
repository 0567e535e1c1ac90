import { STATUS_CODES } from 'node:http';
import type { Attempt } from '../call/attempt.js';
import type { ErrorClass, MethodMetadata } from '../contract/metadata.js';
import { FeignResponseError } from '../http/errors.js';
import type { RawResponse } from '../http/response.js';
import { decodeLeniently, mislabelledJson } from './decoder.js';
import type { JsonReader } from './json-reader.js';

function classFor({ throws = {} }: MethodMetadata, status: number): ErrorClass | undefined {
  return throws[status] ?? throws[`${String(status)[0]}xx`] ?? throws.default;
}

/** The error for a status that is no success: of the class that `@Throws` names, or a plain `FeignResponseError`. */
export function responseError(
  attempt: Attempt,
  response: RawResponse,
  method: MethodMetadata,
  json: JsonReader,
): Error {
  const { status, headers } = response;
  const { remark } = attempt.facts;
  const message = `${attempt.line} answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  const declared = classFor(method, status);
  const body = (declared && mislabelledJson(response, json)) ?? decodeLeniently(response, json);
  const reply = { status, headers, body: body as never };
  return new (declared ?? FeignResponseError)(remark ? `${message} (${remark})` : message, attempt.origin, reply);
}
