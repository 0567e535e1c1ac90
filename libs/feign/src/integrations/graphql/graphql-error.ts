import { type ErrorOrigin, FeignError } from '../../http/errors.js';
import type { FeignHeaders } from '../../http/headers.js';

/** One entry of a reply's `errors`. */
export interface GraphqlProblem {
  message: string;
  path?: (string | number)[];
  locations?: { line: number; column: number }[];
  extensions?: Record<string, unknown>;
}

/** What a `partial` method gives. */
export interface GraphqlResult<Data> {
  data: Data | null;
  errors: GraphqlProblem[];
  /** What the service adds beside them, such as the cost of the query. */
  extensions?: Record<string, unknown>;
}

/** The reply has `errors`. They and its `data` may hold secrets, so only the first message is printed. */
export class FeignGraphqlError extends FeignError {
  override readonly name = 'FeignGraphqlError';
  readonly status: number | undefined;
  readonly #headers: FeignHeaders | undefined;
  readonly #result: GraphqlResult<unknown>;

  constructor(
    message: string,
    origin: ErrorOrigin,
    result: GraphqlResult<unknown>,
    reply?: { status: number; headers: FeignHeaders },
  ) {
    super(message, origin);
    this.status = reply?.status;
    this.#headers = reply?.headers;
    this.#result = result;
  }

  get headers(): FeignHeaders | undefined {
    return this.#headers;
  }

  /** Those of the whole reply. Each of the `errors` may have its own. */
  get extensions(): Record<string, unknown> | undefined {
    return this.#result.extensions;
  }

  get errors(): GraphqlProblem[] {
    return this.#result.errors;
  }

  /** What the service could still give, or null. */
  get data(): unknown {
    return this.#result.data;
  }
}
