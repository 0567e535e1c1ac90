import * as z from 'zod/mini';
import { percentEncode } from '../http/query.js';
import { instanceUrl, readEntries, type ServiceInstance } from './instance.js';
import { Refusal } from './registry-servers.js';
import type { eurekaSettings } from './registry-settings.js';
import type { Read, RegistryOptions } from './registry.js';
import { inForm, isTrue, metadata, optionalText, placement, port, readReply, textsOf } from './replies.js';

const switchedPort = z.union([
  z.object({ $: z.unknown(), '@enabled': z.unknown() }),
  z.transform((value: unknown) => ({ $: value, '@enabled': undefined })),
]);
const instance = z.object({
  instanceId: optionalText,
  hostName: optionalText,
  ipAddr: optionalText,
  status: z.string(),
  port: z.optional(switchedPort),
  securePort: z.optional(switchedPort),
  metadata,
  dataCenterInfo: z.nullish(z.object({ metadata })),
});
/** Eureka writes a list of one as that one. */
const many = <T>(item: z.ZodMiniType<T>) =>
  z.pipe(
    z.transform((value: unknown): unknown => [value ?? []].flat()),
    z.array(item),
  );
const application = z.object({ instance: many(z.looseObject({ vipAddress: optionalText })) });
const byAddress = z.object({ applications: z.object({ application: many(application) }) });

function toInstances(given: unknown, preferIpAddress = false): ServiceInstance[] {
  const { instanceId, hostName, ipAddr, status, securePort, dataCenterInfo, ...rest } = inForm(given, instance);
  if (status !== 'UP') return [];
  const host = preferIpAddress ? ipAddr || hostName : hostName || ipAddr;
  const isSecure = isTrue(securePort?.['@enabled']);
  const number = port.safeParse((isSecure ? securePort : rest.port)?.$).data;
  if (!host || !number) throw new Error('an instance has no host or no port');
  const zone = dataCenterInfo?.metadata?.['availability-zone'];
  const url = instanceUrl(host, number, isSecure);
  return [
    { url, id: instanceId ?? undefined, metadata: textsOf(rest.metadata), ...placement({ zone, ...rest.metadata }) },
  ];
}

type Entry = z.infer<typeof application>['instance'][number];

const WRONG_URL = "it answered 404 for vips/, so this is not Eureka's URL. That usually ends in /eureka";

/**
 * Finds instances by their VIP address in any letter case, as Spring does. The server compares by case, so this asks for
 * the usual spellings under `vips/`, and for the application of that name under `apps/`.
 */
export const reader =
  (options: RegistryOptions<typeof eurekaSettings>): Read =>
  async (server, service) => {
    const ask = (path: string, name: string) => server.ask(`/${path}/${percentEncode(name)}`, { basic: options });
    const [lower, upper] = [service.toLowerCase(), service.toUpperCase()];
    const byVip = await Promise.all([...new Set([service, lower, upper])].map((name) => ask('vips', name)));
    const byName = await ask('apps', upper);
    if (byName.status === 404 && byVip[0]!.status === 404) throw new Refusal(404, WRONG_URL);

    const ofVips = byVip.flatMap(({ json }) => byAddress.safeParse(json).data?.applications.application ?? []);
    const isAbsent = byName.status === 404 || (byName.status !== 200 && ofVips.length > 0);
    const ofName = isAbsent ? [] : readReply(byName, z.object({ application })).application.instance;
    const hasVip = ({ vipAddress }: Entry): boolean =>
      !!vipAddress
        ?.toLowerCase()
        .split(/\s*,\s*/)
        .includes(lower);
    let entries = [...ofVips.flatMap((each) => each.instance), ...ofName.filter(hasVip)];
    if (entries.length === 0) {
      const others = new Set(ofName.flatMap(({ vipAddress }) => vipAddress || []));
      if (others.size > 0)
        server.warn(
          `none has that VIP address, so Spring would call none. Those of the application ${upper} are called, with the address ${[...others].join(', ')}`,
        );
      entries = ofName;
    }
    if (entries.length === 0) return undefined;
    server.knowsService();
    const distinct = new Map(entries.map((entry) => [JSON.stringify([entry.app, entry.instanceId ?? entry]), entry]));
    return readEntries([...distinct.values()], server, (entry) => toInstances(entry, options.preferIpAddress));
  };
