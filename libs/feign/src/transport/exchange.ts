import { Readable } from 'node:stream';
import type { Attempt } from '../call/attempt.js';
import { QUEUE_ADVICE } from '../call/call-time.js';
import type { TimeoutFault } from '../call/call-time.js';
import { ByteBuffer } from '../http/byte-buffer.js';
import { codeOf, FeignConfigError, FeignEncodeError, FeignTimeoutError, messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import { isBodiless, isSuccess, NO_BYTES, RawResponse, unchangedStreams } from '../http/response.js';
import { refusal } from '../telemetry/refusal.js';
import { ADDRESS_NOT_ALLOWED } from './allowed-addresses.js';
import { type Controls, type ExchangeOptions, needsDecompression, tooLarge } from './exchange-options.js';
import { headerOverflow, isHeaderOverflow, toNetworkError, uploadCutOff } from './network-error.js';
import { type Chunks, uploadOf } from './upload.js';

/**
 * The state of an upload whose response has begun before the whole request had gone out.
 * - `sending`: both are still under way.
 * - `answered`: the response is complete, and waits for the upload to end.
 * - `broken`: the upload has failed, so the server never got the whole request.
 */
type EarlyResponse = 'sending' | 'answered' | 'broken';

/**
 * One request on the wire. A transport reports what happens by calling `connected`, `head`, `data`, and then `end` or
 * `fail`. The timeouts, the size limit and back-pressure live here, once for all transports.
 */
export class Exchange {
  isOver = false;
  /** The connection queue sets this, to learn when the exchange no longer needs a connection. */
  onOver: (() => void) | undefined;
  /** The origin of the proxy that forwards the request, if one does. */
  proxy: string | undefined;

  /** Whether the service may have seen an earlier request of the same attempt, such as the one before a redirect. */
  readonly #wasEarlierRequestSent: boolean;
  #controls: Controls | undefined;
  #isConnected = false;
  /** The connect timeout, and then the read timeout. Undefined while a slow reader has paused the response. */
  #timer: NodeJS.Timeout | undefined;
  #upload: Readable | undefined;
  #earlyResponse: EarlyResponse | undefined;

  #response: RawResponse | undefined;
  // The response's body is dropped, is handed on through the stream, or is gathered in the buffer.
  #dropsBody = false;
  #stream: Readable | undefined;
  readonly #buffer = new ByteBuffer();
  /** Resolves the attempt's `received` promise, once a streamed body has arrived in full or has failed. */
  #onStreamReceived: ((error: unknown) => void) | undefined;

  constructor(
    readonly attempt: Attempt,
    readonly options: ExchangeOptions,
    private readonly resolve: (response: RawResponse) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.#wasEarlierRequestSent = attempt.facts.wasSent;
    this.#addToLoad(1);
    attempt.cancellation.on(this.stop);
  }

  get hasHead(): boolean {
    return this.#response !== undefined;
  }

  /** How many bytes the response's `Content-Length` has promised. */
  get declaredSize(): number {
    const { request, status, headers } = this.#response!;
    return isBodiless(request.method, status) ? 0 : Number(headers.get('content-length') ?? 0);
  }

  /** The transport has the request. This starts the connect timeout, unless a free connection was at hand. */
  dispatched(): void {
    this.attempt.report({ wasDispatched: true });
    if (this.isOver || this.#isConnected) return;
    this.#timer = setTimeout(() => this.#timeOut(), this.options.connectTimeout);
  }

  /** Takes the means to abort, pause and resume the request. They replace any that were given before. */
  control(controls: Controls): void {
    this.#controls = controls;
    if (this.isOver) this.#abortRequest();
  }

  /** From now on the service may see the request. */
  connected(): void {
    if (this.isOver || this.#isConnected) return;
    this.#setConnected(true);
    this.attempt.report({ wasSent: true });
    this.#startReadTimeout();
  }

  /** Takes `connected` back, because the service is known not to have seen the request. */
  notConnected(): void {
    if (this.isOver || this.hasHead) return;
    this.#setConnected(false);
    this.attempt.report({ wasSent: this.#wasEarlierRequestSent });
    clearTimeout(this.#timer);
    // This starts the connect timeout again, in place of the read timeout.
    this.dispatched();
  }

  /** The response has begun while the request is still going out. A success then waits for `sent` or `sendingFailed`. */
  stillSending(): void {
    this.#earlyResponse = 'sending';
  }

  /** The upload has finished. A response that was waiting for it is now delivered. */
  sent(): void {
    if (this.#earlyResponse === 'broken') return;
    const isResponseWaiting = this.#earlyResponse === 'answered';
    this.#earlyResponse = undefined;
    if (isResponseWaiting) this.end();
  }

  /** The upload has broken off after the response began. A successful response then becomes a network error. */
  sendingFailed(): void {
    if (this.#earlyResponse === undefined) return;
    const isResponseWaiting = this.#earlyResponse === 'answered';
    this.#earlyResponse = 'broken';
    if (isResponseWaiting) this.end();
  }

  /**
   * Makes the request's body a stream. Each slice that is sent restarts the read timeout. If the source fails, that is
   * a `FeignEncodeError`, and not a fault of the service.
   */
  upload(request: FeignRequest, source: Chunks): void {
    const onProgress = (): void => {
      if (this.#isConnected) this.#timer?.refresh();
    };
    const onError = (error: unknown): void => {
      const { attempt } = this;
      const message = `the body stream failed: ${attempt.mask(messageOf(error))}`;
      this.stop(new FeignEncodeError(message, attempt.origin, attempt.call.redactor.cause(error)));
    };
    this.#upload = uploadOf(source, request.headers.get('content-length'), onProgress, onError);
    request.body = this.#upload;
  }

  head(status: number, headers: FeignHeaders): void {
    if (this.isOver) return;
    this.connected();
    this.#timer?.refresh();
    const response = new RawResponse(status, headers, NO_BYTES, this.attempt.request);
    this.#response = response;
    if (status === 407 && this.proxy) this.attempt.report({ remark: `from the proxy ${this.proxy}` });
    if (isSuccess(status)) this.options.onSuccess?.(headers);

    // An error's body is always read whole. A compressed body is streamed to the decompressor.
    const handling = isSuccess(status) ? this.options.body : 'whole';
    if (handling === 'dropped') this.#dropsBody = true;
    else if (handling === 'streamed' || needsDecompression(response, this.options)) this.#resolveWithStream(response);
  }

  data(chunk: Buffer): void {
    if (this.isOver) return;
    this.#timer?.refresh();
    if (this.#dropsBody) return;

    if (this.#stream) {
      const wantsMore = this.#stream.push(chunk);
      if (!wantsMore) this.#pause();
    } else if (this.#buffer.size + chunk.length <= this.options.maxResponseSize) {
      this.#buffer.add(chunk);
    } else {
      this.#stopAsTooLarge(this.#response!);
    }
  }

  end(): void {
    if (this.isOver) return;
    const response = this.#response!;
    // A success counts only once the server has got the whole request.
    if (this.#earlyResponse && isSuccess(response.status)) {
      if (this.#earlyResponse === 'broken') this.fail(uploadCutOff(response.status));
      else this.#earlyResponse = 'answered';
      return;
    }

    this.#finish();
    if (this.#stream) {
      this.#stream.push(null);
    } else {
      response.body = this.#buffer.take();
      this.resolve(response);
    }
    // A server that has refused the request may never read the rest of its body.
    if (this.#earlyResponse) this.#abortRequest();
  }

  /** Ends the exchange with an error of the transport. */
  fail(error: unknown): void {
    if (this.isOver) return;
    if (error instanceof FeignConfigError) {
      this.stop(error);
    } else if (codeOf(error) === ADDRESS_NOT_ALLOWED) {
      this.stop(refusal(this.attempt.call, 'address-not-allowed', `${this.attempt.line}: ${messageOf(error)}`));
    } else if (isHeaderOverflow(error)) {
      // No fault is reported, so that the call is not retried. A retry would only get the same headers.
      this.stop(toNetworkError(this.attempt, headerOverflow()));
    } else {
      this.attempt.report({ fault: 'network' });
      this.stop(toNetworkError(this.attempt, error));
    }
  }

  /** Ends the exchange with this very error, and aborts the request. */
  readonly stop = (error: unknown): void => {
    if (this.isOver) return;
    this.#finish(error);
    if (this.#stream) this.#stream.destroy(error as Error);
    else this.reject(error);
    this.#abortRequest();
    this.#upload?.destroy();
  };

  /** For an exchange that has waited for a connection: ends it if too little time is left, and returns whether it did. */
  giveUpIfLate(): boolean {
    const neededMs = this.options.usual?.needed ?? 0;
    if (neededMs <= this.attempt.call.time.remaining) return false;
    this.#stopWithTimeout('queue', 'could not finish in time (timeout)');
    return true;
  }

  #resolveWithStream(response: RawResponse): void {
    const received = new Promise((resolve) => {
      this.#onStreamReceived = resolve;
    });
    this.attempt.report({ received });
    this.#stream = new Readable({
      read: () => this.#resume(),
      destroy: (error, done) => {
        this.stop(error);
        done(error);
      },
    });
    // An error may come before the reader listens. The stream keeps it, so the reader still gets it.
    this.#stream.on('error', () => undefined);
    unchangedStreams.add(this.#stream);
    response.stream = this.#stream;
    this.resolve(response);
  }

  /** The read timeout stops too, since a slow reader is not a silent server. */
  #pause(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#controls?.pause?.();
  }

  #resume(): void {
    const isPaused = !this.isOver && this.#timer === undefined;
    if (!isPaused) return;
    this.#startReadTimeout();
    this.#controls?.resume?.();
  }

  /** An error response goes on without its body, since its status still says what went wrong. */
  #stopAsTooLarge(response: RawResponse): void {
    if (isSuccess(response.status)) {
      this.stop(this.attempt.unreadable(response, tooLarge(this.options.maxResponseSize)));
      return;
    }
    this.attempt.report({ remark: 'its body is larger than maxResponseSize' });
    this.resolve(response);
    // The promise is already resolved, so this rejects nothing. It only ends the exchange and aborts the request.
    this.stop(undefined);
  }

  #startReadTimeout(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#timeOut(), this.options.readTimeout);
  }

  #timeOut(): void {
    if (this.isOver) return;
    const { attempt, options } = this;
    if (this.#isConnected) {
      this.#stopWithTimeout('timeout', `was silent for ${options.readTimeout} ms (readTimeout)`);
    } else {
      const fault = attempt.call.time.blameForConnectTimeout(attempt.facts.queueWait);
      this.#stopWithTimeout(fault, `got no connection within ${options.connectTimeout} ms (connectTimeout)`);
    }
  }

  #stopWithTimeout(fault: TimeoutFault, problem: string): void {
    const { attempt } = this;
    attempt.report({ fault });
    const advice = fault === 'queue' ? QUEUE_ADVICE : '';
    this.stop(new FeignTimeoutError(`${attempt.line} ${problem}${advice}`, attempt.origin));
  }

  #abortRequest(): void {
    this.#controls?.abort(new Error('The call has ended'));
  }

  /** Counts this exchange in its pool's load: as active if it has a connection, and else as waiting. */
  #addToLoad(change: 1 | -1): void {
    const { load } = this.options;
    if (!load) return;
    if (this.#isConnected) load.active += change;
    else load.waiting += change;
  }

  /** Also moves this exchange between the pool's counts of waiting and active requests. */
  #setConnected(isConnected: boolean): void {
    this.#addToLoad(-1);
    this.#isConnected = isConnected;
    this.#addToLoad(1);
  }

  #finish(error?: unknown): void {
    this.#addToLoad(-1);
    this.isOver = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.attempt.cancellation.off(this.stop);
    this.onOver?.();
    this.#onStreamReceived?.(error);
  }
}
