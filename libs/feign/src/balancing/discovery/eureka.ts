import { z } from 'zod';
import { percentEncode } from '../../http/query.js';
import { flag } from '../../settings/kinds.js';
import { instanceUrl } from '../instance.js';
import { httpRegistry, isTrue, metadata, placement, port, readReply } from './registry.js';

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
const reply = z.object({ application: z.object({ instance: z.union([z.array(instance), instance]).nullish() }) });

/** Reads `GET <url>/apps/<SERVICE>`. */
export const eureka = httpRegistry('Eureka', { preferIpAddress: flag }, (options) => async (ask, service) => {
  const response = await ask(`/apps/${percentEncode(service.toUpperCase())}`, { basic: options });
  if (response.status === 404) return [];
  const up = [readReply(response, reply).application.instance ?? []].flat().filter(({ status }) => status === 'UP');
  return up.map(({ hostName, ipAddr, securePort, dataCenterInfo, ...rest }) => {
    const host = options.preferIpAddress ? ipAddr || hostName : hostName || ipAddr;
    const isSecure = isTrue(securePort?.['@enabled']);
    const number = port.safeParse((isSecure ? securePort : rest.port)?.$).data;
    if (!host || !number) throw new Error('an instance has no host or no port');
    const zone = dataCenterInfo?.metadata?.['availability-zone'];
    return { url: instanceUrl(host, number, isSecure), ...placement({ zone, ...rest.metadata }) };
  });
});
