import { type ErrorOrigin, FeignError } from '../http/errors.js';

export interface SoapFaultParts {
  /** Without its prefix, such as `Client` or `Receiver`. */
  readonly code: string;
  readonly reason: string;
  readonly detail?: unknown;
}

/** The service answered with a fault. Its `detail` may hold secrets, so it is never printed. */
export class FeignSoapFault extends FeignError {
  override readonly name = 'FeignSoapFault';
  /** Without its prefix, such as `Client` or `Receiver`. */
  readonly code: string;
  readonly #fault: SoapFaultParts;

  constructor(message: string, origin: ErrorOrigin, fault: SoapFaultParts) {
    super(message, origin);
    this.code = fault.code;
    this.#fault = fault;
  }

  get reason(): string {
    return this.#fault.reason;
  }

  get detail(): unknown {
    return this.#fault.detail;
  }
}
