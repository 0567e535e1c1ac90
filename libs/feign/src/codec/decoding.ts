import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { ResultType } from '../contract/metadata.js';
import { FeignError, FeignResponseError, messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import { isSuccess, type RawResponse } from '../http/response.js';
import { component } from '../settings/kinds.js';
import { choice, flag, number, size } from '../settings/value-kinds.js';
import { compileBodyReader, compileTypedDecoder } from './body-reader.js';
import { type Decoder, type ErrorDecoder, isUnparsedType } from './decoder.js';
import { type ElementOptions, readElements } from './elements.js';
import { type Envelope, EnvelopeReader, type envelopeSettings, hasEnvelope } from './envelope.js';
import { JsonReader } from './json-reader.js';
import { readPage } from './page.js';
import { compileProtocolReader, replyToolsFor } from './protocol-reader.js';
import { compileRedirectCheck } from './redirect-check.js';
import { findDeclaredClass, responseError } from './response-error.js';
import { compileCheck } from './result-check.js';
import { endMarkerOf, type streamSettings } from './streaming.js';
import { TypedReader, type TypedSetup } from './typed/typed-reader.js';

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

type Setup = MethodSetup<typeof decodingSettings & typeof envelopeSettings>;
type StreamSetup = Setup & MethodSetup<typeof streamSettings> & TypedSetup;
type OnBreak = ElementOptions['onBreak'];

/** Returns what the transport does with a successful response's body. The declaration wins over `responseType`. */
export function bodyHandling(setup: Setup): 'whole' | 'streamed' | 'dropped' {
  const { method, settings } = setup;
  if (method.paged || method.returns === Buffer) return 'whole';
  if (method.stream || method.returns === Readable) return 'streamed';
  // Only the body can tell whether the call has succeeded.
  if (hasEnvelope(setup)) return 'whole';
  if (method.discardsBody) return 'dropped';
  if (settings.responseType === 'none' && !method.protocol) return 'dropped';
  return 'whole';
}

/**
 * Returns a check of a response's headers, if the method needs one. It warns when an event stream arrives for a method
 * that waits for the whole body, because the stream may never end.
 */
export function compileEventStreamCheck(setup: Setup): ((headers: FeignHeaders) => void) | undefined {
  const { method, settings, source, warnOnce } = setup;
  if (bodyHandling(setup) !== 'whole') return undefined;

  const returnsUnparsedBody =
    method.returns === Buffer || method.returns === String || isUnparsedType(settings.responseType);
  if (returnsUnparsedBody || settings.decoder) return undefined;

  const fix = 'To read each event as it comes, mark the method @Stream() and return a FeignStream';
  return (headers) => {
    if (headers.get('content-type')?.startsWith('text/event-stream')) {
      warnOnce(`${source.methodKey}: the reply is an event stream, and the call waits for its end. ${fix}.`);
    }
  };
}

/** Returns the function that turns a successful response into the kind of result that the method declares. */
function compileResultReader(
  setup: StreamSetup,
  json: JsonReader,
  typed: TypedReader | undefined,
  onBreak: OnBreak,
): (response: RawResponse, attempt: Attempt) => unknown {
  const { method, settings } = setup;
  const { returns, paged } = method;
  const returnsBytes = returns === Readable || returns === Buffer;
  const check = returns === undefined || returnsBytes ? undefined : compileCheck(returns);
  if (method.stream && (returnsBytes || method.fullResponse)) {
    throw new Error('a stream of elements cannot be a @FullResponse, a Buffer or a Readable too. Keep one');
  }

  const streamOptions = {
    json: typed?.json ?? json,
    maxElementBytes: settings.maxResponseSize,
    endMarker: endMarkerOf(setup, typed),
    onBreak,
  };
  if (method.protocol) {
    return compileProtocolReader(setup, streamOptions, (value, { attempt, response, parsedBody }) => {
      if (paged) return readPage(attempt.call, response, value, paged, typed?.checkItemsOf(parsedBody) ?? check);
      if (typed) return typed.checkDecoded(value, response, parsedBody);
      const isLeftUnchecked = !check || (value === undefined && !method.stream);
      return isLeftUnchecked ? value : check(value);
    });
  }

  if (paged) {
    // `@Returns` describes the items of a page, so the page itself is not checked.
    const readBody = compileBodyReader(setup, streamOptions.json);
    return async (response, attempt) => {
      const body = await readBody(response);
      return readPage(attempt.call, response, body, paged, typed?.checkItemsOf(body) ?? check);
    };
  }

  if (method.stream) {
    const options: ElementOptions = {
      ...streamOptions,
      json: typed?.json.forElements ?? json,
      check: typed?.checkElement ?? check,
      skipsEmptyData: typed && !typed.takesText,
      decoder: settings.streamDecoder,
      yieldsEvents: method.stream === 'events',
      assumesJson: settings.responseType === 'json',
    };
    return (response, attempt) => readElements(attempt, response, options);
  }

  if (returns === Buffer) return ({ body }) => (body.length === 0 && method.hasNullForNothing ? null : body);
  if (returns === Readable) return (response) => response.stream ?? Readable.from([response.body]);
  if (method.discardsBody) return () => undefined;
  if (!typed) return compileBodyReader(setup, json, check);
  return settings.decoder ? compileTypedDecoder(setup, settings.decoder, typed) : typed.readBody;
}

/** Turns a response into the method's result, or into its error. */
export function withDecoding(next: Send, setup: StreamSetup, onBreak?: OnBreak): Send<unknown> {
  const { method, settings, source, logger } = setup;
  const json = new JsonReader(settings, (message) => logger.warn(`${source.methodKey}: ${message}`));
  const typed = method.declaredType && new TypedReader(method.declaredType, setup);
  const readResult = compileResultReader(setup, json, typed, onBreak);
  const checkRedirect = compileRedirectCheck(setup, json);
  const envelopes = EnvelopeReader.of(setup);
  const { fullResponse } = method;
  const errorDecoder = fullResponse?.anyStatus ? undefined : settings.errorDecoder;

  /** `decode404` does not apply to a later page, whose absence would silently cut the results short. */
  function isDismissed404(status: number, attempt: Attempt): boolean {
    return status === 404 && settings.decode404 && !attempt.call.page;
  }

  function decodingError(error: unknown, response: RawResponse, attempt: Attempt): Error {
    if (error instanceof FeignError) return error;

    // A custom decoder or a function of `@Paged` may have thrown. Only such an error is worth keeping as the cause.
    const mayComeFromUserCode = Boolean(settings.decoder ?? method.paged);
    const cause = mayComeFromUserCode ? attempt.call.redactor.cause(error, attempt.request) : undefined;
    return attempt.unreadable(response, messageOf(error), response.body, cause);
  }

  function failureError(response: RawResponse, envelope: Envelope | undefined, attempt: Attempt): Error {
    const hasDeclaredClass = !isSuccess(response.status) && findDeclaredClass(method, response.status) !== undefined;
    if (envelope?.isSuccess === false && !hasDeclaredClass) {
      return envelopes!.toError(attempt, response, envelope, json);
    }

    const protocolError = method.protocol?.errorOf?.(response, replyToolsFor(attempt, response, json));
    if (protocolError) return protocolError;
    return responseError(attempt, response, method, json, settings.errorExcerpt);
  }

  return async (attempt) => {
    const response = await next(attempt);
    attempt.report({ response });
    const { status, headers } = response;
    // A response interceptor may have changed the body since the stage `withEnvelope` judged it.
    const envelope = envelopes?.judge(response);

    let body: unknown;
    if (isSuccess(status) && envelope?.isSuccess !== false) {
      try {
        if (attempt.facts.wasRedirected) checkRedirect(response, attempt);
        body = readResult(envelope ? envelopes!.unwrap(response, envelope) : response, attempt);
        if (body instanceof Promise) body = await (body as Promise<unknown>);
      } catch (error) {
        throw decodingError(error, response, attempt);
      }
    } else if (isDismissed404(status, attempt)) {
      body = method.hasNullForNothing ? null : undefined;
    } else {
      const customError = await errorDecoder?.decode(source.methodKey, response);
      if (customError) throw customError;
      throw failureError(response, envelope, attempt);
    }
    return fullResponse ? { status, headers, body } : body;
  };
}

/** Returns an error response's body as the type that the method declares. A schema applies only to successes. */
function errorBodyAs(returns: ResultType | undefined, decoded: unknown, bytes: Buffer): unknown {
  if (returns === Readable) return Readable.from([bytes]);
  if (returns === Buffer) return bytes;
  if (returns === String && typeof decoded !== 'string') return bytes.toString();
  return decoded;
}

/**
 * Turns an error status into a result. This stage runs outside the retry and the breaker, so they still see a failure.
 */
export function withAnyStatus(next: Invoke, { method }: MethodSetup): Invoke {
  if (!method.fullResponse?.anyStatus) return next;

  return async (call) => {
    const outcome = await next(call);
    // An error response is neither a page nor the rest of a download.
    if (outcome.ok || call.page || call.paging) return outcome;

    const { error, response } = outcome;
    // The error may come from another request, such as one that an interceptor made.
    const isFromThisResponse = error instanceof FeignResponseError && error.headers === response?.headers;
    if (!isFromThisResponse) return outcome;
    // A failure in an envelope would look like a result, since its status is that of a success.
    if (isSuccess(error.status)) return outcome;

    const body = errorBodyAs(method.returns, error.body, response.body);
    return { ok: true, value: { status: error.status, headers: error.headers, body }, response };
  };
}
