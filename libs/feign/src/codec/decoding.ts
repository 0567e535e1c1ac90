import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { FeignDecodeError, FeignError, FeignResponseError, messageOf } from '../http/errors.js';
import { isSuccess, type RawResponse } from '../http/response.js';
import { decodeLeniently, type Decoder, decodeStandard, type ErrorDecoder } from './decoder.js';
import { readElements } from './elements.js';
import { type BigIntegers, JsonReader } from './json-reader.js';
import { compileCheck } from './result-check.js';

export interface DecodingOptions {
  readonly decoder?: Decoder;
  readonly errorDecoder?: ErrorDecoder;
  readonly decode404: boolean;
  readonly bigIntegers: BigIntegers;
  readonly maxResponseSize: number;
}

/** Whether the body of a successful reply is handed on as it arrives. */
export const isStreamed = (method: MethodMetadata): boolean => !!method.stream || method.returns === Readable;

function compileBodyReader(method: MethodMetadata, options: DecodingOptions, json: JsonReader) {
  const { returns } = method;
  const { decoder } = options;
  const isRaw = returns === Readable || returns === Buffer;
  const check = returns === undefined || isRaw ? undefined : compileCheck(returns);
  if (method.stream) {
    if (isRaw || method.fullResponse) {
      throw new Error('a stream of elements cannot be a @FullResponse, a Buffer or a Readable too. Keep one');
    }
    const elements = { json, check, limit: options.maxResponseSize, asEvents: method.stream === 'events' };
    return (response: RawResponse, attempt: Attempt): unknown => readElements(attempt, response, elements);
  }
  if (returns === Buffer) return (response: RawResponse): unknown => response.body;
  if (isRaw) return (response: RawResponse): unknown => response.stream ?? Readable.from([response.body]);

  const standard = (response: RawResponse): unknown => decodeStandard(response, returns, json);
  if (!decoder && !check) return standard;
  return async (response: RawResponse): Promise<unknown> => {
    const value = decoder ? await decoder.decode(response, method, standard) : standard(response);
    return check && value !== undefined ? check(value) : value;
  };
}

/** Turns a response into the method's result, or into its error. */
export function withDecoding(
  next: Send,
  method: MethodMetadata,
  options: DecodingOptions,
  warn: (message: string) => void,
): Send<unknown> {
  const json = new JsonReader(options.bigIntegers, warn);
  const readBody = compileBodyReader(method, options, json);
  const { fullResponse } = method;
  const errorDecoder = fullResponse?.anyStatus ? undefined : options.errorDecoder;

  async function errorFor(attempt: Attempt, response: RawResponse): Promise<Error> {
    const decoded = await errorDecoder?.decode(attempt.call.methodKey, response);
    if (decoded) return decoded;
    const { status, headers } = response;
    const message = `${attempt.line} answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
    const reply = { status, headers, body: decodeLeniently(response, json) };
    return new FeignResponseError(attempt.remark ? `${message} (${attempt.remark})` : message, attempt.origin, reply);
  }

  return async (attempt) => {
    const response = await next(attempt);
    attempt.reportResponse(response);
    const { status, headers } = response;
    let body: unknown;
    if (isSuccess(status)) {
      try {
        body = readBody(response, attempt);
        if (body instanceof Promise) body = await body;
      } catch (error) {
        if (error instanceof FeignError) throw error;
        const message = attempt.mask(messageOf(error));
        // A decoder's own error is kept, unless it quotes a secret.
        const cause = options.decoder && message === messageOf(error) ? error : undefined;
        throw new FeignDecodeError(`${attempt.line}: ${message}`, attempt.origin, response.body, cause);
      }
    } else if (status !== 404 || !options.decode404) {
      throw await errorFor(attempt, response);
    }
    return fullResponse ? { status, headers, body } : body;
  };
}

/** Makes an error status a result. It stands outside the retry and the breaker, which still see a failure. */
export function withAnyStatus(next: Invoke): Invoke {
  return async (call) => {
    const outcome = await next(call);
    if (outcome.ok) return outcome;
    const { error, response } = outcome;
    if (!(error instanceof FeignResponseError) || error.headers !== response?.headers) return outcome;
    return { ok: true, value: { status: error.status, headers: error.headers, body: error.body }, response };
  };
}
