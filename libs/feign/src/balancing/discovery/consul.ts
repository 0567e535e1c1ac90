import { z } from 'zod';
import { percentEncode } from '../../http/query.js';
import { text, token } from '../../settings/kinds.js';
import { instanceUrl } from '../instance.js';
import { httpRegistry, isTrue, metadata, placement, port, readReply } from './registry.js';

const settings = { token, datacenter: text, tag: text };

const reply = z.array(
  z.object({
    Node: z.object({ Address: z.string().nullish(), Meta: metadata }).nullish(),
    Service: z.object({
      Address: z.string().nullish(),
      Port: port,
      Meta: metadata,
      Tags: z.array(z.string()).nullish(),
      Weights: z.object({ Passing: z.unknown() }).nullish(),
    }),
    Checks: z.array(z.object({ Status: z.string() })).nullish(),
  }),
);

/** Reads `GET <url>/v1/health/service/<service>?passing=true`. */
export const consul = httpRegistry('Consul', settings, (options) => async (ask, service) => {
  const query = { passing: 'true', dc: options.datacenter, tag: options.tag };
  const question = { query, basic: options, headers: { 'X-Consul-Token': options.token } };
  const entries = readReply(await ask(`/v1/health/service/${percentEncode(service)}`, question), reply);
  return entries
    .filter(({ Checks }) => (Checks ?? []).every(({ Status }) => Status === 'passing'))
    .map(({ Node, Service }) => {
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
      return { url: instanceUrl(host, Service.Port, isTrue(data.secure)), ...placement(data) };
    });
});
