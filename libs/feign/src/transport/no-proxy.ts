import { BlockList, isIP } from 'node:net';
import { bareHost, portOf } from './hosts.js';

/** `host:8080` or `[::1]:8080`. */
const WITH_PORT = /^(?<host>[^:]+|\[.*]):(?<port>\d+)$/;
/** `10.0.0.0/8`. */
const WITH_PREFIX_LENGTH = /^(?<address>.+)\/(?<bits>\d+)$/;
const LOOPBACK = /^(localhost|::1|127(\.\d+){3})$/;

interface Entry {
  /** `*`, a domain or an IP address. */
  readonly name: string;
  /** For a range of addresses, the length of its prefix. */
  readonly bits: number | undefined;
  readonly port: number | undefined;
}

function parseEntry(text: string): Entry {
  // The colons of a bare IPv6 address do not introduce a port.
  const withPort = isIP(text) ? undefined : WITH_PORT.exec(text)?.groups;
  const host = withPort?.host ?? text;
  const range = WITH_PREFIX_LENGTH.exec(host)?.groups;
  return {
    name: bareHost(range?.address ?? host),
    bits: range && Number(range.bits),
    port: withPort && Number(withPort.port),
  };
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

function isInRange(host: string, { name: address, bits }: Entry): boolean {
  const allBits = familyOf(address) === 'ipv6' ? 128 : 32;
  const prefixLength = bits ?? allBits;
  if (!isIP(host) || prefixLength > allBits) return false;
  const range = new BlockList();
  range.addSubnet(address, prefixLength, familyOf(address));
  return range.check(host, familyOf(host));
}

/**
 * `example.com`, `.example.com` and `*.example.com` cover that domain and its subdomains. `*ple.com` covers any host
 * that ends in `ple.com`.
 */
function isInDomain(host: string, pattern: string): boolean {
  const domain = pattern.replace(/^\*?\./, '');
  if (domain.startsWith('*')) return host.endsWith(domain.slice(1));
  return host === domain || host.endsWith(`.${domain}`);
}

function covers(entry: Entry, url: URL): boolean {
  if (entry.port !== undefined && entry.port !== portOf(url)) return false;
  if (entry.name === '*') return true;

  const host = bareHost(url.hostname);
  // `localhost`, `127.0.0.1` and `::1` stand for each other.
  if (entry.bits === undefined && LOOPBACK.test(entry.name) && LOOPBACK.test(host)) return true;
  return isIP(entry.name) ? isInRange(host, entry) : isInDomain(host, entry.name);
}

/** Whether the value of `NO_PROXY`, a list with commas or spaces, says that this URL is called directly. */
export function isExcludedFromProxy(url: URL, noProxy: string): boolean {
  const entries = noProxy.toLowerCase().match(/[^\s,]+/g) ?? [];
  return entries.some((entry) => covers(parseEntry(entry), url));
}
