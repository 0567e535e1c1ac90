import { type ErrorOrigin, FeignError } from '../../http/errors.js';

export interface SoapFaultParts {
  /** Without its prefix, such as `Client` or `Receiver`. */
  readonly code: string;
  readonly subcodes?: readonly string[];
  readonly reason: string;
  readonly detail?: unknown;
}

/** The service answered with a fault. Its `detail` may hold secrets, so it is never printed. */
export class FeignSoapFault extends FeignError {
  override readonly name = 'FeignSoapFault';
  /** Without its prefix, such as `Client` or `Receiver`. */
  readonly code: string;
  /** Those of SOAP 1.2, from the outermost in, without their prefixes. */
  readonly subcodes: readonly string[];
  readonly #fault: SoapFaultParts;

  constructor(message: string, origin: ErrorOrigin, fault: SoapFaultParts) {
    super(message, origin);
    this.code = fault.code;
    this.subcodes = fault.subcodes ?? [];
    this.#fault = fault;
  }

  get reason(): string {
    return this.#fault.reason;
  }

  get detail(): unknown {
    return this.#fault.detail;
  }
}
