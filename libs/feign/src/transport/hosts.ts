const BRACKETS = /^\[|]$/g;
const BRACKETS_OR_FINAL_DOT = /^\[|]$|\.$/g;

/** A URL's host name without the brackets around an IPv6 address, as sockets want it. */
export function withoutBrackets(hostname: string): string {
  return hostname.replace(BRACKETS, '');
}

/** A host name as it is compared: without brackets, and without the final dot of a fully qualified name. */
export function bareHost(hostname: string): string {
  return hostname.replace(BRACKETS_OR_FINAL_DOT, '');
}

export function portOf({ port, protocol }: URL): number {
  return Number(port) || (protocol === 'https:' ? 443 : 80);
}
