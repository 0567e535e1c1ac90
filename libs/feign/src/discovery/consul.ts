import * as z from 'zod/mini';
import { percentEncode } from '../http/query.js';
import { instanceUrl, readEntries, type ServiceInstance } from './instance.js';
import type { consulSettings } from './registry-settings.js';
import type { Read, RegistryOptions } from './registry.js';
import { inForm, isTrue, metadata, optionalText, placement, port, readReply, textsOf } from './replies.js';

const entry = z.object({
  Node: z.nullish(z.object({ Address: optionalText, Meta: metadata })),
  Service: z.object({
    ID: optionalText,
    Address: optionalText,
    Port: port,
    Meta: metadata,
    Tags: z.nullish(z.array(z.string())),
    Weights: z.nullish(z.object({ Passing: z.unknown() })),
  }),
  Checks: z.nullish(z.array(z.object({ Status: z.string() }))),
});

function toInstances(given: unknown): ServiceInstance[] {
  const { Node, Service, Checks } = inForm(given, entry);
  if (Checks?.some(({ Status }) => Status !== 'passing')) return [];
  const host = Service.Address || Node?.Address;
  if (!host) throw new Error('an instance has no address');
  // Spring Cloud Consul once registered its metadata as `key=value` tags.
  const tags = Object.fromEntries((Service.Tags ?? []).map((tag) => tag.split('=', 2) as [string, string]));
  const data: Record<string, unknown> = {
    zone: Node?.Meta?.zone,
    weight: Service.Weights?.Passing,
    ...tags,
    ...Service.Meta,
  };
  const url = instanceUrl(host, Service.Port, isTrue(data.secure));
  return [{ url, id: Service.ID ?? undefined, metadata: textsOf({ ...tags, ...Service.Meta }), ...placement(data) }];
}

/** Reads `GET <url>/v1/health/service/<service>?passing=true`. */
export const reader =
  (options: RegistryOptions<typeof consulSettings>): Read =>
  async (server, service) => {
    const query = { passing: 'true', dc: options.datacenter, ns: options.namespace, tag: options.tag };
    const question = { query, basic: options, headers: { 'X-Consul-Token': options.token } };
    const response = await server.ask(`/v1/health/service/${percentEncode(service)}`, question);
    if (isTrue(response.headers.get('x-consul-results-filtered-by-acls'))) {
      server.warn(
        "Consul's ACL hides some or all. Give feign.discovery.consul.token read access to the service and its nodes",
      );
    }
    return readEntries(readReply(response, z.array(z.unknown())), server, toInstances);
  };
