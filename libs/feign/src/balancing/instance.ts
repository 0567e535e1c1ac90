import type { Awaitable } from '../call/call.js';

/** One running copy of a service. */
export interface ServiceInstance {
  /** Such as `http://10.0.0.7:8080`. */
  url: string;
  /** For the `weighted` rule; 1 if absent. */
  weight?: number;
  zone?: string;
  /** The name to send as `Host` and to check the certificate against, where `url` has an address. */
  host?: string;
}

/** Finds the healthy instances of a service. If it throws, the last good list stays in use. */
export interface Discovery {
  instances(service: string): Awaitable<readonly ServiceInstance[]>;
}

export function instanceUrl(host: string, port: number, secure: boolean): string {
  return `${secure ? 'https' : 'http'}://${host.includes(':') && !host.startsWith('[') ? `[${host}]` : host}:${port}`;
}
