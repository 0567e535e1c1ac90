import { Readable } from 'node:stream';
import { type Attempt, QUEUE_ADVICE } from '../call/attempt.js';
import type { TimeoutFault } from '../call/call-time.js';
import type { UsualDuration } from '../call/usual-duration.js';
import { ByteBuffer } from '../http/byte-buffer.js';
import { FeignConfigError, FeignEncodeError, FeignTimeoutError, messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import { isBodiless, isSuccess, NO_BYTES, RawResponse } from '../http/response.js';
import { headerOverflow, isHeaderOverflow, toNetworkError, uploadCutOff } from './network-error.js';
import { type Chunks, uploadOf } from './upload.js';

export interface ExchangeOptions {
  readonly connectTimeout: number;
  readonly readTimeout: number;
  readonly maxResponseSize: number;
  /** What becomes of the body of a successful reply: it is gathered, handed on as it arrives, or dropped. */
  readonly body: 'whole' | 'streamed' | 'dropped';
  /** How long the method's requests take, if `timeout` covers all of that. */
  readonly usual?: UsualDuration;
  /** Counts the pool's requests, for `status()`. */
  readonly load?: { active: number; waiting: number };
  /** Is told of the headers of a successful reply, before its body. */
  readonly onSuccess?: (headers: FeignHeaders) => void;
}

/** A transport's hold on a request under way. */
export interface Controls {
  abort(reason: Error): void;
  pause?(): void;
  resume?(): void;
}

export const tooLarge = (limit: number): string => `the body is larger than maxResponseSize (${limit} bytes)`;

export function isCompressed({ headers, request, status }: RawResponse): boolean {
  return headers.has('content-encoding') && !isBodiless(request.method, status);
}

/** One request on the wire. The timeouts, the size limit and back-pressure live here, once for all transports. */
export class Exchange {
  isOver = false;
  /** Gives back the place in the connection queue. */
  onOver: (() => void) | undefined;
  /** The origin of the proxy that forwards the request, if one does. */
  proxy: string | undefined;
  /** An earlier request of the attempt may have been seen. */
  readonly #wasSent: boolean;
  #onReceived: ((error: unknown) => void) | undefined;
  /** The answer came before the whole request had gone out; and it is whole, or the request never will be. */
  #early: 'sending' | 'answered' | 'broken' | undefined;
  #controls: Controls | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isConnected = false;
  #isDropped = false;
  #response: RawResponse | undefined;
  #stream: Readable | undefined;
  #upload: Readable | undefined;
  readonly #body = new ByteBuffer();

  constructor(
    readonly attempt: Attempt,
    readonly options: ExchangeOptions,
    private readonly resolve: (response: RawResponse) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.#wasSent = attempt.facts.wasSent;
    this.#count(1);
    attempt.cancellation.on(this.stop);
  }

  get hasHead(): boolean {
    return this.#response !== undefined;
  }

  /** How many bytes the reply has promised. */
  get declaredSize(): number {
    const { request, status, headers } = this.#response!;
    return isBodiless(request.method, status) ? 0 : Number(headers.get('content-length') ?? 0);
  }

  /** Starts the connect timeout, unless the transport had a free connection at hand. */
  dispatched(): void {
    this.attempt.report({ wasDispatched: true });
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
    this.#setConnected(true);
    this.attempt.report({ wasSent: true });
    this.#awaitData();
  }

  /** Takes `connected` back: the service is known not to have seen the request. */
  notConnected(): void {
    if (this.isOver || this.hasHead) return;
    this.#setConnected(false);
    this.attempt.report({ wasSent: this.#wasSent });
    clearTimeout(this.#timer);
    this.dispatched();
  }

  /** The answer has begun while the request is still going out. A success then waits for `sent`. */
  stillSending(): void {
    this.#early = 'sending';
  }

  sent(): void {
    if (this.#early === 'broken') return;
    const isAnswered = this.#early === 'answered';
    this.#early = undefined;
    if (isAnswered) this.end();
  }

  sendingFailed(): void {
    const isAnswered = this.#early === 'answered';
    this.#early &&= 'broken';
    if (isAnswered) this.end();
  }

  /** Makes the request's body a stream whose progress is no silence, and whose failure is not the service's. */
  upload(request: FeignRequest, source: Chunks): void {
    const progress = (): void => {
      if (this.#isConnected) this.#timer?.refresh();
    };
    const fail = (error: unknown): void => {
      const { attempt } = this;
      const message = `the body stream failed: ${attempt.mask(messageOf(error))}`;
      this.stop(new FeignEncodeError(message, attempt.origin, attempt.call.redactor.cause(error)));
    };
    request.body = this.#upload = uploadOf(source, request.headers.get('content-length'), progress, fail);
  }

  head(status: number, headers: FeignHeaders): void {
    if (this.isOver) return;
    this.connected();
    this.#timer?.refresh();
    const response = (this.#response = new RawResponse(status, headers, NO_BYTES, this.attempt.request));
    if (status === 407 && this.proxy) this.attempt.report({ remark: `from the proxy ${this.proxy}` });
    if (isSuccess(status)) this.options.onSuccess?.(headers);
    const body = isSuccess(status) ? this.options.body : 'whole';
    this.#isDropped = body === 'dropped';
    if (body === 'dropped' || (body === 'whole' && !isCompressed(response))) return;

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
    if (this.#isDropped) return;
    if (this.#stream) {
      if (this.#stream.push(chunk)) return;
      // A slow reader is not a silent server.
      clearTimeout(this.#timer);
      this.#timer = undefined;
      this.#controls?.pause?.();
    } else if (this.#body.size + chunk.length <= this.options.maxResponseSize) {
      this.#body.add(chunk);
    } else if (isSuccess(this.#response!.status)) {
      this.stop(this.attempt.unreadable(this.#response!, tooLarge(this.options.maxResponseSize)));
    } else {
      this.attempt.report({ remark: 'its body is larger than maxResponseSize' });
      this.resolve(this.#response!);
      this.stop(undefined);
    }
  }

  end(): void {
    if (this.isOver) return;
    const response = this.#response!;
    if (this.#early && isSuccess(response.status)) {
      if (this.#early === 'broken') this.fail(uploadCutOff(response.status));
      else this.#early = 'answered';
      return;
    }
    this.#finish();
    if (this.#stream) {
      this.#stream.push(null);
    } else {
      response.body = this.#body.take();
      this.resolve(response);
    }
    // A server that has refused the request may never read the rest of its body.
    if (this.#early) this.#controls?.abort(new Error('The call has ended'));
  }

  fail(error: unknown): void {
    if (this.isOver) return;
    if (error instanceof FeignConfigError) return this.stop(error);
    // Another attempt would get the same headers.
    if (isHeaderOverflow(error)) return this.stop(toNetworkError(this.attempt, headerOverflow()));
    this.attempt.report({ fault: 'network' });
    this.stop(toNetworkError(this.attempt, error));
  }

  timeOut(): void {
    if (this.isOver) return;
    const { attempt, options } = this;
    if (this.#isConnected) {
      this.#failWithTimeout('timeout', `was silent for ${options.readTimeout} ms (readTimeout)`);
    } else {
      const fault = attempt.call.time.blameForConnectTimeout(attempt.facts.queueWait);
      this.#failWithTimeout(fault, `got no connection within ${options.connectTimeout} ms (connectTimeout)`);
    }
  }

  /** Ends an exchange that has waited for a connection, if it has too little time left to use one. */
  giveUpIfLate(): boolean {
    const needed = this.options.usual?.needed ?? 0;
    if (needed <= this.attempt.call.time.remaining) return false;
    this.#failWithTimeout('queue', 'could not finish in time (timeout)');
    return true;
  }

  #failWithTimeout(fault: TimeoutFault, problem: string): void {
    const { attempt } = this;
    attempt.report({ fault });
    const advice = fault === 'queue' ? QUEUE_ADVICE : '';
    this.stop(new FeignTimeoutError(`${attempt.line} ${problem}${advice}`, attempt.origin));
  }

  #awaitData(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.timeOut(), this.options.readTimeout);
  }

  #count(change: 1 | -1): void {
    const { load } = this.options;
    if (load && this.#isConnected) load.active += change;
    else if (load) load.waiting += change;
  }

  #setConnected(isConnected: boolean): void {
    this.#count(-1);
    this.#isConnected = isConnected;
    this.#count(1);
  }

  #finish(error?: unknown): void {
    this.#count(-1);
    this.isOver = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.attempt.cancellation.off(this.stop);
    this.onOver?.();
    this.#onReceived?.(error);
  }

  /** Ends the exchange with an error that is not the network's. */
  readonly stop = (error: unknown): void => {
    if (this.isOver) return;
    this.#finish(error);
    if (this.#stream) this.#stream.destroy(error as Error);
    else this.reject(error);
    this.#controls?.abort(new Error('The call has ended'));
    this.#upload?.destroy();
  };
}
