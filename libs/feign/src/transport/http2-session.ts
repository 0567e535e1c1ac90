import { once } from 'node:events';
import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  connect,
  constants,
  type OutgoingHttpHeaders,
} from 'node:http2';
import type { Socket } from 'node:net';
import { FeignHeaders } from '../http/headers.js';
import { type FeignRequest, isReadable, pathAndQuery } from '../http/request.js';
import type { Exchange } from './exchange.js';
import { cutOff, headerOverflow } from './network-error.js';
import { relay } from './relay.js';
import type { WireOptions } from './wire.js';

/** An idle connection that may be dead is closed after this time. */
const PING_TIMEOUT_MS = 5000;
const ONE_FRAME_BYTES = 2 ** 14;
const MAX_RECEIVED_FRAME_BYTES = 2 ** 17;
const HEADER_SIZE_MARGIN_BYTES = 2 ** 20;
const MAX_SESSION_MEMORY_MB = 1024;
// These say how much may be under way at once. With Node's default of 64 KB, each 64 KB would cost a round trip.
const STREAM_WINDOW_BYTES = 2 ** 21;
const CONNECTION_WINDOW_BYTES = 2 ** 25;

function toHttp2Headers(request: FeignRequest): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = { ':method': request.method, ':path': pathAndQuery(request) };
  request.headers.forEach((_, name) => {
    const lowerName = name.toLowerCase();
    if (lowerName === 'host') headers[':authority'] = request.headers.get(name);
    else if (lowerName !== 'connection') headers[lowerName] = request.headers.get(name);
  });
  return headers;
}

export interface StreamListeners {
  /** The session has room for another stream. */
  onStreamClosed(): void;
  /** The server has refused the request, and wants HTTP/1.1. Returns whether the request was sent again that way. */
  onHttp1Required(refusal: { isUnprocessed: boolean }): boolean;
}

/** One HTTP/2 connection. It uses Node's own client, since undici's does not show whether a stream has ended whole. */
export class Http2Session {
  /** Settles when the server's limits are known. */
  readonly ready: Promise<unknown>;
  readonly #session: ClientHttp2Session;
  readonly #retiresAt: number;
  #openStreams = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  /** Counts the responses on all streams. If it has not changed while a stream waited, the connection may be dead. */
  #responseCount = 0;
  /** While this is true, the connection takes no new stream. */
  #mayBeDead = false;
  /** What the server's GOAWAY has said. It never processes a stream with a higher id than `lastStreamId`. */
  #goAway: { lastStreamId: number; requiresHttp1: boolean } | undefined;

  constructor(
    origin: string,
    private readonly socket: Socket,
    private readonly options: WireOptions,
    onClose: () => void,
  ) {
    const settings = {
      enablePush: false,
      initialWindowSize: STREAM_WINDOW_BYTES,
      maxFrameSize: MAX_RECEIVED_FRAME_BYTES,
      // Beyond this limit, Node resets a stream and gives no reason. So we set it high, and check the size ourselves.
      maxHeaderListSize: options.maxHeaderSize + HEADER_SIZE_MARGIN_BYTES,
    };
    const session = connect(origin, {
      createConnection: () => socket,
      settings,
      maxHeaderListPairs: 2000,
      maxSessionMemory: MAX_SESSION_MEMORY_MB,
    });
    this.#session = session;

    // Each stream gets the session's error too.
    session.on('error', () => undefined);
    session.once('connect', () => {
      if (!session.destroyed) session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
    });
    session.on('goaway', (code, lastStreamId: number) => {
      this.#goAway = { lastStreamId, requiresHttp1: code === constants.NGHTTP2_HTTP_1_1_REQUIRED };
    });
    session.on('close', () => {
      clearTimeout(this.#idleTimer);
      onClose();
    });

    const failsOnClose = once(session, 'close').then(() => Promise.reject(cutOff()));
    this.ready = Promise.race([once(session, 'remoteSettings'), failsOnClose]);
    this.#retiresAt = performance.now() + options.maxConnectionAge;
    this.#becomeIdle();
  }

  get isUsable(): boolean {
    const { closed, destroyed } = this.#session;
    return !closed && !destroyed && !this.#mayBeDead && performance.now() < this.#retiresAt;
  }

  get hasRoom(): boolean {
    return this.#openStreams < (this.#session.remoteSettings.maxConcurrentStreams ?? Infinity);
  }

  send(request: FeignRequest, exchange: Exchange, listeners: StreamListeners): void {
    // A large body is turned into a stream, since Node shows no progress within a single write.
    if (request.body && !isReadable(request.body) && Number(request.headers.get('content-length')) > ONE_FRAME_BYTES) {
      exchange.upload(request, [request.body]);
    }
    const { body } = request;
    const stream = this.#session.request(toHttp2Headers(request), { endStream: body === undefined });
    this.#openStreams++;
    clearTimeout(this.#idleTimer);
    this.#session.ref();

    const responseCountAtStart = this.#responseCount;
    const abort = (): void => this.#abortStream(stream, responseCountAtStart);
    exchange.control({ abort });
    exchange.connected();

    let isResent = false;
    const failBeforeHead = (error: unknown): void => {
      if (exchange.hasHead || exchange.isOver || isResent) return;
      const { isUnprocessed, requiresHttp1 } = this.#refusalOf(stream);
      if (isUnprocessed) exchange.notConnected();
      isResent = requiresHttp1 && listeners.onHttp1Required({ isUnprocessed });
      if (!isResent) exchange.fail(error);
    };
    stream.on('error', failBeforeHead);
    stream.on('close', () => {
      failBeforeHead(cutOff());
      this.#openStreams--;
      if (this.#openStreams === 0) this.#becomeIdle();
      listeners.onStreamClosed();
    });
    stream.on('response', ({ ':status': status, ...headers }) => {
      this.#responseCount++;
      if (JSON.stringify(headers).length > this.options.maxHeaderSize) return exchange.fail(headerOverflow());
      if (isReadable(body) && !stream.writableFinished) this.#finishUpload(stream, exchange);
      exchange.head(status!, new FeignHeaders(headers));
      relay(stream, exchange, abort);
    });

    if (isReadable(body)) body.pipe(stream);
    else if (body !== undefined) stream.end(body);
  }

  destroy(): void {
    this.#session.destroy();
    this.socket.destroy();
  }

  /** For a stream that has ended without a response: what the server has said about it. */
  #refusalOf(stream: ClientHttp2Stream): { isUnprocessed: boolean; requiresHttp1: boolean } {
    const isRefused = stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
    const isAfterGoAway = stream.id! > (this.#goAway?.lastStreamId ?? Infinity);
    // When a GOAWAY asks for HTTP/1.1, the server may still have processed the streams up to `lastStreamId`.
    if (this.#goAway?.requiresHttp1) return { isUnprocessed: isRefused || isAfterGoAway, requiresHttp1: true };

    const requiresHttp1 = stream.rstCode === constants.NGHTTP2_HTTP_1_1_REQUIRED;
    return { isUnprocessed: isRefused || isAfterGoAway || requiresHttp1, requiresHttp1 };
  }

  #abortStream(stream: ClientHttp2Stream, responseCountAtStart: number): void {
    if (stream.closed) return;
    const wasConnectionSilent = this.#responseCount === responseCountAtStart;
    if (wasConnectionSilent) this.#checkIfAlive();
    // A stream that is still sending is destroyed, because `close` would end its body as if that were complete.
    const isStillSending = !stream.writableEnded;
    if (isStillSending) stream.destroy(new Error('The call has ended'));
    else stream.close(constants.NGHTTP2_CANCEL);
  }

  /** Tells the exchange how an upload ends whose response has already begun. */
  #finishUpload(stream: ClientHttp2Stream, exchange: Exchange): void {
    exchange.stillSending();
    const fail = (): void => exchange.sendingFailed();
    stream.once('aborted', fail);
    stream.once('close', fail);
    stream.once('finish', () => {
      if (this.#session.destroyed) return fail();
      stream.off('close', fail);
      // The answer to a ping shows that the bytes before it have arrived.
      this.#session.ping(() => exchange.sent());
    });
  }

  #becomeIdle(): void {
    if (this.#session.destroyed) return;
    this.#session.unref();
    const { idleTimeout } = this.options;
    const wait = this.#mayBeDead ? Math.min(PING_TIMEOUT_MS, idleTimeout) : idleTimeout;
    this.#idleTimer = setTimeout(() => this.destroy(), wait).unref();
  }

  /**
   * Pings a connection that was silent for the whole life of an aborted stream. The connection takes no new stream
   * until the ping is answered.
   */
  #checkIfAlive(): void {
    if (this.#mayBeDead || this.#session.destroyed || this.#session.closed) return;
    this.#mayBeDead = true;
    this.#session.ping((error) => {
      this.#mayBeDead = Boolean(error);
    });
  }
}
