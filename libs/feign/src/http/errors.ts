import { printable } from '../text/printable.js';
import type { FeignHeaders } from './headers.js';

/** A request as errors show it, with its secrets masked. */
export interface RequestSummary {
  readonly method: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}

/** The call that an error belongs to. */
export interface ErrorOrigin {
  readonly methodKey?: string;
  readonly request?: RequestSummary;
}

/** The parent of every error of this library. None has a `statusCode`, which Nest would relay to its own caller. */
export class FeignError extends Error {
  /** The class and method, such as `UsersClient#find`. */
  readonly methodKey: string | undefined;
  readonly request: RequestSummary | undefined;
  /** How many attempts the call made: 0 if it was refused before the first. Absent once a stream has begun. */
  declare readonly attempts?: number;
  /** The milliseconds from the call to its failure, with queues and retries. */
  declare readonly duration?: number;

  constructor(message: string, { methodKey, request }: ErrorOrigin = {}, cause?: unknown) {
    super(
      printable(methodKey ? `${methodKey}: ${message}` : `${message ?? ''}`),
      cause === undefined ? undefined : { cause },
    );
    this.name = new.target.name;
    this.methodKey = methodKey;
    this.request = request;
  }
}

/** The service answered with an error status. `headers` and `body` may hold secrets, so they are never printed. */
export class FeignResponseError<Body = unknown> extends FeignError {
  readonly status: number;
  readonly #headers: FeignHeaders;
  readonly #body: Body;

  constructor(message: string, origin: ErrorOrigin, reply: { status: number; headers: FeignHeaders; body: Body }) {
    super(message, origin);
    this.status = reply.status;
    this.#headers = reply.headers;
    this.#body = reply.body;
  }

  get headers(): FeignHeaders {
    return this.#headers;
  }

  /** Parsed JSON, text or bytes: as well as it can be read. */
  get body(): Body {
    return this.#body;
  }
}

/** The token endpoint has refused, or the token source has failed. The service got no request. */
export class FeignTokenError extends FeignError {
  /** What the token endpoint answered, if it did. */
  readonly endpointStatus: number | undefined;
  /** The same, but only for a 5xx, 408 or 429, so that a 401 or a 404 is never taken for the service's. */
  readonly status: number | undefined;

  constructor(message: string, origin: ErrorOrigin, reply?: { status: number; isOutage: boolean }, cause?: unknown) {
    super(message, origin, cause);
    this.endpointStatus = reply?.status;
    this.status = reply?.isOutage ? reply.status : undefined;
  }
}

/** `connectTimeout`, `readTimeout` or `timeout` ran out; the message says which. */
export class FeignTimeoutError extends FeignError {}

/** The connection failed, or broke before the reply was whole. */
export class FeignNetworkError extends FeignError {
  constructor(
    message: string,
    origin: ErrorOrigin,
    /** Such as `ECONNREFUSED` or `ECONNRESET`. */
    readonly code: string,
    cause?: unknown,
  ) {
    super(message, origin, cause);
  }
}

/** An argument cannot be sent. The service got no request, or, if a body stream failed, an aborted one. */
export class FeignEncodeError extends FeignError {}

/** A successful reply cannot be read, or does not fit `@Returns`. */
export class FeignDecodeError<Body = Buffer> extends FeignError {
  readonly status: number | undefined;
  readonly #headers: FeignHeaders | undefined;
  readonly #body: Body | undefined;

  constructor(
    message: string,
    origin: ErrorOrigin,
    body?: Body,
    cause?: unknown,
    reply?: { status: number; headers: FeignHeaders },
  ) {
    super(message, origin, cause);
    this.status = reply?.status;
    this.#headers = reply?.headers;
    this.#body = body;
  }

  get headers(): FeignHeaders | undefined {
    return this.#headers;
  }

  /** The raw body, unless it was streamed or too large; or the parsed JSON of an `error` event. It is never printed. */
  get body(): Body | undefined {
    return this.#body;
  }
}

/** The call was refused before it was sent; `reason` says by what. */
export class FeignRejectedError extends FeignError {
  constructor(
    message: string,
    origin: ErrorOrigin,
    readonly reason: 'circuit-open' | 'bulkhead-full' | 'rate-limited' | 'no-instances' | 'disabled',
  ) {
    super(message, origin);
  }
}

/** Wrong declarations or settings: all that were found. */
export class FeignConfigError extends FeignError {
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    const distinct = [...new Set(problems)].map((problem) => printable(problem.replace(/\s*\n\s*/g, ' ')));
    super('');
    this.message = distinct.length === 1 ? distinct[0]! : [`${distinct.length} problems:`, ...distinct].join('\n- ');
    this.stack = this.stack?.replace(/^.*/, () => `${this.name}: ${this.message}`);
    this.problems = distinct;
  }
}

/** Returned by an error decoder to ask for another attempt, whatever the verb. Thrown if none is left. */
export class RetryableError extends FeignError {
  /** Milliseconds to wait, in place of the back-off. */
  readonly retryAfter: number | undefined;

  constructor(message = 'The call may be retried', options: { retryAfter?: number; cause?: unknown } = {}) {
    super(message, {}, options.cause);
    this.retryAfter = options.retryAfter;
  }
}

export function messageOf(error: unknown): string {
  const message = (error as Partial<Error> | null | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** What an error adds to a list of start-up problems. */
export function problemsOf(error: unknown, where: string): readonly string[] {
  return error instanceof FeignConfigError ? error.problems : [`${where}: ${messageOf(error)}`];
}

// A minifier renames classes, and `name` is what logs and spans tell errors by.
const NAMED = {
  FeignError,
  FeignResponseError,
  FeignTokenError,
  FeignTimeoutError,
  FeignNetworkError,
  FeignEncodeError,
  FeignDecodeError,
  FeignRejectedError,
  FeignConfigError,
  RetryableError,
};
for (const [value, type] of Object.entries(NAMED)) Object.defineProperty(type, 'name', { value });
