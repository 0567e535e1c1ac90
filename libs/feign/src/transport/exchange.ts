import { Readable } from 'node:stream';
import type { Attempt } from '../call/attempt.js';
import { FeignConfigError, FeignDecodeError, FeignEncodeError, FeignTimeoutError, messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import { isSuccess, NO_BYTES, RawResponse } from '../http/response.js';
import { toNetworkError } from './network-error.js';
import { type Chunks, uploadOf } from './upload.js';

export interface ExchangeOptions {
  readonly connectTimeout: number;
  readonly readTimeout: number;
  readonly maxResponseSize: number;
  /** The body of a successful reply is handed on as it arrives. */
  readonly streamed: boolean;
}

/** A transport's hold on a request under way. */
export interface Controls {
  abort(reason: Error): void;
  pause?(): void;
  resume?(): void;
}

export function tooLargeError(attempt: Attempt, limit: number): FeignDecodeError {
  return new FeignDecodeError(
    `${attempt.line}: the body is larger than maxResponseSize (${limit} bytes)`,
    attempt.origin,
  );
}

/** One request on the wire. The timeouts, the size limit and back-pressure live here, once for all transports. */
export class Exchange {
  isOver = false;
  /** Gives back the place in the connection queue. */
  onOver: (() => void) | undefined;
  #onReceived: (() => void) | undefined;
  #controls: Controls | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isConnected = false;
  #response: RawResponse | undefined;
  #stream: Readable | undefined;
  #upload: Readable | undefined;
  readonly #chunks: Buffer[] = [];
  #size = 0;

  constructor(
    readonly attempt: Attempt,
    readonly options: ExchangeOptions,
    private readonly resolve: (response: RawResponse) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    attempt.cancellation.on(this.stop);
  }

  /** Starts the connect timeout, unless the transport had a free connection at hand. */
  dispatched(): void {
    if (this.isOver || this.#isConnected) return;
    this.#timer = setTimeout(() => this.timeOut(), this.options.connectTimeout);
  }

  control(controls: Controls): void {
    this.#controls = controls;
    if (this.isOver) controls.abort(new Error('The call has ended'));
  }

  /** From now on the service may see the request. */
  connected(): void {
    if (this.isOver || this.#isConnected) return;
    this.#isConnected = true;
    this.attempt.report({ wasSent: true });
    this.#awaitData();
  }

  /** Makes the request's body a stream whose progress is no silence, and whose failure is not the service's. */
  upload(request: FeignRequest, source: Chunks): void {
    const progress = (): void => {
      if (this.#isConnected) this.#timer?.refresh();
    };
    const fail = (error: unknown): void =>
      this.stop(new FeignEncodeError(`the body stream failed: ${messageOf(error)}`, this.attempt.origin, error));
    request.body = this.#upload = uploadOf(source, request.headers.get('content-length'), progress, fail);
  }

  head(status: number, headers: FeignHeaders): void {
    if (this.isOver) return;
    this.connected();
    this.#timer?.refresh();
    const response = (this.#response = new RawResponse(status, headers, NO_BYTES, this.attempt.request));
    if (!(this.options.streamed && isSuccess(status)) && !headers.has('content-encoding')) return;

    this.attempt.report({ received: new Promise((resolve) => (this.#onReceived = resolve)) });
    this.#stream = response.stream = new Readable({
      read: () => {
        if (this.isOver || this.#timer) return;
        this.#awaitData();
        this.#controls?.resume?.();
      },
      destroy: (error, done) => {
        this.stop(error);
        done(error);
      },
    });
    // The failure may come before the reader does, who then still gets it.
    this.#stream.on('error', () => undefined);
    this.resolve(response);
  }

  data(chunk: Buffer): void {
    if (this.isOver) return;
    this.#timer?.refresh();
    if (this.#stream) {
      if (this.#stream.push(chunk)) return;
      // A slow reader is not a silent server.
      clearTimeout(this.#timer);
      this.#timer = undefined;
      this.#controls?.pause?.();
    } else if ((this.#size += chunk.length) <= this.options.maxResponseSize) {
      this.#chunks.push(chunk);
    } else if (isSuccess(this.#response!.status)) {
      this.stop(tooLargeError(this.attempt, this.options.maxResponseSize));
    } else {
      this.attempt.report({ remark: 'its body is larger than maxResponseSize' });
      this.resolve(this.#response!);
      this.stop(undefined);
    }
  }

  end(): void {
    if (this.isOver) return;
    this.#finish();
    if (this.#stream) {
      this.#stream.push(null);
      return;
    }
    const chunks = this.#chunks;
    this.#response!.body = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks, this.#size);
    this.resolve(this.#response!);
    // The server answered before it had read the whole request.
    if (this.#upload && !this.#upload.readableEnded) this.#controls?.abort(new Error('The call has ended'));
  }

  fail(error: unknown): void {
    if (this.isOver) return;
    if (error instanceof FeignConfigError) return this.stop(error);
    this.attempt.report({ fault: 'network' });
    this.stop(toNetworkError(this.attempt, error));
  }

  timeOut(): void {
    if (this.isOver) return;
    const { attempt, options } = this;
    const what = this.#isConnected
      ? `was silent for ${options.readTimeout} ms (readTimeout)`
      : `got no connection within ${options.connectTimeout} ms (connectTimeout)`;
    attempt.report({ fault: 'timeout' });
    this.stop(new FeignTimeoutError(`${attempt.line} ${what}`, attempt.origin));
  }

  #awaitData(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.timeOut(), this.options.readTimeout);
  }

  #finish(): void {
    this.isOver = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.attempt.cancellation.off(this.stop);
    this.onOver?.();
    this.#onReceived?.();
  }

  /** Ends the exchange with an error that is not the network's. */
  readonly stop = (error: unknown): void => {
    if (this.isOver) return;
    this.#finish();
    if (this.#stream) this.#stream.destroy(error as Error);
    else this.reject(error);
    this.#controls?.abort(new Error('The call has ended'));
    this.#upload?.destroy();
  };
}
