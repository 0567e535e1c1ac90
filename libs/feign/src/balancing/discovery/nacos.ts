import { z } from 'zod';
import type { Endpoint } from '../../http/endpoint.js';
import { instanceUrl, readEntries, type ServiceInstance } from '../instance.js';
import type { nacosSettings } from './registry-settings.js';
import type { Read, RegistryOptions, RegistryServer } from './registry.js';
import { inForm, isTrue, metadata, placement, port, readReply, Refusal } from './replies.js';

const login = z.object({ accessToken: z.string().min(1), tokenTtl: z.coerce.number().catch(60) });
const host = z.object({
  ip: z.string().min(1),
  port,
  weight: z.coerce.number().default(1),
  healthy: z.unknown().default(true),
  enabled: z.unknown().default(true),
  clusterName: z.string().nullish(),
  metadata,
});

const VERSIONS = {
  v1: {
    login: '/v1/auth/login',
    list: '/v1/ns/instance/list',
    clusters: 'clusters',
    reply: z.object({ hosts: z.array(z.unknown()), cacheMillis: z.number().positive().optional().catch(undefined) }),
  },
  v3: {
    login: '/v3/auth/user/login',
    list: '/v3/client/ns/instance/list',
    clusters: 'clusterName',
    reply: z.object({ data: z.array(z.unknown()) }).transform(({ data }) => ({ hosts: data, cacheMillis: undefined })),
  },
};

/** Where a server has its API: under `/nacos`, or under the URL's own path. */
interface Api {
  readonly context: string;
  readonly version: keyof typeof VERSIONS;
}

function toInstances(given: unknown, ttl: number | undefined): ServiceInstance[] {
  const { ip, port, weight, healthy, enabled, clusterName, metadata } = inForm(given, host);
  // A weight of zero is how Nacos takes an instance out of traffic.
  if (!isTrue(healthy) || !isTrue(enabled) || !(weight > 0)) return [];
  return [
    {
      url: instanceUrl(ip, port, isTrue(metadata?.secure)),
      ttl,
      ...placement({ zone: clusterName, ...metadata, weight }),
    },
  ];
}

/** Reads a service's instances, after a login if there is a username. It finds out which API each server has. */
export const reader = (options: RegistryOptions<typeof nacosSettings>): Read => {
  const { username, password = '', apiVersion } = options;
  const found = new Map<Endpoint, Api>();
  let session: { token: string; renewAt: number } | undefined;

  async function accessToken({ ask }: RegistryServer, { context, version }: Api): Promise<string | undefined> {
    if (username === undefined) return undefined;
    if (session && performance.now() < session.renewAt) return session.token;
    const response = await ask(context + VERSIONS[version].login, { form: { username, password } });
    const { accessToken: token, tokenTtl } = readReply(response, login);
    session = { token, renewAt: performance.now() + tokenTtl * 900 };
    return token;
  }

  async function read(server: RegistryServer, api: Api, serviceName: string): Promise<ServiceInstance[]> {
    const version = VERSIONS[api.version];
    const token = await accessToken(server, api);
    const query = {
      serviceName,
      groupName: options.group,
      namespaceId: options.namespace,
      [version.clusters]: options.clusters?.join(','),
      healthyOnly: 'true',
      accessToken: token,
    };
    const response = await server.ask(api.context + version.list, { query, headers: { accessToken: token } });
    if (response.status === 401 || response.status === 403) session = undefined;
    const { hosts, cacheMillis } = readReply<{ hosts: unknown[]; cacheMillis?: number }>(response, version.reply);
    return readEntries(hosts, server, (each) => toInstances(each, cacheMillis));
  }

  return async (server, service) => {
    const known = found.get(server.endpoint);
    const contexts = /\/nacos\/?$/.test(server.endpoint.path) ? ['/nacos'] : ['/nacos', ''];
    const versions = apiVersion ? [apiVersion] : (['v1', 'v3'] as const);
    const refusals: Refusal[] = [];
    for (const api of known
      ? [known]
      : contexts.flatMap((context) => versions.map((version) => ({ context, version })))) {
      try {
        const instances = await read(server, api, service);
        found.set(server.endpoint, api);
        return instances;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusals.push(error);
      }
    }
    // The server may have been upgraded.
    found.delete(server.endpoint);
    throw refusals.find(({ status }) => status !== 404) ?? refusals[0]!;
  };
};
