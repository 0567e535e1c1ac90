import { type ErrorOrigin, FeignError } from '../http/errors.js';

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
}

/** The reply has `errors`. They and its `data` may hold secrets, so only the first message is printed. */
export class FeignGraphqlError extends FeignError {
  override readonly name = 'FeignGraphqlError';
  readonly #result: GraphqlResult<unknown>;

  constructor(message: string, origin: ErrorOrigin, result: GraphqlResult<unknown>) {
    super(message, origin);
    this.#result = result;
  }

  get errors(): GraphqlProblem[] {
    return this.#result.errors;
  }

  /** What the service could still give, or null. */
  get data(): unknown {
    return this.#result.data;
  }
}
