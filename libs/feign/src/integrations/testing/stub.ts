import type { Observable } from 'rxjs';
import type { Awaitable } from '../../async/awaitable.js';
import { Cancellation, watchSignal } from '../../async/cancellation.js';
import { FeignConfigError, messageOf } from '../../http/errors.js';
import type { HeaderValues } from '../../http/headers.js';
import { type FeignResponse, isSuccess, type ResponseParts } from '../../http/response.js';
import type { RecordedRequest } from './recorded-request.js';
import { type StubCall, toErrorResponse, toPageBody, toResponse, toResultResponse } from './stub-response.js';

type BodyOf<T> = T extends FeignResponse<infer Body> ? Body : T;

/** An `Observable` may stand for one response or for a stream, so its stub takes either a body or a list. */
type SingleReply<Result> =
  Result extends PromiseLike<infer Value>
    ? BodyOf<Value>
    : Result extends Observable<infer Value>
      ? BodyOf<Value> | Value[]
      : never;

type ReplyFor<Result> = Result extends AsyncIterable<infer Element> ? Element[] : SingleReply<Result>;

/** What the service sends for a method: its result, or a stream's elements as a list. */
export type Reply<Method> = Method extends (...args: never[]) => infer Result ? ReplyFor<Result> : never;

type Responder = (call: StubCall) => Awaitable<ResponseParts>;

/** The query parameter by which a stubbed page links to the next one. */
const PAGE_PARAMETER = 'stub-page';

/** This uses the global timers, so that a test's fake timers control it as they control the client's timeouts. */
function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  const cancellation = new Cancellation();
  const stopWatching = watchSignal(signal, (reason) => cancellation.abort(reason));
  return cancellation.sleep(milliseconds).finally(stopWatching);
}

/** The cause may be a failed assertion of the test. No retry or fallback hides a `FeignConfigError`. */
function stubError({ methodKey }: RecordedRequest, cause: unknown): Error {
  return new FeignConfigError([`${methodKey}: its stub failed: ${messageOf(cause)}`]);
}

/** Describes how the service behind a stubbed method behaves. By default it responds with 200 and no body. */
export class Stub<Body> {
  #responder: Responder = () => ({ status: 200 });
  /** Describes this stub in the error for a request that has no stub. */
  #label = 'status 200';
  #delayMs = 0;
  #remainingUses = Infinity;
  #isLimited = false;
  #condition: ((request: RecordedRequest) => boolean) | undefined;

  /** Responds with 200 and this body. A function is called for each request, and returns the body. */
  reply(body: Body | ((request: RecordedRequest) => Awaitable<Body>), headers: HeaderValues = {}): this {
    return this.#respondWith('status 200', body, (result, call) => toResultResponse(result, headers, call));
  }

  /**
   * Responds with a failure in an envelope, such as `{ code, message }`; with a GraphQL error, such as `{ message }`; or
   * with a SOAP fault, such as `{ code, reason, detail }`.
   */
  error(error: object): this {
    return this.#respondWith('an error', error, (_, { setup }) => toErrorResponse(error, setup));
  }

  /** Responds with any status and body. */
  status(status: number, body?: unknown, headers: HeaderValues = {}): this {
    return this.#respondWith(`status ${status}`, body, (value, { page, setup }) => {
      const responseBody = isSuccess(status) ? toPageBody(value, page) : value;
      return toResponse(status, responseBody, headers, setup);
    });
  }

  /**
   * Responds to a `@Paged` method with these pages. A page is a list of elements, and gets a `Link` header to the next
   * page. If the method has its own `next`, give whole bodies, in which that function can find the next page.
   */
  pages(...pages: (Body | object)[]): this {
    // Without any pages, the stub still responds to the first request, with no body.
    const pageCount = Math.max(pages.length, 1);

    this.#label = `${pages.length} pages`;
    this.#responder = (call) => {
      const { page } = call;
      const { query, methodKey } = call.request;
      const index = page?.hasNextFunction ? page.index : Number(query.get(PAGE_PARAMETER) ?? 0);
      if (!page || index >= pageCount) {
        throw new FeignConfigError([
          `${methodKey}: its stub has no page ${index + 1}. Is the method @Paged, and does its last page end?`,
        ]);
      }

      const hasNextPage = index + 1 < pages.length;
      const link = hasNextPage ? `<?${PAGE_PARAMETER}=${index + 1}>; rel="next"` : undefined;
      return toResultResponse(pages[index], { Link: link }, call);
    };
    return this;
  }

  /** Fails as the network would. `ECONNREFUSED` never connects; `ECONNRESET` breaks after sending. */
  fail(code = 'ECONNREFUSED'): this {
    this.#label = code;
    this.#responder = () => Promise.reject(Object.assign(new Error(`stubbed ${code}`), { code }));
    return this;
  }

  /** Waits before it responds. The client's timeouts apply. */
  delay(milliseconds: number): this {
    this.#delayMs = milliseconds;
    return this;
  }

  /** Responds only to the requests for which the function returns true. The others go to the method's other stubs. */
  when(condition: (request: RecordedRequest) => boolean): this {
    this.#condition = condition;
    return this;
  }

  /** Responds to only this many requests. Such stubs are used first, in the order in which they were made. */
  times(count: number): this {
    this.#remainingUses = count;
    this.#isLimited = true;
    return this;
  }

  /** @internal */
  get state(): { label: string; isLimited: boolean; isUsedUp: boolean } {
    const label = this.#condition ? `${this.#label}, with a condition` : this.#label;
    return { label, isLimited: this.#isLimited, isUsedUp: this.#remainingUses <= 0 };
  }

  /** @internal */
  matches(request: RecordedRequest): boolean {
    try {
      return this.#condition ? Boolean(this.#condition(request)) : true;
    } catch (error) {
      throw stubError(request, error);
    }
  }

  /** @internal */
  async respond(call: StubCall, signal: AbortSignal): Promise<ResponseParts> {
    this.#remainingUses--;
    if (this.#delayMs > 0) await sleep(this.#delayMs, signal);
    return this.#responder(call);
  }

  /** @param body A value, or a function that makes the value from the request. */
  #respondWith(
    label: string,
    body: unknown,
    encode: (value: unknown, call: StubCall) => Awaitable<ResponseParts>,
  ): this {
    this.#label = label;
    this.#responder = async (call) => {
      const { request } = call;
      try {
        let value = body;
        if (typeof body === 'function') value = await (body as (request: RecordedRequest) => unknown)(request);
        return await encode(value, call);
      } catch (error) {
        throw stubError(request, error);
      }
    };
    return this;
  }
}
