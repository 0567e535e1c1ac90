import type { Awaitable } from '../async/awaitable.js';
import { messageOf } from '../http/errors.js';

/** One running copy of a service. */
export interface ServiceInstance {
  /** Such as `http://10.0.0.7:8080`. */
  url: string;
  /** For the `weighted` rule; 1 if absent. */
  weight?: number;
  zone?: string;
  /** The registry's name for it; its host and port if absent. */
  id?: string;
  metadata?: Readonly<Record<string, string>>;
  /** The name to send as `Host` and to check the certificate against, where `url` has an address. */
  host?: string;
  /** @internal Of Nacos. It counts as a zone too. */
  cluster?: string;
  /** @internal Of an SRV record: a higher number serves only when all lower ones have failed. */
  priority?: number;
  /** @internal Milliseconds for which the registry vouches for the entry. */
  ttl?: number;
}

/** Finds the healthy instances of a service. If it throws, the last good list stays in use. */
export interface Discovery {
  instances(service: string): Awaitable<readonly ServiceInstance[]>;
}

/** Takes what a registry has to say beside its list. */
export interface Remarks {
  warn(this: void, problem: string): void;
  /** The registry knows the service, so an empty list means that its instances are down. */
  knowsService(this: void): void;
}

/** A `Discovery` of our own. */
export interface RegistryReader {
  instances(service: string, remarks: Remarks): Awaitable<readonly ServiceInstance[]>;
}

/** Reads each entry of a registry's answer. A bad one is skipped, unless all are bad: then the answer is nonsense. */
export function readEntries<Entry, Result>(
  entries: readonly Entry[],
  { warn }: Pick<Remarks, 'warn'>,
  read: (entry: Entry) => Result[],
): Result[] {
  const problems: string[] = [];
  const results = entries.flatMap((entry) => {
    try {
      return read(entry);
    } catch (error) {
      problems.push(messageOf(error));
      return [];
    }
  });
  if (problems.length > 0 && problems.length === entries.length) throw new Error(problems[0]);
  if (problems.length > 0) warn(`${problems.length} of ${entries.length} entries are skipped: ${problems[0]}`);
  return results;
}

/** Undefined for what is no weight, such as empty text. */
export function weightOf(value: unknown): number | undefined {
  const weight = typeof value === 'string' && value.trim() === '' ? NaN : Number(value ?? NaN);
  return weight >= 0 ? weight : undefined;
}

export function instanceUrl(host: string, port: number, secure: boolean): string {
  return `${secure ? 'https' : 'http'}://${host.includes(':') && !host.startsWith('[') ? `[${host}]` : host}:${port}`;
}
