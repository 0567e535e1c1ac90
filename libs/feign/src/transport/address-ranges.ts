import { BlockList, isIP } from 'node:net';

// The ranges are from IANA's registries of special-purpose addresses.

const IPV4_NOT_GLOBAL = [
  '0.0.0.0/8', // this network
  '10.0.0.0/8', // private
  '100.64.0.0/10', // shared by carriers
  '127.0.0.0/8', // loopback
  '169.254.0.0/16', // link-local, where clouds serve their metadata
  '172.16.0.0/12', // private
  '192.0.0.0/24', // protocol assignments
  '192.0.2.0/24', // documentation
  '192.88.99.0/24', // relays of 6to4
  '192.168.0.0/16', // private
  '198.18.0.0/15', // benchmarks
  '198.51.100.0/24', // documentation
  '203.0.113.0/24', // documentation
  '224.0.0.0/4', // multicast
  '240.0.0.0/4', // reserved, and broadcast
];
const IPV6_UNICAST = '2000::/3';
const IPV6_NOT_GLOBAL = [
  '2001::/23', // protocol assignments, Teredo among them
  '2001:db8::/32', // documentation
  '2002::/16', // 6to4
  '3fff::/20', // documentation
];
/** These lie within the ranges of protocol assignments, but are globally reachable. */
const GLOBAL_EXCEPTIONS = [
  '192.0.0.9',
  '192.0.0.10',
  '2001:1::1',
  '2001:1::2',
  '2001:1::3',
  '2001:3::/32',
  '2001:4:112::/48',
  '2001:20::/28',
  '2001:30::/28',
];

/** An IPv6 address in one of these ranges leads to the IPv4 address in its last 32 bits. */
const IPV4_MAPPED = '::ffff:0:0/96';
const NAT64 = '64:ff9b::/96';

const ADDRESS_OR_RANGE = /^(?<address>[\da-f:.]+)(\/(?<prefix>\d{1,3}))?$/i;

interface Range {
  readonly address: string;
  readonly prefix: number;
  readonly family: 'ipv4' | 'ipv6';
}

/** Reads an address or a CIDR range. Undefined for any other text. */
export function parseRange(text: string): Range | undefined {
  const { address = '', prefix } = ADDRESS_OR_RANGE.exec(text)?.groups ?? {};
  const version = isIP(address);
  if (version === 0) return undefined;

  const bits = version === 4 ? 32 : 128;
  const range = { address, prefix: Number(prefix ?? bits), family: version === 4 ? 'ipv4' : 'ipv6' } as const;
  return range.prefix <= bits ? range : undefined;
}

/** It has a list for each family, since in one list an IPv6 range such as `::/0` would also cover IPv4 addresses. */
class Ranges {
  readonly #lists = { ipv4: new BlockList(), ipv6: new BlockList() };

  constructor(ranges: readonly string[]) {
    for (const range of ranges) {
      const { address, prefix, family } = parseRange(range)!;
      this.#lists[family].addSubnet(address, prefix, family);
    }
  }

  has(address: string): boolean {
    const family = isIP(address) === 4 ? 'ipv4' : 'ipv6';
    return this.#lists[family].check(address, family);
  }
}

/** The last 32 bits of an IPv6 address, as an IPv4 address. */
function embeddedIpv4(address: string): string {
  // A URL writes the address in hexadecimal groups alone. A group that `::` stands for is empty.
  const groups = new URL(`http://[${address}]`).hostname.slice(1, -1).split(':');
  const [high = 0, low = 0] = groups.slice(-2).map((group) => parseInt(group || '0', 16));
  return [high >> 8, high & 0xff, low >> 8, low & 0xff].join('.');
}

function compilePublicCheck(): (address: string) => boolean {
  const notGlobal = new Ranges([...IPV4_NOT_GLOBAL, ...IPV6_NOT_GLOBAL]);
  const exceptions = new Ranges(GLOBAL_EXCEPTIONS);
  const unicast = new Ranges(['0.0.0.0/0', IPV6_UNICAST]);
  const nat64 = new Ranges([NAT64]);

  return (given) => {
    const address = nat64.has(given) ? embeddedIpv4(given) : given;
    return exceptions.has(address) || (unicast.has(address) && !notGlobal.has(address));
  };
}

/** @param allowed Each is `public`, an address or a CIDR range. */
export function compileAddressCheck(allowed: readonly string[]): (address: string) => boolean {
  const isPublic = allowed.includes('public') ? compilePublicCheck() : () => false;
  const listed = new Ranges(allowed.filter((entry) => entry !== 'public'));
  const ipv4Mapped = new Ranges([IPV4_MAPPED]);

  return (given) => {
    // An IPv6 address may end in a zone, as `fe80::1%eth0` does.
    const [withoutZone = ''] = given.split('%');
    if (isIP(withoutZone) === 0) return false;
    const address = ipv4Mapped.has(withoutZone) ? embeddedIpv4(withoutZone) : withoutZone;
    return listed.has(address) || isPublic(address);
  };
}
