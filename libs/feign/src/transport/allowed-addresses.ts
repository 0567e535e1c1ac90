import dns from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { list } from '../settings/kinds.js';
import { leaf } from '../settings/value-kinds.js';
import { compileAddressCheck, parseRange } from './address-ranges.js';
import { errorWithCode } from './network-error.js';

export const allowedAddressList = list(
  leaf('public, an IP address, or a range such as 10.0.0.0/8', { type: 'string' }, (written) => {
    const entry = written.trim().toLowerCase();
    return entry === 'public' || parseRange(entry) ? entry : undefined;
  }),
);

/** The code by which a refusal is known after a transport has wrapped its error. */
export const ADDRESS_NOT_ALLOWED = 'ERR_ADDRESS_NOT_ALLOWED';

function notAllowedError(address: string): Error {
  return errorWithCode(`its address ${address} is not in allowedAddresses`, ADDRESS_NOT_ALLOWED);
}

/** Keeps a pool's sockets from connecting to any address that is not allowed. */
export class AddressGuard {
  readonly #isAllowed: (address: string) => boolean;

  constructor(allowed: readonly string[]) {
    this.#isAllowed = compileAddressCheck(allowed);
  }

  /** Returns the error for a host that is itself an address, and not an allowed one. A socket does not look that up. */
  refusalOf(host: string): Error | undefined {
    return isIP(host) === 0 || this.#isAllowed(host) ? undefined : notAllowedError(host);
  }

  /** A socket connects only to what its lookup gives, so DNS cannot change between the check and the connection. */
  readonly lookup: LookupFunction = (host, options, done) => {
    dns.lookup(host, { ...options, all: true }, (error, found) => {
      if (error) return done(error, []);

      const allowed = found.filter(({ address }) => this.#isAllowed(address));
      const [first] = allowed;
      if (!first) done(notAllowedError(found[0]?.address ?? host), []);
      else if (options.all) done(null, allowed);
      else done(null, first.address, first.family);
    });
  };
}
