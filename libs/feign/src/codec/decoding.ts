import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { FeignDecodeError, FeignError, FeignResponseError, messageOf } from '../http/errors.js';
import { isSuccess, type RawResponse } from '../http/response.js';
import { choice, component, flag, size } from '../settings/kinds.js';
import { decodeLeniently, type Decoder, decodeStandard, type ErrorDecoder } from './decoder.js';
import { readElements } from './elements.js';
import { JsonReader } from './json-reader.js';
import { compileCheck } from './result-check.js';

export const decodingSettings = {
  /** A 404 resolves to `undefined`. Default false. */
  decode404: flag.default(false).describe('A 404 resolves to undefined.'),
  /** After decompression; for an element stream, of each element. Default 64MB. */
  maxResponseSize: size(1).default('64MB').describe('After decompression; for an element stream, of each element.'),
  /** What a JSON integer beyond 2^53 becomes. Default `number`, which rounds it and warns. */
  bigIntegers: choice(['number', 'string', 'bigint'])
    .default('number')
    .describe('What a JSON integer beyond 2^53 becomes.'),
  decoder: component<Decoder>('decode'),
  errorDecoder: component<ErrorDecoder>('decode'),
};

type Setup = MethodSetup<typeof decodingSettings>;

/** Whether the body of a successful reply is handed on as it arrives. */
export const isStreamed = (method: MethodMetadata): boolean => !!method.stream || method.returns === Readable;

function compileBodyReader({ method, settings }: Setup, json: JsonReader) {
  const { returns } = method;
  const { decoder } = settings;
  const isRaw = returns === Readable || returns === Buffer;
  const check = returns === undefined || isRaw ? undefined : compileCheck(returns);
  if (method.stream) {
    if (isRaw || method.fullResponse) {
      throw new Error('a stream of elements cannot be a @FullResponse, a Buffer or a Readable too. Keep one');
    }
    const elements = { json, check, limit: settings.maxResponseSize, asEvents: method.stream === 'events' };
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
export function withDecoding(next: Send, setup: Setup): Send<unknown> {
  const { method, settings, source, logger } = setup;
  const json = new JsonReader(settings.bigIntegers, (message) => logger.warn(`${source.methodKey}: ${message}`));
  const readBody = compileBodyReader(setup, json);
  const { fullResponse } = method;
  const errorDecoder = fullResponse?.anyStatus ? undefined : settings.errorDecoder;

  async function errorFor(attempt: Attempt, response: RawResponse): Promise<Error> {
    const decoded = await errorDecoder?.decode(attempt.call.methodKey, response);
    if (decoded) return decoded;
    const { status, headers } = response;
    const message = `${attempt.line} answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
    const reply = { status, headers, body: decodeLeniently(response, json) };
    return new FeignResponseError(
      attempt.facts.remark ? `${message} (${attempt.facts.remark})` : message,
      attempt.origin,
      reply,
    );
  }

  return async (attempt) => {
    const response = await next(attempt);
    attempt.report({ response });
    const { status, headers } = response;
    let body: unknown;
    if (isSuccess(status)) {
      try {
        body = readBody(response, attempt);
        if (body instanceof Promise) body = await body;
      } catch (error) {
        if (error instanceof FeignError) throw error;
        const message = attempt.mask(messageOf(error));
        const cause = settings.decoder && setup.redactor.cause(error, attempt.request);
        throw new FeignDecodeError(`${attempt.line}: ${message}`, attempt.origin, response.body, cause);
      }
    } else if (status !== 404 || !settings.decode404) {
      throw await errorFor(attempt, response);
    }
    return fullResponse ? { status, headers, body } : body;
  };
}

/** Makes an error status a result. It stands outside the retry and the breaker, which still see a failure. */
export function withAnyStatus(next: Invoke, { method }: MethodSetup): Invoke {
  if (!method.fullResponse?.anyStatus) return next;
  return async (call) => {
    const outcome = await next(call);
    if (outcome.ok) return outcome;
    const { error, response } = outcome;
    if (!(error instanceof FeignResponseError) || error.headers !== response?.headers) return outcome;
    return { ok: true, value: { status: error.status, headers: error.headers, body: error.body }, response };
  };
}
