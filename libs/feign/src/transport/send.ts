import type { Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { PoolStatus } from '../call/parts.js';
import { oncePerSettings } from '../call/per-settings.js';
import { UsualDuration } from '../call/usual-duration.js';
import { bodyHandling, compileEventStreamCheck, type decodingSettings } from '../codec/decoding.js';
import { type envelopeSettings, hasEnvelope } from '../codec/envelope.js';
import { knownLengths } from '../codec/multipart.js';
import { FeignEncodeError } from '../http/errors.js';
import { FeignHeaders, headerFault } from '../http/headers.js';
import { copyRequest, type FeignRequest, isReadable } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import { acceptOf, type requestSettings } from '../request/request-template.js';
import { duration } from '../settings/value-kinds.js';
import { LONGEST_TIMER } from '../text/units.js';
import type { compressionSettings } from './compression.js';
import { type ConnectionSetup, wireOf } from './connections.js';
import { decompress } from './decompression.js';
import { type ExchangeOptions, needsDecompression } from './exchange-options.js';
import { Exchange } from './exchange.js';
import type { Wire } from './wire.js';

export const sendSettings = {
  /**
   * The longest silence before the headers or between two chunks. 0 is no limit.
   * @default 60s
   */
  readTimeout: duration().default('60s'),
};

export type SendSetup = ConnectionSetup &
  MethodSetup<
    typeof sendSettings &
      typeof requestSettings &
      typeof decodingSettings &
      typeof compressionSettings &
      typeof envelopeSettings
  >;

export interface SendOptions extends ExchangeOptions {
  /** `Accept`, `User-Agent` and the like. They are sent unless the request has its own, after any redirect too. */
  readonly standardHeaders: FeignHeaders;
}

/**
 * These headers describe one connection, so only the transport may write them. A request may still have them, if its
 * caller has copied the headers of an incoming request.
 */
const CONNECTION_HEADERS = new Set([
  'connection',
  'content-length',
  'expect',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]);
const NOT_PRINTABLE_ASCII = /[^\x21-\x7e]+/g;

function isLeftToTransport(name: string, value: string): boolean {
  const lowerName = name.toLowerCase();
  if (!CONNECTION_HEADERS.has(lowerName)) return false;
  const asksToClose = lowerName === 'connection' && value.toLowerCase() === 'close';
  return !asksToClose;
}

/** The `Content-Length` of a request. Undefined if it has no body, or a stream of unknown length. */
function contentLengthOf({ body, headers }: FeignRequest): string | undefined {
  if (body === undefined) return undefined;
  if (body instanceof Blob) return String(body.size);
  if (!isReadable(body)) return String(Buffer.byteLength(body));

  const declared = headers.get('content-length');
  if (declared === undefined) return knownLengths.get(body)?.toString();
  if (!/^\d+$/.test(declared)) throw new Error("the header 'Content-Length' is not a number");
  return declared;
}

/** The request as it goes on the wire. Its headers are checked here, since interceptors may have changed them. */
function toWireRequest(request: FeignRequest, options: SendOptions): FeignRequest {
  const headers = new FeignHeaders(options.standardHeaders).maskLike(request.headers);
  // A slice of a compressed body cannot be decompressed.
  if (request.headers.has('range')) headers.set('Accept-Encoding', 'identity');
  // The request's own headers replace the standard ones of the same name.
  request.headers.forEach((_, name) => headers.delete(name));
  request.headers.forEach((value, name) => {
    const fault = headerFault(name, value);
    if (fault) throw new Error(fault);
    if (!isLeftToTransport(name, value)) headers.append(name, value);
  });

  // HTTP/1.1 allows only one `Cookie` header, and its pairs are separated by semicolons.
  if (headers.has('cookie')) headers.set('Cookie', headers.getAll('cookie').join('; '));

  const contentLength = contentLengthOf(request);
  if (contentLength !== undefined) headers.append('Content-Length', contentLength);

  const wireRequest = copyRequest(request, headers);
  const pathNeedsEncoding = request.path.search(NOT_PRINTABLE_ASCII) >= 0;
  if (pathNeedsEncoding) {
    wireRequest.path = request.path.replace(NOT_PRINTABLE_ASCII, encodeURIComponent);
  }
  return wireRequest;
}

/** Sends each attempt's request over the wire, and resolves to the decompressed response. */
export function send(wire: Wire, options: SendOptions): Send {
  return (attempt) =>
    new Promise((resolve, reject) => {
      if (attempt.cancellation.aborted) return reject(attempt.cancellation.reason);

      let request: FeignRequest;
      try {
        request = toWireRequest(attempt.request, options);
      } catch (error) {
        return reject(new FeignEncodeError((error as Error).message, attempt.origin));
      }

      function onResponse(response: RawResponse): void {
        const isCompressed = response.stream !== undefined && needsDecompression(response, options);
        resolve(isCompressed ? decompress(attempt, response, options) : response);
      }
      const exchange = new Exchange(attempt, options, onResponse, reject);
      const { body } = request;
      if (body instanceof Blob) exchange.upload(request, body.stream());
      else if (isReadable(body)) exchange.upload(request, body);

      try {
        wire.send(request, exchange);
        exchange.dispatched();
      } catch (error) {
        exchange.fail(error);
      }
    });
}

class PoolLoad implements PoolStatus {
  active = 0;
  waiting = 0;
  readonly maxConnections: number;

  constructor({ maxConnections }: { maxConnections: number }) {
    this.maxConnections = maxConnections;
  }
}

/** Like the pool, its load is shared by the client's methods, except for one that sets `maxConnections` itself. */
const poolLoadOf = oncePerSettings(({ settings, state }: SendSetup): PoolLoad => {
  return state.forClient(PoolLoad, { maxConnections: settings.maxConnections }, 'maxConnections');
});

/** The innermost stage of a method. */
export function transportStage(setup: SendSetup): Send {
  const { method, settings } = setup;
  const wire = wireOf(setup);
  const load = poolLoadOf(setup);
  setup.parts.pool = load;

  const body = bodyHandling(setup);
  const keepsCompression = settings.compression.response.decompress === false;
  // A compressed envelope could not be told from the file that it stands in for.
  const asksForCompression = settings.compression.response.enabled && !(keepsCompression && hasEnvelope(setup));
  return send(wire, {
    load,
    body,
    keepsCompression,
    usual: body === 'streamed' ? undefined : new UsualDuration(),
    // A setting of 0 means no limit.
    connectTimeout: settings.connectTimeout || LONGEST_TIMER,
    readTimeout: settings.readTimeout || LONGEST_TIMER,
    maxResponseSize: settings.maxResponseSize,
    onSuccess: compileEventStreamCheck(setup),
    standardHeaders: new FeignHeaders({
      Accept: acceptOf(method, settings),
      'User-Agent': 'nestjs-feign',
      'Accept-Encoding': asksForCompression ? 'gzip, deflate, br' : undefined,
    }),
  });
}
