import { z } from 'zod';
import type { Endpoint } from '../../http/endpoint.js';
import { MASK } from '../../http/redactor.js';
import type { SideChannel } from '../../transport/side-channel.js';
import { instanceUrl, readEntries, type ServiceInstance } from '../instance.js';
import type { nacosSettings } from './registry-settings.js';
import type { Read, RegistryOptions, RegistryServer } from './registry.js';
import { inForm, isTrue, metadata, placement, port, readReply, Refusal, textsOf } from './replies.js';

const login = z.object({ accessToken: z.string().min(1), tokenTtl: z.coerce.number().catch(60) });
const host = z.object({
  instanceId: z.string().nullish(),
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
    clusters: (names?: string) => ({ clusters: names }),
    reply: z.object({ hosts: z.array(z.unknown()), cacheMillis: z.number().positive().optional().catch(undefined) }),
  },
  v3: {
    login: '/v3/auth/user/login',
    list: '/v3/client/ns/instance/list',
    // Without a name it lists only the cluster DEFAULT, and with an empty list of names all.
    clusters: (names = ',') => ({ clusterName: names }),
    reply: z.object({ data: z.array(z.unknown()) }).transform(({ data }) => ({ hosts: data, cacheMillis: undefined })),
  },
};

/** Where a server has its API: under `/nacos`, or under the URL's own path. */
interface Api {
  readonly context: string;
  readonly version: keyof typeof VERSIONS;
}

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

/** How long a login that was refused is not tried again, as long as the server answers without a token. */
const WITHOUT_LOGIN = 300_000;

/** The status and the server's own words, unless those are a web page. */
function answerOf({ status, json, text }: Awaited<ReturnType<SideChannel>>, secrets: (string | undefined)[]): string {
  const { message = text } = Object(json) as { message?: unknown };
  const words = typeof message === 'string' && !message.startsWith('<') ? message.trim() : '';
  const masked = secrets.reduce((rest: string, secret) => (secret ? rest.replaceAll(secret, MASK) : rest), words);
  return `answered ${status}${masked && ` (${masked.slice(0, 200)})`}`;
}

/** Reads a service's instances, after a login if there is a username. It finds out which API each server has. */
export const reader = (options: RegistryOptions<typeof nacosSettings>): Read => {
  const { username, password = '', apiVersion } = options;
  const found = new Map<Endpoint, Api>();
  let session: { token?: string; refusal?: string; renewAt: number } | undefined;

  /** A server whose authentication is off refuses the login, and answers without a token. */
  async function logIn({ ask }: RegistryServer, { context, version }: Api): Promise<typeof session> {
    if (username === undefined) return undefined;
    if (session && performance.now() < session.renewAt) return session;
    const response = await ask(context + VERSIONS[version].login, { form: { username, password } });
    if (response.status !== 200) {
      const refusal = `the login as '${username}' ${answerOf(response, [password])}`;
      return { refusal, renewAt: performance.now() + WITHOUT_LOGIN };
    }
    const { accessToken: token, tokenTtl } = readReply(response, login);
    return (session = { token, renewAt: performance.now() + tokenTtl * 900 });
  }

  async function read(server: RegistryServer, api: Api, serviceName: string): Promise<ServiceInstance[]> {
    const version = VERSIONS[api.version];
    const own = await logIn(server, api);
    // `healthyOnly` would defeat the server's protect threshold, which marks all as healthy when too few are.
    const query = {
      serviceName,
      groupName: options.group,
      namespaceId: options.namespace,
      ...version.clusters(options.clusters?.join(',') || undefined),
    };
    const response = await server.ask(api.context + version.list, { query, headers: { accessToken: own?.token } });
    if (response.status === 200) session = own;
    else {
      if (response.status === 401 || response.status === 403) session = undefined;
      const listing = `the list of instances ${answerOf(response, [password, own?.token])}`;
      throw new Refusal(response.status, own?.refusal ? `${own.refusal}, and without a token ${listing}` : listing);
    }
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
    throw (
      refusals.find(({ status }) => status !== 404 && status !== 410) ??
      refusals.find(({ status }) => status === 410) ??
      refusals[0]!
    );
  };
};
