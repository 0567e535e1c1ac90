import * as z from 'zod/mini';
import { instanceUrl, readEntries, type ServiceInstance } from './instance.js';
import { nacosSession } from './nacos-api.js';
import type { nacosSettings } from './registry-settings.js';
import type { Read, RegistryOptions } from './registry.js';
import { inForm, isTrue, metadata, optionalText, placement, port, readReply, textsOf } from './replies.js';

const host = z.object({
  instanceId: optionalText,
  ip: z.string().check(z.minLength(1)),
  port,
  weight: z._default(z.coerce.number(), 1),
  healthy: z._default(z.unknown(), true),
  enabled: z._default(z.unknown(), true),
  clusterName: optionalText,
  metadata,
});

const VERSIONS = {
  v1: {
    list: '/v1/ns/instance/list',
    clusters: (names?: string) => ({ clusters: names }),
    reply: z.object({
      hosts: z.array(z.unknown()),
      cacheMillis: z.catch(z.optional(z.number().check(z.positive())), undefined),
    }),
  },
  v3: {
    list: '/v3/client/ns/instance/list',
    // Without a name it lists only the cluster DEFAULT, and with an empty list of names all.
    clusters: (names = ',') => ({ clusterName: names }),
    reply: z.pipe(
      z.object({ data: z.array(z.unknown()) }),
      z.transform(({ data }) => ({ hosts: data, cacheMillis: undefined })),
    ),
  },
};

function toInstances(given: unknown, ttl: number | undefined): ServiceInstance[] {
  const { instanceId, ip, port, weight, healthy, enabled, clusterName, metadata } = inForm(given, host);
  // A weight of zero is how Nacos takes an instance out of traffic.
  if (!isTrue(healthy) || !isTrue(enabled) || !(weight > 0)) return [];
  return [
    {
      url: instanceUrl(ip, port, isTrue(metadata?.secure)),
      id: instanceId ?? undefined,
      metadata: textsOf(metadata),
      cluster: clusterName ?? undefined,
      ttl,
      ...placement({ zone: clusterName, ...metadata, weight }),
    },
  ];
}

/** Reads a service's instances. */
export const reader = (options: RegistryOptions<typeof nacosSettings>): Read => {
  const session = nacosSession(options);
  return (server, serviceName) =>
    session(server, async (api) => {
      const version = VERSIONS[api.version];
      // `healthyOnly` would defeat the server's protect threshold, which marks all as healthy when too few are.
      const query = {
        serviceName,
        groupName: options.group,
        namespaceId: options.namespace,
        ...version.clusters(options.clusters?.join(',') || undefined),
      };
      const answer = await api.ask('the list of instances', version.list, { query });
      const { hosts, cacheMillis } = readReply<{ hosts: unknown[]; cacheMillis?: number }>(answer, version.reply);
      return readEntries(hosts, server, (each) => toInstances(each, cacheMillis));
    });
};
