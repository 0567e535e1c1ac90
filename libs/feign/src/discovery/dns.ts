import type { RecordWithTtl, SrvRecord } from 'node:dns';
import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cancellation } from '../async/cancellation.js';
import { codeOf } from '../http/errors.js';
import { list, type Resolved } from '../settings/kinds.js';
import { choice, flag, number, text } from '../settings/value-kinds.js';
import {
  instanceUrl,
  readEntries,
  type RegistryReader,
  type LookUpReporter,
  type ServiceInstance,
} from './instance.js';
import type { Registry } from './registry.js';

const settings = {
  /** The name servers' addresses, with or without ports, in place of the system's. */
  nameServers: list(text),
  /** `A`, `AAAA` or `SRV`. If unset, SRV for a name that starts with `_`; else A, then AAAA. */
  type: choice(['A', 'AAAA', 'SRV']),
  /** Added to each service's name. */
  suffix: text,
  /**
   * The port for address records, unless the name ends in `:port`.
   * @default `80`, or `443` if secure
   */
  port: number(1, 65_535),
  /**
   * Uses https, and checks certificates against the name.
   * @default false
   */
  secure: flag,
};

type DnsOptions = Resolved<typeof settings>;
type IpFamily = 4 | 6;

interface AddressRecord {
  readonly address: string;
  /** The time to live in seconds, if it is known. */
  readonly ttl?: number;
}

const QUERY_TIMEOUT_MS = 2000;
/** Once the addresses are known, a look-up waits at most this long for their time to live. */
const TTL_TIMEOUT_MS = 100;

/** Captures the two parts of `orders:8080`. */
const NAME_AND_PORT = /^(.+):(\d+)$/;
/** Matches `_http._tcp.` in `_http._tcp.orders.example.com`. */
const SRV_LABELS = /^(_[^.]*\.)+/;
/** Matches `localhost` and `orders.localhost`, with or without a final dot. */
const LOCALHOST = /(^|\.)localhost\.?$/;

/** A name without records has no instances. Any other failure is thrown again, so that the last list stays in use. */
function emptyIfNotFound(error: unknown): never[] {
  const code = codeOf(error);
  if (code === 'ENOTFOUND' || code === 'ENODATA') return [];
  throw error;
}

function familiesToTry(type: DnsOptions['type']): IpFamily[] {
  if (type === 'A') return [4];
  if (type === 'AAAA') return [6];
  return [4, 6];
}

function splitPort(service: string): { name: string; port?: number } {
  const match = NAME_AND_PORT.exec(service);
  if (!match) return { name: service };
  return { name: match[1]!, port: Number(match[2]) };
}

function addSuffix(name: string, suffix: string | undefined): string {
  if (!suffix) return name;
  return suffix.startsWith('.') ? name + suffix : `${name}.${suffix}`;
}

/** Reads SRV records for a name that starts with `_`, and address records for others, unless `type` says which. */
class DnsReader implements RegistryReader {
  readonly #resolver = new Resolver({ timeout: QUERY_TIMEOUT_MS, tries: 2 });

  constructor(
    private readonly options: DnsOptions,
    closing: Cancellation,
  ) {
    if (options.nameServers) this.#resolver.setServers(options.nameServers);
    closing.on(() => this.#resolver.cancel());
  }

  async instances(service: string, reporter: LookUpReporter): Promise<ServiceInstance[]> {
    const { type, suffix, secure } = this.options;
    const { name: shortName, port: portInName } = splitPort(service);
    const name = addSuffix(shortName, suffix);

    const usesSrv = type ? type === 'SRV' : name.startsWith('_');
    if (usesSrv) return this.#srvInstances(name, reporter);

    const defaultPort = secure ? 443 : 80;
    const port = portInName ?? this.options.port ?? defaultPort;
    return this.#instancesAt(name, port, name);
  }

  async #srvInstances(name: string, reporter: LookUpReporter): Promise<ServiceInstance[]> {
    const records = await this.#resolver.resolveSrv(name).catch(emptyIfNotFound);
    // A record with an empty target says that the service is not offered.
    const recordsWithTarget = records.filter((record) => record.name !== '');

    // DNS can be forged, so a certificate must name the domain that was looked up, and not the target of a record.
    const domain = name.replace(SRV_LABELS, '');
    const results = await Promise.allSettled(recordsWithTarget.map((record) => this.#targetInstances(record, domain)));

    return readEntries(results, reporter, (result) => {
      if (result.status === 'rejected') throw result.reason;
      return result.value;
    });
  }

  async #targetInstances(record: SrvRecord, certificateName: string): Promise<ServiceInstance[]> {
    const instances = await this.#instancesAt(record.name, record.port, certificateName);
    // In an SRV record, the weight 0 does not mean that the target gets no calls.
    const weight = record.weight || 1;
    return instances.map((instance) => ({ ...instance, weight, priority: record.priority }));
  }

  /** Returns one instance for each address of the name. */
  async #instancesAt(name: string, port: number, certificateName: string): Promise<ServiceInstance[]> {
    const { secure = false } = this.options;
    const host = secure ? `${certificateName}:${port}` : undefined;
    const records = await this.#findAddresses(name);
    return records.map(({ address, ttl }) => ({
      url: instanceUrl(address, port, secure),
      host,
      ttl: ttl === undefined ? undefined : ttl * 1000,
    }));
  }

  /** Returns the addresses of only one IP family, so that a host that has both is not counted twice. */
  async #findAddresses(name: string): Promise<AddressRecord[]> {
    if (isIP(name)) return [{ address: name }];

    const { type, nameServers } = this.options;
    for (const family of familiesToTry(type)) {
      const query = nameServers ? this.#queryNameServers(name, family) : this.#querySystem(name, family);
      const records = await query.catch(emptyIfNotFound);
      if (records.length > 0) return records;
    }
    return [];
  }

  #queryNameServers(name: string, family: IpFamily): Promise<RecordWithTtl[]> {
    if (family === 4) return this.#resolver.resolve4(name, { ttl: true });
    return this.#resolver.resolve6(name, { ttl: true });
  }

  /** The system's look-up knows the search domains, which short Kubernetes names need, but gives no time to live. */
  async #querySystem(name: string, family: IpFamily): Promise<AddressRecord[]> {
    const addresses = await lookup(name, { all: true, family });
    const ttl = await this.#findTtl(name, family);
    return addresses.map(({ address }) => ({ address, ttl }));
  }

  /** Returns undefined if the name servers cannot know the name, or if they fail or are slow. */
  async #findTtl(name: string, family: IpFamily): Promise<number | undefined> {
    const isFullName = name.includes('.') && !LOCALHOST.test(name);
    if (!isFullName) return undefined;

    const noRecords: RecordWithTtl[] = [];
    const query = this.#queryNameServers(name, family).catch(() => noRecords);
    const timeout = sleep(TTL_TIMEOUT_MS, noRecords, { ref: false });
    const records = await Promise.race([query, timeout]);
    return records[0]?.ttl;
  }
}

export const dns: Registry<typeof settings> = {
  settings,
  open: (options, _channel, closing) => new DnsReader(options, closing),
};
