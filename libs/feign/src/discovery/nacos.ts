import * as z from 'zod/mini';
import { instanceUrl, readEntries, type ServiceInstance } from './instance.js';
import { type NacosApi, NacosSession } from './nacos-api.js';
import type { nacosSettings } from './registry-settings.js';
import type { ListInstances, RegistryOptions } from './registry.js';
import {
  isTrue,
  metadataSchema,
  optionalTextSchema,
  parseResponse,
  parseWithSchema,
  portSchema,
  readWeightAndZone,
  toTextMetadata,
} from './response-schemas.js';

type NacosOptions = RegistryOptions<typeof nacosSettings>;

const entrySchema = z.object({
  instanceId: optionalTextSchema,
  ip: z.string().check(z.minLength(1)),
  port: portSchema,
  weight: z._default(z.coerce.number(), 1),
  healthy: z._default(z.unknown(), true),
  enabled: z._default(z.unknown(), true),
  clusterName: optionalTextSchema,
  metadata: metadataSchema,
});

const v1ResponseSchema = z.object({
  hosts: z.array(z.unknown()),
  cacheMillis: z.catch(z.optional(z.number().check(z.positive())), undefined),
});
const v3ResponseSchema = z.object({ data: z.array(z.unknown()) });

/** Without a `clusterName`, the v3 API lists only the cluster DEFAULT. This empty list of names makes it list all. */
const ALL_CLUSTERS = ',';

/** Returns one instance, or none if the entry is not meant to get calls. */
function toInstances(entry: unknown, ttl: number | undefined): ServiceInstance[] {
  const { instanceId, ip, port, weight, healthy, enabled, clusterName, metadata } = parseWithSchema(entry, entrySchema);

  // A weight of zero is how Nacos takes an instance out of traffic.
  const takesCalls = isTrue(healthy) && isTrue(enabled) && weight > 0;
  if (!takesCalls) return [];

  // The cluster is the zone, unless the metadata names a zone.
  const metadataWithZone = { zone: clusterName, ...metadata };
  // The weight that Nacos keeps wins over a weight in the metadata.
  const weightAndZone = readWeightAndZone({ ...metadataWithZone, weight });

  const instance = {
    url: instanceUrl(ip, port, isTrue(metadata?.secure)),
    id: instanceId ?? undefined,
    metadata: toTextMetadata(metadata),
    cluster: clusterName ?? undefined,
    ttl,
    ...weightAndZone,
  };
  return [instance];
}

/** Only the v1 API says for how many milliseconds its list is valid. */
async function fetchEntries(
  api: NacosApi,
  serviceName: string,
  options: NacosOptions,
): Promise<{ entries: unknown[]; ttl?: number }> {
  const description = 'the list of instances';
  const clusters = options.clusters?.join(',') || undefined;
  // `healthyOnly` is not sent. It would defeat the server's protect threshold, which marks all instances as healthy
  // when too few are.
  const serviceQuery = { serviceName, groupName: options.group, namespaceId: options.namespace };

  if (api.version === 'v1') {
    const query = { ...serviceQuery, clusters };
    const response = await api.send(description, '/v1/ns/instance/list', { query });
    const { hosts, cacheMillis } = parseResponse(response, v1ResponseSchema);
    return { entries: hosts, ttl: cacheMillis };
  }

  const query = { ...serviceQuery, clusterName: clusters ?? ALL_CLUSTERS };
  const response = await api.send(description, '/v3/client/ns/instance/list', { query });
  return { entries: parseResponse(response, v3ResponseSchema).data };
}

/** Lists instances through whichever version of the Nacos API a server has. */
export function createLister(options: NacosOptions): ListInstances {
  const session = new NacosSession(options);
  return (server, service, reporter) =>
    session.run(server, async (api) => {
      const { entries, ttl } = await fetchEntries(api, service, options);
      if (entries.length > 0) reporter.markServiceKnown();
      return readEntries(entries, reporter, (entry) => toInstances(entry, ttl));
    });
}
