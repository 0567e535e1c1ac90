import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import type { Server } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { Server as TlsServer } from 'node:tls';
import { readObject } from '../../sources/objects.js';
import type { PropertySet } from '../../sources/property.js';

/** Where the HTTP server can be reached. */
export interface OwnAddress {
  readonly hostName: string;
  readonly ip: string;
  /** The port is zero before the server listens, and undefined if it listens on a Unix socket. */
  readonly port: number | undefined;
  readonly isSecure: boolean;
}

/** A server that is bound to one of these listens on all network interfaces. */
const WILDCARD_ADDRESSES = ['::', '0.0.0.0'];

/**
 * Returns an address of this machine that others can reach. It prefers IPv4, and falls back on the loopback
 * address.
 */
function findExternalIp(): string {
  const addresses = Object.values(networkInterfaces()).flatMap((addressesOfInterface) => addressesOfInterface ?? []);
  // An IPv6 address with a scope id is link-local.
  const external = addresses.filter(({ internal, scopeid }) => !internal && !scopeid);
  const preferred = external.find(({ family }) => family === 'IPv4') ?? external[0];
  return preferred?.address ?? '127.0.0.1';
}

function readBinding(server: Server): { ip?: string; port?: number } {
  const bound = server.address();
  if (!bound) return { port: 0 };

  const isUnixSocket = typeof bound === 'string';
  return isUnixSocket ? {} : { ip: bound.address, port: bound.port };
}

export function findOwnAddress(server: Server): OwnAddress {
  const { ip, port } = readBinding(server);
  const isSecure = server instanceof TlsServer;

  // A server that listens on one address can be reached only there.
  if (ip !== undefined && !WILDCARD_ADDRESSES.includes(ip)) return { hostName: ip, ip, port, isSecure };
  return { hostName: hostname(), ip: findExternalIp(), port, isSecure };
}

/**
 * Makes the values of `${random.uuid}` and the like. An application keeps them, so that a reload does not change
 * an `instance-id` that is built from them.
 */
export function createRandomValues(): object {
  return {
    value: randomBytes(16).toString('hex'),
    uuid: randomUUID(),
    int: randomInt(2 ** 31),
    long: randomInt(2 ** 47),
  };
}

/** Returns the properties that Spring itself supplies, from which configuration files often build an `instance-id`. */
export function springBuiltInProperties(address: OwnAddress, randomValues: object): PropertySet {
  return readObject({
    random: randomValues,
    'server.port': address.port,
    'spring.cloud.client': { hostname: address.hostName, 'ip-address': address.ip },
  });
}
