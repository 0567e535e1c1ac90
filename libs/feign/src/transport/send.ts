import type { Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { PoolStatus } from '../call/parts.js';
import { UsualDuration } from '../call/usual-duration.js';
import { bodyHandling, compileEventStreamCheck, type decodingSettings } from '../codec/decoding.js';
import { knownLengths } from '../codec/multipart.js';
import { FeignEncodeError } from '../http/errors.js';
import { FeignHeaders, headerFault } from '../http/headers.js';
import { copyRequest, type FeignRequest, isReadable } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import { acceptOf, type requestSettings } from '../request/request-template.js';
import { duration } from '../settings/kinds.js';
import { LONGEST_TIMER } from '../text/units.js';
import { type compressionSettings, decompress } from './compression.js';
import { type ConnectionSetup, wireOf } from './connections.js';
import { Exchange, type ExchangeOptions, isCompressed } from './exchange.js';
import type { Wire } from './wire.js';

export const sendSettings = {
  /**
   * The longest silence before the headers or between two chunks. 0 is no limit.
   * @default 60s
   */
  readTimeout: duration().default('60s'),
};

export type SendSetup = ConnectionSetup &
  MethodSetup<typeof sendSettings & typeof requestSettings & typeof decodingSettings & typeof compressionSettings>;

export interface SendOptions extends ExchangeOptions {
  /** Sent unless the request has them; they also go along on a redirect to another origin. */
  readonly standardHeaders: FeignHeaders;
}

/** These describe one connection, so they are the transport's to write. They come in with forwarded headers. */
const CONNECTION_HEADERS =
  /^(content-length|transfer-encoding|keep-alive|upgrade|expect|te|(proxy-)?connection|http2-settings)$/i;
const UNSAFE_IN_PATH = /[^\x21-\x7e]+/;

function declaredLength({ headers }: FeignRequest): string | undefined {
  const length = headers.get('content-length');
  if (/^\d+$/.test(length ?? '0')) return length;
  throw new Error("the header 'Content-Length' is not a number");
}

/** The request as it goes on the wire: checked after the interceptors, and with its framing. */
function finish(request: FeignRequest, options: SendOptions): FeignRequest {
  const headers = new FeignHeaders(options.standardHeaders).maskLike(request.headers);
  request.headers.forEach((_, name) => headers.delete(name));
  request.headers.forEach((value, name) => {
    const fault = headerFault(name, value);
    if (fault) throw new Error(fault);
    if (!CONNECTION_HEADERS.test(name) || /^connection:close$/i.test(`${name}:${value}`)) headers.append(name, value);
  });

  // HTTP/1.1 allows one `Cookie` header, whose pairs no comma separates.
  if (headers.has('cookie')) headers.set('Cookie', headers.getAll('cookie').join('; '));

  const { body } = request;
  if (isReadable(body)) headers.set('Content-Length', declaredLength(request) ?? knownLengths.get(body)?.toString());
  else if (body instanceof Blob) headers.append('Content-Length', String(body.size));
  else if (body !== undefined) headers.append('Content-Length', String(Buffer.byteLength(body)));

  const finished = copyRequest(request, headers);
  if (UNSAFE_IN_PATH.test(request.path))
    finished.path = request.path.replace(new RegExp(UNSAFE_IN_PATH, 'g'), encodeURIComponent);
  return finished;
}

/** Gives the response decompressed. */
export function send(wire: Wire, options: SendOptions): Send {
  return (attempt) =>
    new Promise((resolve, reject) => {
      if (attempt.cancellation.aborted) return reject(attempt.cancellation.reason);
      let request: FeignRequest;
      try {
        request = finish(attempt.request, options);
      } catch (error) {
        return reject(new FeignEncodeError((error as Error).message, attempt.origin));
      }
      const answer = (response: RawResponse): void =>
        resolve(response.stream && isCompressed(response) ? decompress(attempt, response, options) : response);
      const exchange = new Exchange(attempt, options, answer, reject);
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

/** The innermost stage. */
export function transportStage(setup: SendSetup): Send {
  const { method, settings } = setup;
  const wire = wireOf(setup);
  setup.parts.pool = setup.state.forClient(PoolLoad, { maxConnections: settings.maxConnections }, 'maxConnections');
  return send(wire, {
    load: setup.parts.pool,
    usual: bodyHandling(setup) === 'streamed' ? undefined : new UsualDuration(),
    connectTimeout: settings.connectTimeout || LONGEST_TIMER,
    readTimeout: settings.readTimeout || LONGEST_TIMER,
    maxResponseSize: settings.maxResponseSize,
    body: bodyHandling(setup),
    onSuccess: compileEventStreamCheck(setup),
    standardHeaders: new FeignHeaders({
      Accept: acceptOf(method, settings),
      'User-Agent': 'nestjs-feign',
      'Accept-Encoding': settings.compression.response.enabled ? 'gzip, deflate, br' : undefined,
    }),
  });
}
