import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignError, FeignResponseError, messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import { isSuccess, type RawResponse } from '../http/response.js';
import { choice, component, flag, number, size } from '../settings/kinds.js';
import { compileBodyReader, compileRedirectCheck } from './body-reader.js';
import type { Decoder, ErrorDecoder } from './decoder.js';
import { type ElementOptions, readElements } from './elements.js';
import { JsonReader } from './json-reader.js';
import { readPage } from './page.js';
import { compileProtocolReader, toolsFor } from './protocol-reader.js';
import { responseError } from './response-error.js';
import { compileCheck } from './result-check.js';
import { type streamSettings, untilOf } from './streaming.js';

export const decodingSettings = {
  /**
   * A 404 resolves to `undefined`. Also spelt `dismiss404`.
   * @default false
   */
  decode404: flag.default(false),
  /**
   * The largest body after decompression; for an element stream, the largest element. A `Readable` result has no limit.
   * @default 64MB
   */
  maxResponseSize: size(1).default('64MB'),
  /**
   * `string` or `bigint` keep JSON integers beyond 2^53 exact. `number` rounds them, and warns once for each method.
   * @default number
   */
  bigIntegers: choice(['number', 'string', 'bigint']).default('number'),
  /**
   * `string` keeps a JSON fraction exact that has more digits than a number holds. `number` rounds it, and warns once
   * for each method.
   * @default number
   */
  bigDecimals: choice(['number', 'string']).default('number').added(),
  /**
   * How a 2xx is read, whatever its `Content-Type`: `json`, `text`, `bytes`, or `none` to discard it.
   * `@Returns(Buffer)`, `@Returns(Readable)` and streams win over it.
   */
  responseType: choice(['json', 'text', 'bytes', 'none']),
  /**
   * How many characters of an error response's reason go into the error's message. 0 is none.
   * @default 200
   */
  errorExcerpt: number(0).default(200).added(),
  /** A component that reads successful responses. */
  decoder: component<Decoder>('decode'),
  /** A component that turns a response with an error status into an error. */
  errorDecoder: component<ErrorDecoder>('decode'),
};

type Setup = MethodSetup<typeof decodingSettings>;
type StreamSetup = Setup & MethodSetup<typeof streamSettings>;
type OnBreak = ElementOptions['onBreak'];

/** What the transport does with the body of a successful reply. A method's declaration wins over `responseType`. */
export function bodyHandling({ method, settings }: Setup): 'whole' | 'streamed' | 'dropped' {
  if (method.paged || method.returns === Buffer) return 'whole';
  if (method.stream || method.returns === Readable) return 'streamed';
  return settings.responseType === 'none' && !method.protocol ? 'dropped' : 'whole';
}

/** Warns at once if events arrive for a method that waits for their end, which may never come. */
export function compileEventStreamCheck(setup: Setup): ((headers: FeignHeaders) => void) | undefined {
  const { method, settings, source, warnOnce } = setup;
  const wantsAll = method.returns === Buffer || method.returns === String || !!settings.decoder;
  if (bodyHandling(setup) !== 'whole' || wantsAll || /^(text|bytes)$/.test(settings.responseType ?? ''))
    return undefined;
  const fix = 'To read each event as it comes, mark the method @Stream() and return a FeignStream';
  return (headers) => {
    if (headers.get('content-type')?.startsWith('text/event-stream'))
      warnOnce(`${source.methodKey}: the reply is an event stream, and the call waits for its end. ${fix}.`);
  };
}

function compileResultReader(
  setup: StreamSetup,
  json: JsonReader,
  onBreak: OnBreak,
): (response: RawResponse, attempt: Attempt) => unknown {
  const { method, settings } = setup;
  const { returns, paged } = method;
  const isRaw = returns === Readable || returns === Buffer;
  const check = returns === undefined || isRaw ? undefined : compileCheck(returns);
  if (method.stream && (isRaw || method.fullResponse)) {
    throw new Error('a stream of elements cannot be a @FullResponse, a Buffer or a Readable too. Keep one');
  }
  const streaming = { json, limit: settings.maxResponseSize, until: untilOf(setup), onBreak };
  if (method.protocol) return compileProtocolReader(setup, streaming, check);
  if (paged) {
    const readBody = compileBodyReader(setup, json, undefined);
    return async (response, attempt) => readPage(attempt, response, await readBody(response), paged, check);
  }
  if (method.stream) {
    const { responseType, streamDecoder: decoder } = settings;
    const options = {
      ...streaming,
      check,
      decoder,
      asEvents: method.stream === 'events',
      isJson: responseType === 'json',
    };
    return (response, attempt) => readElements(attempt, response, options);
  }
  if (returns === Buffer) return (response) => response.body;
  if (isRaw) return (response) => response.stream ?? Readable.from([response.body]);
  return compileBodyReader(setup, json, check);
}

/** Turns a response into the method's result, or into its error. */
export function withDecoding(next: Send, setup: StreamSetup, onBreak?: OnBreak): Send<unknown> {
  const { method, settings, source, logger, redactor } = setup;
  const json = new JsonReader(settings, (message) => logger.warn(`${source.methodKey}: ${message}`));
  const readResult = compileResultReader(setup, json, onBreak);
  const checkRedirect = compileRedirectCheck(setup, json);
  const { fullResponse } = method;
  const errorDecoder = fullResponse?.anyStatus ? undefined : settings.errorDecoder;

  return async (attempt) => {
    const response = await next(attempt);
    attempt.report({ response });
    const { status, headers } = response;
    let body: unknown;
    if (isSuccess(status)) {
      try {
        if (attempt.facts.wasRedirected) checkRedirect(response, attempt);
        body = readResult(response, attempt);
        if (body instanceof Promise) body = await (body as Promise<unknown>);
      } catch (error) {
        if (error instanceof FeignError) throw error;
        const cause = (settings.decoder ?? method.paged) && redactor.cause(error, attempt.request);
        throw attempt.unreadable(response, messageOf(error), response.body, cause);
      }
    } else if (status !== 404 || !settings.decode404 || attempt.call.page) {
      throw (
        (await errorDecoder?.decode(source.methodKey, response)) ||
        method.protocol?.errorOf?.(response, toolsFor(attempt, response, json)) ||
        responseError(attempt, response, method, json, settings.errorExcerpt)
      );
    }
    return fullResponse ? { status, headers, body } : body;
  };
}

/** The body of an error status, as the kind of result that the method declares. A schema is for successes alone. */
function asDeclared(decoded: unknown, { body }: RawResponse, { returns }: MethodSetup['method']): unknown {
  if (returns === Readable) return Readable.from([body]);
  if (returns === Buffer) return body;
  return returns === String && typeof decoded !== 'string' ? body.toString() : decoded;
}

/** Makes an error status a result. It stands outside the retry and the breaker, which still see a failure. */
export function withAnyStatus(next: Invoke, { method }: MethodSetup): Invoke {
  if (!method.fullResponse?.anyStatus) return next;
  return async (call) => {
    const outcome = await next(call);
    if (outcome.ok) return outcome;
    const { error, response } = outcome;
    if (!(error instanceof FeignResponseError) || error.headers !== response?.headers) return outcome;
    const { status, headers } = error;
    return { ok: true, value: { status, headers, body: asDeclared(error.body, response, method) }, response };
  };
}
