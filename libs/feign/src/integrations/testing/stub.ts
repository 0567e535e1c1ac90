import type { Observable } from 'rxjs';
import type { Awaitable } from '../../async/awaitable.js';
import { Cancellation, watchSignal } from '../../async/cancellation.js';
import { asBinary } from '../../codec/multipart.js';
import type { MethodMetadata } from '../../contract/metadata.js';
import { FeignConfigError, messageOf } from '../../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../../http/headers.js';
import type { FeignQuery } from '../../http/query.js';
import { type FeignResponse, isSuccess, type ResponseParts } from '../../http/response.js';
import { toJson } from '../../request/json.js';

/** A request as the service would have got it. */
export interface RecordedRequest {
  readonly methodKey: string;
  readonly method: string;
  readonly url: string;
  readonly path: string;
  readonly query: FeignQuery;
  readonly headers: FeignHeaders;
  /** Parsed if it is JSON, text if it is text, and else a `Buffer`. */
  readonly body: unknown;
  readonly attempt: number;
}

type BodyOf<T> = T extends FeignResponse<infer Body> ? Body : T;

/** What the service sends for a method: its result, or a stream's elements as a list. */
export type Reply<Method> = Method extends (...args: never[]) => infer Result
  ? Result extends AsyncIterable<infer Element>
    ? Element[]
    : Result extends PromiseLike<infer Value>
      ? BodyOf<Value>
      : Result extends Observable<infer Value>
        ? BodyOf<Value> | Value[]
        : never
  : never;

/** On the global timers, so that a test's fake ones rule it as they do the client's timeouts. */
function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  const cancellation = new Cancellation();
  const unwatch = watchSignal(signal, (reason) => cancellation.abort(reason));
  return cancellation.sleep(milliseconds).finally(unwatch);
}

function eventText({ data, id, type }: { data: unknown; id?: string; type?: string }): string {
  const lines = (typeof data === 'string' ? data : toJson(data)).split('\n').map((line) => `data: ${line}`);
  return [...(id ? [`id: ${id}`] : []), ...(type ? [`event: ${type}`] : []), ...lines, '\n'].join('\n');
}

async function toResponse(status: number, value: unknown, given: HeaderValues, method: MethodMetadata) {
  const headers = new FeignHeaders(given);
  const typed = (type: string, body: ResponseParts['body']): ResponseParts => {
    if (!headers.has('content-type')) headers.set('Content-Type', type);
    return { status, headers, body };
  };
  if (value === undefined) return { status, headers };
  if (typeof value === 'string') return typed('text/plain; charset=utf-8', value);
  const binary = asBinary(value);
  if (binary)
    return typed('application/octet-stream', binary instanceof Blob ? Buffer.from(await binary.arrayBuffer()) : binary);
  const isEvents = method.stream === 'events' && Array.isArray(value);
  return isEvents
    ? typed('text/event-stream', value.map(eventText).join(''))
    : typed('application/json', toJson(value));
}

/** A list of elements, put where the method's pages have them. Any other value is already a page's body. */
function asPage(value: unknown, { paged }: MethodMetadata): unknown {
  if (!Array.isArray(value) || typeof paged?.items !== 'string') return value;
  return paged.items.split('.').reduceRight<unknown>((inner, name) => ({ [name]: inner }), value);
}

function spoken(
  { protocol }: MethodMetadata,
  answer: { result: unknown } | { error: object },
  headers: HeaderValues,
): ResponseParts {
  if (!protocol?.stub) throw new Error('error() is for a GraphQL or SOAP method. Use status()');
  const parts = protocol.stub(answer);
  return { ...parts, headers: { ...Object.fromEntries(new FeignHeaders(parts.headers)), ...headers } };
}

/** How a stubbed method's service behaves. It answers 200 with no body until told otherwise. */
export class Stub<Body> {
  #answer: (request: RecordedRequest, method: MethodMetadata) => Awaitable<ResponseParts> = () => ({ status: 200 });
  #label = 'status 200';
  #delay = 0;
  #remaining = Infinity;
  #isLimited = false;

  /** Answers 200 with this body, or with what the function makes of each request. */
  reply(body: Body | ((request: RecordedRequest) => Awaitable<Body>), headers: HeaderValues = {}): this {
    return this.#answerWith('status 200', body, (result, method) =>
      method.protocol ? spoken(method, { result }, headers) : toResponse(200, asPage(result, method), headers, method),
    );
  }

  /** Answers a GraphQL method with an error, such as `{ message }`; or a SOAP one with `{ code, reason, detail }`. */
  error(error: object): this {
    return this.#answerWith('an error', error, (_, method) => spoken(method, { error }, {}));
  }

  /** Answers with any status and body. */
  status(status: number, body?: unknown, headers: HeaderValues = {}): this {
    return this.#answerWith(`status ${status}`, body, (value, method) =>
      toResponse(status, isSuccess(status) ? asPage(value, method) : value, headers, method),
    );
  }

  #answerWith(
    label: string,
    body: unknown,
    respond: (value: unknown, method: MethodMetadata) => Awaitable<ResponseParts>,
  ): this {
    this.#label = label;
    this.#answer = async (request, method) => {
      try {
        const value: unknown =
          typeof body === 'function' ? await (body as (request: RecordedRequest) => unknown)(request) : body;
        return await respond(value, method);
      } catch (error) {
        // Such as a failed assertion, which no retry or fallback may hide.
        throw new FeignConfigError([`${request.methodKey}: its stub failed: ${messageOf(error)}`]);
      }
    };
    return this;
  }

  /**
   * Answers a `@Paged` method with these pages. Each is a list of elements, and gets a `Link` to the next; or, for a
   * method with its own `next`, a whole body that leads on.
   */
  pages(...pages: (Body | object)[]): this {
    /** With its own `next`, a method may ask in any way, so each new request gets the next page. */
    const asked: string[] = [];
    this.#label = `${pages.length} pages`;
    this.#answer = ({ url, query, methodKey }, method) => {
      if (!asked.includes(url)) asked.push(url);
      const index = method.paged?.next ? asked.indexOf(url) : Number(query.get('stub-page') ?? 0);
      if (!method.paged || index >= Math.max(pages.length, 1)) {
        throw new FeignConfigError([
          `${methodKey}: its stub has no page ${index + 1}. Is the method @Paged, and does its last page end?`,
        ]);
      }
      const Link = index + 1 < pages.length ? `<?stub-page=${index + 1}>; rel="next"` : undefined;
      return toResponse(200, asPage(pages[index], method), { Link }, method);
    };
    return this;
  }

  /** Fails as the network would. `ECONNREFUSED` never connects; `ECONNRESET` breaks after sending. */
  fail(code = 'ECONNREFUSED'): this {
    this.#label = code;
    this.#answer = () => Promise.reject(Object.assign(new Error(`stubbed ${code}`), { code }));
    return this;
  }

  /** Waits before it answers. The client's timeouts apply. */
  delay(milliseconds: number): this {
    this.#delay = milliseconds;
    return this;
  }

  /** Answers only this many requests. Such stubs are used first, in the order in which they were made. */
  times(count: number): this {
    this.#remaining = count;
    this.#isLimited = true;
    return this;
  }

  /** @internal */
  get state(): { label: string; isLimited: boolean; isUsedUp: boolean } {
    return { label: this.#label, isLimited: this.#isLimited, isUsedUp: this.#remaining <= 0 };
  }

  /** @internal */
  async answer(request: RecordedRequest, method: MethodMetadata, signal: AbortSignal): Promise<ResponseParts> {
    this.#remaining--;
    if (this.#delay > 0) await sleep(this.#delay, signal);
    return this.#answer(request, method);
  }
}
