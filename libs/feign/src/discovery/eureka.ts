import * as z from 'zod/mini';
import { percentEncode } from '../http/query.js';
import { instanceUrl, readEntries, type LookUpReporter, type ServiceInstance } from './instance.js';
import { type RegistryResponse, UnexpectedStatusError } from './registry-response.js';
import type { eurekaSettings } from './registry-settings.js';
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

type EurekaOptions = RegistryOptions<typeof eurekaSettings>;

/** Eureka writes a port as `{ "$": 8080, "@enabled": "true" }`. A bare value is given the same form. */
const eurekaPortSchema = z.union([
  z.object({ $: z.unknown(), '@enabled': z.unknown() }),
  z.transform((value: unknown) => ({ $: value, '@enabled': undefined })),
]);

const instanceSchema = z.object({
  instanceId: optionalTextSchema,
  hostName: optionalTextSchema,
  ipAddr: optionalTextSchema,
  status: z.string(),
  port: z.optional(eurekaPortSchema),
  securePort: z.optional(eurekaPortSchema),
  metadata: metadataSchema,
  dataCenterInfo: z.nullish(z.object({ metadata: metadataSchema })),
});

/** Eureka writes a list of one item as that item alone, and may leave an empty list out. */
function toList(value: unknown): unknown {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

function listSchema<T>(itemSchema: z.ZodMiniType<T>) {
  return z.pipe(z.transform(toList), listOf(itemSchema));
}

/** An entry is checked against `instanceSchema` only later, so that a bad one does not spoil the others. */
const entrySchema = z.looseObject({ vipAddress: optionalTextSchema });
const applicationSchema = z.object({ instance: listSchema(entrySchema) });
const appResponseSchema = z.object({ application: applicationSchema });
const vipResponseSchema = z.object({ applications: z.object({ application: listSchema(applicationSchema) }) });

type Entry = z.infer<typeof entrySchema>;
type Application = z.infer<typeof applicationSchema>;

const WRONG_URL_MESSAGE = "it answered 404 for vips/, so this is not Eureka's URL. That usually ends in /eureka";

/** Returns one instance, or none if the entry is not UP. */
function toInstances(entry: Entry, { preferIpAddress }: EurekaOptions): ServiceInstance[] {
  const fields = parseWithSchema(entry, instanceSchema);
  if (fields.status !== 'UP') return [];

  const { hostName, ipAddr, metadata } = fields;
  const host = preferIpAddress ? ipAddr || hostName : hostName || ipAddr;
  const isSecure = isTrue(fields.securePort?.['@enabled']);
  const portField = isSecure ? fields.securePort : fields.port;
  const port = portSchema.safeParse(portField?.$).data;
  if (!host || !port) throw new Error('an instance has no host or no port');

  // The data center's zone applies unless the instance's own metadata names a zone.
  const dataCenterZone = fields.dataCenterInfo?.metadata?.['availability-zone'];
  const instance = {
    url: instanceUrl(host, port, isSecure),
    id: fields.instanceId ?? undefined,
    metadata: toTextMetadata(metadata),
    ...readWeightAndZone({ zone: dataCenterZone, ...metadata }),
  };
  return [instance];
}

/** An entry may have several VIP addresses, separated by commas. They are compared in any letter case. */
function hasVipAddress(entry: Entry, service: string): boolean {
  const addresses = entry.vipAddress?.toLowerCase().split(',') ?? [];
  const wantedAddress = service.toLowerCase();
  return addresses.some((address) => address.trim() === wantedAddress);
}

/** Reads a response from `vips/`. One that cannot be read counts as empty. */
function readVipResponse(response: RegistryResponse): Application[] {
  const body = vipResponseSchema.safeParse(response.json()).data;
  return body?.applications.application ?? [];
}

function isServerFailure({ status }: RegistryResponse): boolean {
  return status >= 500 || status === 429;
}

/** Reads the response from `apps/`. An error status there does not matter if `vips/` has found something. */
function readAppResponse(response: RegistryResponse, vipApplications: readonly Application[]): Entry[] {
  if (response.status === 404) return [];
  if (response.status !== 200 && vipApplications.length > 0) return [];
  return parseResponse(response, appResponseSchema).application.instance;
}

function warnOfOtherVipAddresses(appEntries: readonly Entry[], appName: string, reporter: LookUpReporter): void {
  const addresses = new Set<string>();
  for (const { vipAddress } of appEntries) {
    if (vipAddress) addresses.add(vipAddress);
  }
  if (addresses.size === 0) return;

  reporter.warn(
    'none has that VIP address, so Spring would call none. ' +
      `Those of the application ${appName} are called, with the address ${[...addresses].join(', ')}`,
  );
}

/** The same instance is usually in several responses. An entry without an id is compared by its whole content. */
function withoutDuplicates(entries: readonly Entry[]): Entry[] {
  const entriesByIdentity = new Map<string, Entry>();
  for (const entry of entries) {
    const identity = JSON.stringify([entry.app, entry.instanceId ?? entry]);
    entriesByIdentity.set(identity, entry);
  }
  return [...entriesByIdentity.values()];
}

/**
 * Lists instances by their VIP address in any letter case, as Spring does. The server is case-sensitive, so this
 * requests the usual spellings under `vips/`, and also the application of that name under `apps/`.
 */
export function createLister(options: EurekaOptions): ListInstances {
  return async (server, service, reporter) => {
    function get(collection: 'vips' | 'apps', name: string): Promise<RegistryResponse> {
      return server.send(`/${collection}/${percentEncode(name)}`, { basic: options });
    }

    const appName = service.toUpperCase();
    const spellings = new Set([service, service.toLowerCase(), appName]);
    const vipResponses = await Promise.all([...spellings].map((spelling) => get('vips', spelling)));
    const appResponse = await get('apps', appName);
    // Eureka knows the path `vips/` even for an unknown service, so a 404 there too means that the URL is wrong.
    const isWrongUrl = appResponse.status === 404 && vipResponses[0]!.status === 404;
    if (isWrongUrl) throw new UnexpectedStatusError(404, WRONG_URL_MESSAGE);

    const vipApplications = vipResponses.flatMap(readVipResponse);
    const vipEntries = vipApplications.flatMap((application) => application.instance);
    const appEntries = readAppResponse(appResponse, vipApplications);

    let entries = [...vipEntries, ...appEntries.filter((entry) => hasVipAddress(entry, service))];
    if (entries.length === 0) {
      // The instances may be missing only because `vips/` has failed.
      const failedResponse = vipResponses.find(isServerFailure);
      if (failedResponse) throw new UnexpectedStatusError(failedResponse.status);

      // No instance has the VIP address, so all instances of the application are used.
      warnOfOtherVipAddresses(appEntries, appName, reporter);
      entries = appEntries;
    }
    if (entries.length === 0) return undefined;

    reporter.markServiceKnown();
    return readEntries(withoutDuplicates(entries), reporter, (entry) => toInstances(entry, options));
  };
}
