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

/** How long a connection that seems silent, and carries no call, is kept. */
const PING_TIMEOUT = 5000;
const ONE_FRAME = 2 ** 14;
/** How much may be under way at once. With Node's 64 KB for both, each 64 KB costs a round trip. */
const STREAM_WINDOW = 2 ** 21;
const CONNECTION_WINDOW = 2 ** 25;

function headersOf(request: FeignRequest): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = { ':method': request.method, ':path': pathAndQuery(request) };
  request.headers.forEach((_, name) => {
    const key = name.toLowerCase();
    if (key !== 'connection') headers[key === 'host' ? ':authority' : key] = request.headers.get(name);
  });
  return headers;
}

/** One HTTP/2 connection. It is Node's own client, since undici's does not show how a stream has ended. */
export class Http2Session {
  /** Settles when the server's limits are known. */
  readonly ready: Promise<unknown>;
  streams = 0;
  readonly #session: ClientHttp2Session;
  readonly #retiresAt: number;
  #idleTimer: NodeJS.Timeout | undefined;
  /** Counts the replies, to tell whether any came while a stream waited. */
  #heard = 0;
  #isInDoubt = false;
  /** After a GOAWAY, the server never processes a later stream than this. */
  #lastStreamId = Infinity;
  #wantsHttp1 = false;

  constructor(
    origin: string,
    private readonly socket: Socket,
    private readonly options: WireOptions,
    onClose: () => void,
  ) {
    // Headers are measured on arrival, since beyond Node's own limit a stream is reset without a reason.
    const settings = {
      enablePush: false,
      initialWindowSize: STREAM_WINDOW,
      maxFrameSize: 2 ** 17,
      maxHeaderListSize: options.maxHeaderSize + 2 ** 20,
    };
    this.#session = connect(origin, {
      createConnection: () => socket,
      settings,
      maxHeaderListPairs: 2000,
      maxSessionMemory: 1024,
    })
      .on('error', () => undefined)
      .once('connect', () => this.#session.destroyed || this.#session.setLocalWindowSize(CONNECTION_WINDOW))
      .on('goaway', (code, lastStreamId: number) => {
        this.#lastStreamId = lastStreamId;
        this.#wantsHttp1 = code === constants.NGHTTP2_HTTP_1_1_REQUIRED;
      })
      .on('close', () => {
        clearTimeout(this.#idleTimer);
        onClose();
      });
    const closed = once(this.#session, 'close').then(() => Promise.reject(cutOff()));
    this.ready = Promise.race([once(this.#session, 'remoteSettings'), closed]);
    this.#retiresAt = performance.now() + options.maxConnectionAge;
    this.#rest();
  }

  get isUsable(): boolean {
    const { closed, destroyed } = this.#session;
    return !closed && !destroyed && !this.#isInDoubt && performance.now() < this.#retiresAt;
  }

  get hasRoom(): boolean {
    return this.streams < (this.#session.remoteSettings.maxConcurrentStreams ?? Infinity);
  }

  /** @param onDeclined The server wants HTTP/1.1. It says whether the request has been sent again that way. */
  send(
    request: FeignRequest,
    exchange: Exchange,
    onRoom: () => void,
    onDeclined: (isUnseen: boolean) => boolean,
  ): void {
    const whole = request.body;
    // Node shows how far a stream has gone out, but not a single write.
    if (whole && !isReadable(whole) && Number(request.headers.get('content-length')) > ONE_FRAME)
      exchange.upload(request, [whole]);
    const { body } = request;
    const stream = this.#session.request(headersOf(request), { endStream: body === undefined });
    const heard = this.#heard;
    const abort = (): void => {
      if (stream.closed) return;
      if (heard === this.#heard) this.#doubt();
      // `close` would end a body that is under way as if it were whole.
      if (stream.writableEnded) stream.close(constants.NGHTTP2_CANCEL);
      else stream.destroy(new Error('The call has ended'));
    };
    this.streams++;
    clearTimeout(this.#idleTimer);
    this.#session.ref();
    exchange.control({ abort });
    exchange.connected();

    let isHandedOn = false;
    const failBeforeHead = (error: unknown): void => {
      if (exchange.hasHead || exchange.isOver || isHandedOn) return;
      const isUnseen = stream.rstCode === constants.NGHTTP2_REFUSED_STREAM || stream.id! > this.#lastStreamId;
      const isDeclined = stream.rstCode === constants.NGHTTP2_HTTP_1_1_REQUIRED || this.#wantsHttp1;
      if (isUnseen || (isDeclined && !this.#wantsHttp1)) exchange.notConnected();
      isHandedOn = isDeclined && onDeclined(isUnseen || !this.#wantsHttp1);
      if (!isHandedOn) exchange.fail(error);
    };
    stream.on('error', failBeforeHead).on('close', () => {
      failBeforeHead(cutOff());
      if (--this.streams === 0) this.#rest();
      onRoom();
    });
    stream.on('response', ({ ':status': status, ...headers }) => {
      this.#heard++;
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

  #finishUpload(stream: ClientHttp2Stream, exchange: Exchange): void {
    exchange.stillSending();
    const fail = (): void => exchange.sendingFailed();
    stream.once('aborted', fail).once('close', fail);
    stream.once('finish', () => {
      if (this.#session.destroyed) return fail();
      // The answer to a ping shows that the bytes before it have arrived.
      stream.off('close', fail);
      this.#session.ping(() => exchange.sent());
    });
  }

  #rest(): void {
    if (this.#session.destroyed) return;
    this.#session.unref();
    const wait = this.#isInDoubt ? Math.min(PING_TIMEOUT, this.options.idleTimeout) : this.options.idleTimeout;
    this.#idleTimer = setTimeout(() => this.destroy(), wait).unref();
  }

  /** A stream was given up with nothing heard. The connection takes no other until it has answered a ping. */
  #doubt(): void {
    if (this.#isInDoubt || this.#session.destroyed || this.#session.closed) return;
    this.#isInDoubt = true;
    this.#session.ping((error) => (this.#isInDoubt = !!error));
  }
}
