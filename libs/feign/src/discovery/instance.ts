import type { Awaitable } from '../async/awaitable.js';
import { messageOf } from '../http/errors.js';

/** One running copy of a service. */
export interface ServiceInstance {
  /** Its base URL, such as `http://10.0.0.7:8080`. */
  url: string;
  /** Its share of the calls under the `weighted` rule. The default is 1. */
  weight?: number;
  zone?: string;
  /** The registry's name for it. The default is its host and port. */
  id?: string;
  metadata?: Readonly<Record<string, string>>;
  /** The name to send as `Host` and to check the certificate against, if `url` has an IP address. */
  host?: string;
  /** @internal Its cluster in Nacos, which also counts as a zone. */
  cluster?: string;
  /** @internal The priority of its SRV record. A higher number gets calls only when all lower ones have failed. */
  priority?: number;
  /** @internal The milliseconds for which the registry says that the entry is valid. */
  ttl?: number;
}

/** Returns a copy without any other field, and without those that are undefined. */
export function publicFieldsOf({ url, weight, zone, id, metadata, host }: ServiceInstance): ServiceInstance {
  const fields = Object.entries({ weight, zone, id, metadata: metadata && { ...metadata }, host });
  return { url, ...Object.fromEntries(fields.filter(([, value]) => value !== undefined)) };
}

/** Finds the healthy instances of a service. If it throws, the last good list stays in use. */
export interface Discovery {
  instances(service: string): Awaitable<readonly ServiceInstance[]>;
}

/** Receives what a look-up finds out apart from the list of instances. */
export interface LookUpReporter {
  warn(this: void, problem: string): void;
  /** Reports that the registry knows the service, so an empty list means that its instances are down. */
  markServiceKnown(this: void): void;
}

/** The `Discovery` of a built-in registry, which can also report on each look-up. */
export interface RegistryReader {
  instances(service: string, reporter: LookUpReporter): Awaitable<readonly ServiceInstance[]>;
}

/**
 * Converts each entry of a registry's response into any number of results. An entry that throws is skipped with a
 * warning. If all entries throw, the response as a whole is wrong, and this throws too.
 */
export function readEntries<Entry, Result>(
  entries: readonly Entry[],
  reporter: Pick<LookUpReporter, 'warn'>,
  convert: (entry: Entry) => Result[],
): Result[] {
  const problems: string[] = [];
  const results = entries.flatMap((entry) => {
    try {
      return convert(entry);
    } catch (error) {
      problems.push(messageOf(error));
      return [];
    }
  });
  if (problems.length === 0) return results;

  if (problems.length === entries.length) throw new Error(problems[0]);
  reporter.warn(`${problems.length} of ${entries.length} entries are skipped: ${problems[0]}`);
  return results;
}

/** Parses a weight. It returns undefined for a value that is missing, blank, negative or not a number. */
export function weightOf(value: unknown): number | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'string' && value.trim() === '') return undefined;

  const weight = Number(value);
  return weight >= 0 ? weight : undefined;
}

/** Returns a URL such as `http://10.0.0.7:8080` or `https://[::1]:8443`. */
export function instanceUrl(host: string, port: number, isSecure: boolean): string {
  const scheme = isSecure ? 'https' : 'http';
  const isBareIpv6 = host.includes(':') && !host.startsWith('[');
  const urlHost = isBareIpv6 ? `[${host}]` : host;
  return `${scheme}://${urlHost}:${port}`;
}
