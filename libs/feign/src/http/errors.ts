import { printable } from '../text/printable.js';
import type { FeignHeaders } from './headers.js';

const FIRST_LINE = /^.*/;
/** The look-behind keeps the search from starting again at each space of a long run. */
const LINE_BREAK_WITH_SPACES = /(?<!\s)\s*\n\s*/g;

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

/**
 * The base class of this library's errors. None has a `statusCode`, because Nest would relay that to its own caller.
 */
export class FeignError extends Error {
  /** The class and method, such as `UsersClient#find`. */
  readonly methodKey: string | undefined;
  readonly request: RequestSummary | undefined;
  /** How many attempts the call made: 0 if it was refused before the first. An error within a stream has no count. */
  declare readonly attempts?: number;
  /** The milliseconds from the call to its failure, including the time in queues and retries. */
  declare readonly duration?: number;

  constructor(message: string, { methodKey, request }: ErrorOrigin = {}, cause?: unknown) {
    // A caller in JavaScript may pass no message.
    const fullMessage = methodKey ? `${methodKey}: ${message}` : `${message ?? ''}`;
    const options = cause === undefined ? undefined : { cause };
    super(printable(fullMessage), options);

    this.name = new.target.name;
    this.methodKey = methodKey;
    this.request = request;
  }
}

/** The service responded with an error status. `headers` and `body` may hold secrets, so they are never printed. */
export class FeignResponseError<Body = unknown> extends FeignError {
  readonly status: number;
  readonly #headers: FeignHeaders;
  readonly #body: Body;

  constructor(message: string, origin: ErrorOrigin, response: { status: number; headers: FeignHeaders; body: Body }) {
    super(message, origin);
    this.status = response.status;
    this.#headers = response.headers;
    this.#body = response.body;
  }

  get headers(): FeignHeaders {
    return this.#headers;
  }

  /** The parsed JSON if the body can be read as JSON, or else its text, or else its bytes. */
  get body(): Body {
    return this.#body;
  }
}

/** The service has reported a failure in its envelope. `status` is the response's real one, and `body` is the envelope. */
export class FeignEnvelopeError<Body = unknown> extends FeignResponseError<Body> {
  constructor(
    message: string,
    origin: ErrorOrigin,
    response: { status: number; headers: FeignHeaders; body: Body },
    /** The envelope's code, as the service has written it. */
    readonly code: string | number | boolean,
  ) {
    super(message, origin, response);
  }
}

/** The token endpoint refused to issue a token, or the token source failed. The service got no request. */
export class FeignTokenError extends FeignError {
  /** The status of the token endpoint's response, if there was one. */
  readonly endpointStatus: number | undefined;
  /**
   * The same as `endpointStatus` if that is a 5xx, 408 or 429, and otherwise undefined. So the token endpoint's 401
   * or 404 is not mistaken for one of the service.
   */
  readonly status: number | undefined;

  constructor(message: string, origin: ErrorOrigin, response?: { status: number; isOutage: boolean }, cause?: unknown) {
    super(message, origin, cause);
    this.endpointStatus = response?.status;
    this.status = response?.isOutage ? response.status : undefined;
  }
}

/** `connectTimeout`, `readTimeout` or `timeout` ran out; the message says which. */
export class FeignTimeoutError extends FeignError {}

/** The connection failed, or broke before the response was complete. */
export class FeignNetworkError extends FeignError {
  constructor(
    message: string,
    origin: ErrorOrigin,
    /** The error's code, such as `ECONNREFUSED` or `ECONNRESET`. */
    readonly code: string,
    cause?: unknown,
  ) {
    super(message, origin, cause);
  }
}

/** An argument cannot be sent. The service got no request, unless a body stream failed: then it got an aborted one. */
export class FeignEncodeError extends FeignError {}

/** A successful response cannot be read, or does not fit `@Returns`. */
export class FeignDecodeError<Body = Buffer> extends FeignError {
  readonly status: number | undefined;
  readonly #headers: FeignHeaders | undefined;
  readonly #body: Body | undefined;

  constructor(
    message: string,
    origin: ErrorOrigin,
    body?: Body,
    cause?: unknown,
    response?: { status: number; headers: FeignHeaders },
  ) {
    super(message, origin, cause);
    this.status = response?.status;
    this.#headers = response?.headers;
    this.#body = body;
  }

  get headers(): FeignHeaders | undefined {
    return this.#headers;
  }

  /**
   * The raw body, unless it was streamed or too large. For an element of a stream that does not fit, and for a
   * server-sent `error` event, it is the parsed JSON.
   * It is never printed.
   */
  get body(): Body | undefined {
    return this.#body;
  }
}

/** The call was refused before it was sent; `reason` says why. */
export class FeignRejectedError extends FeignError {
  constructor(
    message: string,
    origin: ErrorOrigin,
    readonly reason:
      'circuit-open' | 'bulkhead-full' | 'rate-limited' | 'no-instances' | 'disabled' | 'address-not-allowed',
  ) {
    super(message, origin);
  }
}

/** Declarations or settings are wrong. `problems` lists all the mistakes that were found. */
export class FeignConfigError extends FeignError {
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    const lines = [...new Set(problems)].map(toSingleLine);

    // `FeignError` would escape the line breaks of the list. So the message is set afterwards, in the stack too.
    super('');
    this.message = lines.length === 1 ? lines[0]! : [`${lines.length} problems:`, ...lines].join('\n- ');
    this.stack = this.stack?.replace(FIRST_LINE, () => `${this.name}: ${this.message}`);
    this.problems = lines;
  }
}

function toSingleLine(text: string): string {
  return printable(text.replace(LINE_BREAK_WITH_SPACES, ' '));
}

/** An error decoder returns this to ask for another attempt, whatever the verb. It is thrown if no attempt is left. */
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

/** Turns an error into start-up problems. `where` goes before the message, unless the error already lists problems. */
export function problemsOf(error: unknown, where: string): readonly string[] {
  return error instanceof FeignConfigError ? error.problems : [`${where}: ${messageOf(error)}`];
}

// Logs and spans identify an error by its class's name, and a minifier renames classes. So the names are set here.
const ERROR_CLASSES = {
  FeignError,
  FeignResponseError,
  FeignEnvelopeError,
  FeignTokenError,
  FeignTimeoutError,
  FeignNetworkError,
  FeignEncodeError,
  FeignDecodeError,
  FeignRejectedError,
  FeignConfigError,
  RetryableError,
};
for (const [name, errorClass] of Object.entries(ERROR_CLASSES)) {
  Object.defineProperty(errorClass, 'name', { value: name });
}
