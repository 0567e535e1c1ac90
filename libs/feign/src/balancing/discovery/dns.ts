import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import type { Cancellation } from '../../call/cancellation.js';
import { codeOf } from '../../http/errors.js';
import { choice, flag, list, number, type Resolved, text } from '../../settings/kinds.js';
import type { SideChannel } from '../../transport/side-channel.js';
import { type Discovery, instanceUrl, type ServiceInstance } from '../instance.js';
import type { Registry } from './registry.js';

const settings = {
  nameServers: list(text),
  type: choice(['A', 'AAAA', 'SRV']),
  suffix: text,
  port: number(1, 65_535),
  secure: flag,
};

/** A name without records has no instances; any other failure leaves the last list in use. */
function orNone(error: unknown): never[] {
  if (codeOf(error) === 'ENOTFOUND' || codeOf(error) === 'ENODATA') return [];
  throw error;
}

/** Reads SRV records for a name that starts with `_`, and address records for others, unless `type` says which. */
function open(options: Resolved<typeof settings>, _: SideChannel, closing: Cancellation): Discovery {
  const { nameServers, type, suffix, secure = false } = options;
  const resolver = new Resolver({ timeout: 2000, tries: 2 });
  if (nameServers) resolver.setServers(nameServers);
  closing.on(() => resolver.cancel());

  async function addresses(name: string): Promise<string[]> {
    if (isIP(name)) return [name];
    const families = type === 'A' ? [4] : type === 'AAAA' ? [6] : [4, 6];
    for (const family of families) {
      // The system's look-up knows the search domains, which short Kubernetes names need.
      const found = nameServers
        ? await (family === 4 ? resolver.resolve4(name) : resolver.resolve6(name)).catch(orNone)
        : (await lookup(name, { all: true, family }).catch(orNone)).map(({ address }) => address);
      // A host with both kinds of address is still one instance.
      if (found.length > 0) return found;
    }
    return [];
  }

  async function instancesAt(name: string, port: number, weight?: number): Promise<ServiceInstance[]> {
    const host = secure ? `${name}:${port}` : undefined;
    return (await addresses(name)).map((address) => ({ url: instanceUrl(address, port, secure), weight, host }));
  }

  return {
    async instances(service) {
      const [, short = service, port] = /^(.+):(\d+)$/.exec(service) ?? [];
      const name = suffix ? `${short}.${suffix.replace(/^\./, '')}` : short;
      if (type !== 'SRV' && (type || !name.startsWith('_'))) {
        return instancesAt(name, Number(port ?? options.port ?? (secure ? 443 : 80)));
      }
      const records = (await resolver.resolveSrv(name).catch(orNone)).filter((record) => record.name !== '');
      const priority = Math.min(...records.map((record) => record.priority));
      const first = records.filter((record) => record.priority === priority);
      return (await Promise.all(first.map((each) => instancesAt(each.name, each.port, each.weight || 1)))).flat();
    },
  };
}

export const dns: Registry<typeof settings> = { settings, open };
