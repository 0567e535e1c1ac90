import { type ErrorOrigin, FeignError } from '../../http/errors.js';
import type { FeignHeaders } from '../../http/headers.js';

/** One entry of a response's `errors`. */
export interface GraphqlProblem {
  message: string;
  path?: (string | number)[];
  locations?: { line: number; column: number }[];
  extensions?: Record<string, unknown>;
}

/** What a method with `partial: true` returns. */
export interface GraphqlResult<Data> {
  data: Data | null;
  errors: GraphqlProblem[];
  /** Any further information from the service, such as the cost of the query. */
  extensions?: Record<string, unknown>;
}

/** The response has `errors`. Both `errors` and `data` may hold secrets, so only the first message is printed. */
export class FeignGraphqlError extends FeignError {
  override readonly name = 'FeignGraphqlError';
  readonly status: number | undefined;
  readonly #headers: FeignHeaders | undefined;
  readonly #result: GraphqlResult<unknown>;

  constructor(
    message: string,
    origin: ErrorOrigin,
    result: GraphqlResult<unknown>,
    response?: { status: number; headers: FeignHeaders },
  ) {
    super(message, origin);
    this.status = response?.status;
    this.#headers = response?.headers;
    this.#result = result;
  }

  get headers(): FeignHeaders | undefined {
    return this.#headers;
  }

  /** The extensions of the whole response. Each of the `errors` may also have its own. */
  get extensions(): Record<string, unknown> | undefined {
    return this.#result.extensions;
  }

  get errors(): GraphqlProblem[] {
    return this.#result.errors;
  }

  /** The data that the service returned in spite of the errors, or null. */
  get data(): unknown {
    return this.#result.data;
  }
}
