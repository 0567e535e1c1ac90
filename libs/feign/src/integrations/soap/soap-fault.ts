import { type ErrorOrigin, FeignError } from '../../http/errors.js';

export interface SoapFaultParts {
  /** The fault code without its namespace prefix, such as `Client` or `Receiver`. */
  readonly code: string;
  readonly subcodes?: readonly string[];
  readonly reason: string;
  readonly detail?: unknown;
}

/** The service responded with a fault. Its `detail` may hold secrets, so it is never printed. */
export class FeignSoapFault extends FeignError {
  override readonly name = 'FeignSoapFault';
  /** The fault code without its namespace prefix, such as `Client` or `Receiver`. */
  readonly code: string;
  /** The subcodes of a SOAP 1.2 fault without their prefixes, from the outermost to the innermost. */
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
