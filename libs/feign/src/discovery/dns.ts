import type { RecordWithTtl } from 'node:dns';
import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cancellation } from '../async/cancellation.js';
import { codeOf } from '../http/errors.js';
import { choice, flag, list, number, type Resolved, text } from '../settings/kinds.js';
import type { SideChannel } from '../transport/side-channel.js';
import { instanceUrl, readEntries, type RegistryReader, type ServiceInstance } from './instance.js';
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

const TTL_PATIENCE = 100;

/** A name without records has no instances; any other failure leaves the last list in use. */
function orNone(error: unknown): never[] {
  if (codeOf(error) === 'ENOTFOUND' || codeOf(error) === 'ENODATA') return [];
  throw error;
}

/** Reads SRV records for a name that starts with `_`, and address records for others, unless `type` says which. */
function open(options: Resolved<typeof settings>, _: SideChannel, closing: Cancellation): RegistryReader {
  const { nameServers, type, suffix, secure = false } = options;
  const resolver = new Resolver({ timeout: 2000, tries: 2 });
  if (nameServers) resolver.setServers(nameServers);
  closing.on(() => resolver.cancel());

  function records(name: string, family: number): Promise<RecordWithTtl[]> {
    return family === 4 ? resolver.resolve4(name, { ttl: true }) : resolver.resolve6(name, { ttl: true });
  }

  /** The system's look-up knows the search domains, which short Kubernetes names need, but gives no time to live. */
  async function systemRecords(name: string, family: number): Promise<{ address: string; ttl?: number }[]> {
    const found = await lookup(name, { all: true, family });
    const isFull = name.includes('.') && !/(^|\.)localhost\.?$/.test(name);
    const asking = isFull ? records(name, family).catch(() => []) : [];
    const [first] = await Promise.race([asking, sleep(TTL_PATIENCE, [], { ref: false })]);
    return found.map(({ address }) => ({ address, ttl: first?.ttl }));
  }

  async function addresses(name: string): Promise<{ address: string; ttl?: number }[]> {
    if (isIP(name)) return [{ address: name }];
    for (const family of type === 'A' ? [4] : type === 'AAAA' ? [6] : [4, 6]) {
      const found = await (nameServers ? records : systemRecords)(name, family).catch(orNone);
      // A host with both kinds of address is still one instance.
      if (found.length > 0) return found;
    }
    return [];
  }

  /** @param domain What the certificate must name. DNS can be forged, so an SRV record's target is not trusted. */
  async function instancesAt(name: string, port: number, domain: string): Promise<ServiceInstance[]> {
    const host = secure ? `${domain}:${port}` : undefined;
    return (await addresses(name)).map(({ address, ttl }) => ({
      url: instanceUrl(address, port, secure),
      host,
      ttl: ttl && ttl * 1000,
    }));
  }

  return {
    async instances(service, remarks) {
      const [, short = service, port] = /^(.+):(\d+)$/.exec(service) ?? [];
      const name = suffix ? `${short}.${suffix.replace(/^\./, '')}` : short;
      if (type !== 'SRV' && (type || !name.startsWith('_'))) {
        return instancesAt(name, Number(port ?? options.port ?? (secure ? 443 : 80)), name);
      }
      const domain = name.replace(/^(_[^.]*\.)+/, '');
      const targets = (await resolver.resolveSrv(name).catch(orNone)).filter((record) => record.name !== '');
      const lookups = targets.map(async ({ name: target, port, weight, priority }) =>
        (await instancesAt(target, port, domain)).map((each) => ({ ...each, weight: weight || 1, priority })),
      );
      return readEntries(await Promise.allSettled(lookups), remarks, (result) => {
        if (result.status === 'rejected') throw result.reason;
        return result.value;
      });
    },
  };
}

export const dns: Registry<typeof settings> = { settings, open };
