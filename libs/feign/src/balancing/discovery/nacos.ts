import { z } from 'zod';
import { list, text } from '../../settings/kinds.js';
import { instanceUrl } from '../instance.js';
import { type Ask, httpRegistry, isTrue, metadata, placement, port, readReply } from './registry.js';

const settings = { namespace: text, group: text, clusters: list(text) };

const login = z.object({ accessToken: z.string().min(1), tokenTtl: z.coerce.number().catch(60) });
const reply = z.object({
  hosts: z.array(
    z.object({
      ip: z.string().min(1),
      port,
      weight: z.coerce.number().default(1),
      healthy: z.unknown().default(true),
      enabled: z.unknown().default(true),
      clusterName: z.string().nullish(),
      metadata,
    }),
  ),
});

/** Reads `GET <url>/nacos/v1/ns/instance/list`, after a login if there is a username. */
export const nacos = httpRegistry('Nacos', settings, (options) => {
  const { username, password = '' } = options;
  let session: { token: string; renewAt: number } | undefined;

  async function accessToken(ask: Ask): Promise<string | undefined> {
    if (username === undefined) return undefined;
    if (session && performance.now() < session.renewAt) return session.token;
    const response = await ask('/nacos/v1/auth/login', { form: { username, password } });
    const { accessToken: token, tokenTtl } = readReply(response, login);
    session = { token, renewAt: performance.now() + tokenTtl * 900 };
    return token;
  }

  return async (ask, serviceName) => {
    const query = {
      serviceName,
      groupName: options.group,
      namespaceId: options.namespace,
      clusters: options.clusters?.join(','),
      healthyOnly: 'true',
      accessToken: await accessToken(ask),
    };
    const response = await ask('/nacos/v1/ns/instance/list', { query });
    if (response.status === 401 || response.status === 403) session = undefined;
    // A weight of zero is how Nacos takes an instance out of traffic.
    return readReply(response, reply)
      .hosts.filter(({ healthy, enabled, weight }) => isTrue(healthy) && isTrue(enabled) && weight > 0)
      .map((host) => ({
        url: instanceUrl(host.ip, host.port, isTrue(host.metadata?.secure)),
        ...placement({ zone: host.clusterName, ...host.metadata, weight: host.weight }),
      }));
  };
});
