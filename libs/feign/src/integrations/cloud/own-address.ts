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
  /** Zero before the server listens, and undefined on a Unix socket. */
  readonly port: number | undefined;
  readonly isSecure: boolean;
}

/** A server that listens on one address is reached only there. */
export function addressOf(server: Server): OwnAddress {
  const bound = server.address() ?? { address: '::', port: 0 };
  const { address = '::', port = undefined } = typeof bound === 'string' ? {} : bound;
  const isSecure = server instanceof TlsServer;
  if (address !== '::' && address !== '0.0.0.0') return { hostName: address, ip: address, port, isSecure };
  const outer = Object.values(networkInterfaces())
    .flatMap((each) => each ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid);
  const ip = (outer.find(({ family }) => family === 'IPv4') ?? outer[0])?.address ?? '127.0.0.1';
  return { hostName: hostname(), ip, port, isSecure };
}

/** Drawn once for an application, so that its id is the same after a reload. */
export const randomValues = (): object => ({
  value: randomBytes(16).toString('hex'),
  uuid: randomUUID(),
  int: randomInt(2 ** 31),
  long: randomInt(2 ** 47),
});

/** The keys that Spring supplies, and that real files build an `instance-id` from. */
export const suppliedKeys = ({ hostName, ip, port }: OwnAddress, random: object): PropertySet =>
  readObject({ random, 'server.port': port, 'spring.cloud.client': { hostname: hostName, 'ip-address': ip } });
