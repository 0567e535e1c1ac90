import { z } from 'zod';
import { percentEncode } from '../../http/query.js';
import { instanceUrl, readEntries, type ServiceInstance } from '../instance.js';
import type { eurekaSettings } from './registry-settings.js';
import type { Read, RegistryOptions } from './registry.js';
import { inForm, isTrue, metadata, placement, port, readReply } from './replies.js';

const switchedPort = z.union([
  z.object({ $: z.unknown(), '@enabled': z.unknown() }),
  z.unknown().transform((value) => ({ $: value, '@enabled': undefined })),
]);
const instance = z.object({
  hostName: z.string().nullish(),
  ipAddr: z.string().nullish(),
  status: z.string(),
  port: switchedPort.optional(),
  securePort: switchedPort.optional(),
  metadata,
  dataCenterInfo: z.object({ metadata }).nullish(),
});
/** Eureka writes a list of one as that one. */
const many = <T>(item: z.ZodType<T>) => z.preprocess((value) => [value ?? []].flat(), z.array(item));
const application = z.object({ instance: many(z.looseObject({ vipAddress: z.string().nullish() })) });
const byAddress = z.object({ applications: z.object({ application: many(application) }) });

function toInstances(given: unknown, preferIpAddress = false): ServiceInstance[] {
  const { hostName, ipAddr, status, securePort, dataCenterInfo, ...rest } = inForm(given, instance);
  if (status !== 'UP') return [];
  const host = preferIpAddress ? ipAddr || hostName : hostName || ipAddr;
  const isSecure = isTrue(securePort?.['@enabled']);
  const number = port.safeParse((isSecure ? securePort : rest.port)?.$).data;
  if (!host || !number) throw new Error('an instance has no host or no port');
  const zone = dataCenterInfo?.metadata?.['availability-zone'];
  return [{ url: instanceUrl(host, number, isSecure), ...placement({ zone, ...rest.metadata }) }];
}

/** Reads `GET <url>/vips/<service>`, since Spring finds instances by VIP address; and else `<url>/apps/<SERVICE>`. */
export const reader =
  (options: RegistryOptions<typeof eurekaSettings>): Read =>
  async (server, service) => {
    const { json } = await server.ask(`/vips/${percentEncode(service)}`, { basic: options });
    let entries = byAddress.safeParse(json).data?.applications.application.flatMap((each) => each.instance) ?? [];
    if (entries.length === 0) {
      const response = await server.ask(`/apps/${percentEncode(service.toUpperCase())}`, { basic: options });
      if (response.status === 404) return undefined;
      const all = readReply(response, z.object({ application })).application.instance;
      // The server compares addresses by their case, and Spring does not.
      const own = all.filter(({ vipAddress }) => vipAddress?.toLowerCase().split(',').includes(service.toLowerCase()));
      entries = own.length > 0 ? own : all;
    }
    return readEntries(entries, server, (entry) => toInstances(entry, options.preferIpAddress));
  };
