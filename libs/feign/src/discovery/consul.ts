import * as z from 'zod/mini';
import { percentEncode } from '../http/query.js';
import { instanceUrl, readEntries, type ServiceInstance } from './instance.js';
import type { consulSettings } from './registry-settings.js';
import type { ListInstances, RegistryOptions } from './registry.js';
import {
  isTrue,
  listOf,
  metadataSchema,
  optionalTextSchema,
  parseResponse,
  parseWithSchema,
  portSchema,
  readWeightAndZone,
  toTextMetadata,
} from './response-schemas.js';

const entrySchema = z.object({
  Node: z.nullish(z.object({ Address: optionalTextSchema, Meta: metadataSchema })),
  Service: z.object({
    ID: optionalTextSchema,
    Address: optionalTextSchema,
    Port: portSchema,
    Meta: metadataSchema,
    Tags: z.nullish(listOf(z.string())),
    Weights: z.nullish(z.object({ Passing: z.unknown() })),
  }),
  Checks: z.nullish(listOf(z.object({ Status: z.string() }))),
});

/**
 * Older releases of Spring Cloud Consul register their metadata as `key=value` tags. As in Spring, a value may contain
 * `=`, and a tag without one is its own value.
 */
function parseTags(tags: readonly string[]): Record<string, string> {
  const pairs = tags.map((tag): [string, string] => {
    const separator = tag.indexOf('=');
    if (separator < 0) return [tag, tag];
    return [tag.slice(0, separator), tag.slice(separator + 1)];
  });
  return Object.fromEntries(pairs);
}

/** Returns one instance, or none if a health check of the entry is not passing. */
function toInstances(entry: unknown): ServiceInstance[] {
  const { Node: node, Service: service, Checks: checks } = parseWithSchema(entry, entrySchema);
  if (checks?.some((check) => check.Status !== 'passing')) return [];

  const host = service.Address || node?.Address;
  if (!host) throw new Error('an instance has no address');

  const tags = service.Tags ?? [];
  const metadata: Record<string, unknown> = { ...parseTags(tags), ...service.Meta };
  // A bare tag such as `zone` names no zone, so it must not hide the node's.
  const tagsWithValues = parseTags(tags.filter((tag) => tag.includes('=')));
  const defaults = { zone: node?.Meta?.zone, weight: service.Weights?.Passing };
  const instance = {
    url: instanceUrl(host, service.Port, isTrue(metadata.secure)),
    id: service.ID ?? undefined,
    metadata: toTextMetadata(metadata),
    ...readWeightAndZone({ ...defaults, ...tagsWithValues, ...service.Meta }),
  };
  return [instance];
}

/** Lists instances with `GET <url>/v1/health/service/<service>?passing=true`. */
export function createLister(options: RegistryOptions<typeof consulSettings>): ListInstances {
  return async (server, service, reporter) => {
    const response = await server.send(`/v1/health/service/${percentEncode(service)}`, {
      query: { passing: 'true', dc: options.datacenter, ns: options.namespace, tag: options.tag },
      basic: options,
      headers: { 'X-Consul-Token': options.token },
    });

    if (isTrue(response.headers.get('x-consul-results-filtered-by-acls'))) {
      reporter.warn(
        "Consul's ACL hides some or all. Give feign.discovery.consul.token read access to the service and its nodes",
      );
    }

    const entries = parseResponse(response, z.array(z.unknown()));
    return readEntries(entries, reporter, toInstances);
  };
}
