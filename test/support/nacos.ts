import { createHash } from 'node:crypto';
import { type Handler, json, reply, type Seen, serve } from './server.js';

export interface NacosInstance {
  serviceName: string;
  port: number;
  ip?: string;
  groupName?: string;
  namespaceId?: string;
  clusterName?: string;
  weight?: number;
  healthy?: boolean;
  enabled?: boolean;
  metadata?: Record<string, string>;
}

const DEFAULTS = {
  ip: '127.0.0.1',
  groupName: 'DEFAULT_GROUP',
  namespaceId: 'public',
  clusterName: 'DEFAULT',
  weight: 1,
  healthy: true,
  enabled: true,
  metadata: {},
};
const TOKEN = 'the-token';

type Values = Partial<Record<string, string>>;

const text = (body: string, status = 200, headers = {}): Handler =>
  reply(status, body, { 'Content-Type': 'text/plain;charset=UTF-8', ...headers });
const coded = (data: unknown, code = 0, message = 'success'): Handler => json({ code, message, data });
const bootError = (status: number, message: string): Handler => json({ timestamp: 0, status, message }, status);
const keyOf = (instance: object): string => {
  const { serviceName, ip, port, groupName, namespaceId, clusterName } = {
    ...DEFAULTS,
    ...instance,
  } as Required<NacosInstance>;
  return [serviceName, ip, port, groupName, namespaceId, clusterName].join();
};

/** Answers as standalone Nacos 2.5.1 and 3.0.3 were recorded to. No Nacos server is packaged, so tests cannot run one. */
export class Nacos {
  instances: NacosInstance[] = [];
  /** By `namespace/group/dataId`, with an empty namespace for the public one. */
  settings: Record<string, string> = {};
  /** For how many more requests the settings are being written. */
  busyFor = 0;
  /** Passwords by user. Without any, authentication is off. */
  users: Record<string, string> = {};
  protectThreshold = 0;
  isV1Off = false;

  constructor(readonly release: '2.5.1' | '3.0.3') {}

  readonly handler: Handler = (response, request, count) => this.#answer(request)(response, request, count);

  #answer({ method, url, text: form, headers }: Seen): Handler {
    const { pathname, searchParams } = new URL(url, 'http://nacos');
    const values: Values = Object.fromEntries([...searchParams, ...new URLSearchParams(form)]);
    const [, api, route] = /^\/nacos\/(v1|v3)\/(?:client\/)?(.+)/.exec(pathname) ?? [];
    const [isV3, isNew] = [api === 'v3', this.release === '3.0.3'];
    if (!api) return reply(404, '<!doctype html>', { 'Content-Type': 'text/html;charset=utf-8' });
    if (isV3 && !isNew) return bootError(404, 'No message available');
    if (!isV3 && this.isV1Off) return bootError(410, '{"code":40000,"message":"Current API will be deprecated"}');
    if (route!.endsWith('login')) return this.#login(values, isV3);
    const token = headers.accesstoken ?? values.accessToken;
    if (Object.keys(this.users).length > 0 && token !== TOKEN) {
      const problem = token
        ? 'token invalid!'
        : isNew
          ? 'User not found! Please check user exist or password is right!'
          : 'user not found!';
      return bootError(403, isNew ? `Code: 401, Message: ${problem}.` : problem);
    }
    if (route === 'ns/instance/list') return this.#list(values, isV3);
    if (route!.startsWith('cs/config')) return this.#get(values, isV3);
    const others = this.instances.filter((each) => keyOf(each) !== keyOf(values));
    if (route === 'ns/instance/beat' || values.heartBeat) {
      const isKnown = others.length < this.instances.length;
      if (isV3) return isKnown ? coded('ok') : coded(null, 21003, 'instance not found');
      return json({ clientBeatInterval: 5000, code: isKnown ? 10200 : 20404, lightBeatEnabled: true });
    }
    if (method === 'POST') return this.#register(values, others, isV3);
    this.instances = others;
    return isV3 ? coded('ok') : text('ok');
  }

  #login({ username = '', password }: Values, isV3: boolean): Handler {
    const isUser = Object.hasOwn(this.users, username);
    if (isUser && this.users[username] === password)
      return json({ accessToken: TOKEN, tokenTtl: 18_000, globalAdmin: false, username });
    if (isV3) return isUser ? bootError(500, 'No message available') : bootError(403, 'Access Denied');
    if (this.release === '3.0.3') return bootError(500, 'Handle API Compatibility failed, please see log for detail.');
    return isUser ? text('user not found!', 403) : text(`caused: User ${username} not found;`, 500);
  }

  #list(values: Values, isV3: boolean): Handler {
    const { serviceName, groupName = 'DEFAULT_GROUP', namespaceId = 'public', healthyOnly } = values;
    const clusters = (isV3 ? (values.clusterName ?? 'DEFAULT') : (values.clusters ?? '')).split(',').filter(Boolean);
    let hosts = this.instances
      .map((each) => ({ ...DEFAULTS, ...each }))
      .filter(
        (each) => each.serviceName === serviceName && each.groupName === groupName && each.namespaceId === namespaceId,
      )
      .filter(({ enabled, clusterName }) => enabled && (clusters.length === 0 || clusters.includes(clusterName)));
    if (healthyOnly && !isV3) hosts = hosts.filter(({ healthy }) => healthy);
    const reachProtectionThreshold =
      hosts.filter(({ healthy }) => healthy).length / hosts.length <= this.protectThreshold;
    if (reachProtectionThreshold) hosts = hosts.map((each) => ({ ...each, healthy: true }));
    if (isV3) return coded(hosts);
    const named = hosts.map((each) => ({
      ...each,
      instanceId: `${each.ip}#${each.port}#${each.clusterName}#${groupName}@@${serviceName}`,
    }));
    return json({ name: `${groupName}@@${serviceName}`, cacheMillis: 10_000, hosts: named, reachProtectionThreshold });
  }

  #register(values: Values, others: NacosInstance[], isV3: boolean): Handler {
    const { serviceName = '', port, weight = '1', enabled, metadata = '{}', clusterName = 'DEFAULT' } = values;
    if (metadata.length > 1024)
      return reply(400, "Param 'Metadata' is illegal, the param length should not exceed 1024.\n");
    if (!/^[\da-z.-]+$/i.test(clusterName)) {
      const problem = `Instance 'clusterName' should be characters with only 0-9a-zA-Z-. (current: ${clusterName})`;
      return isV3 ? json({ code: 21004, message: 'instance error', data: problem }, 400) : text(problem, 400);
    }
    const own = { serviceName, port: Number(port), weight: Number(weight), enabled: enabled !== 'false' };
    this.instances = [...others, { ...values, ...own, metadata: JSON.parse(metadata) as Record<string, string> }];
    return isV3 ? coded('ok') : text('ok');
  }

  #get(values: Values, isV3: boolean): Handler {
    const [namespace = '', group] = isV3 ? [values.namespaceId, values.groupName] : [values.tenant, values.group];
    const isPublic = namespace === 'public' && this.release === '3.0.3';
    const content = this.settings[`${isPublic ? '' : namespace}/${group}/${values.dataId}`];
    const isBusy = this.busyFor > 0 && this.busyFor-- > 0;
    if (isV3 && (isBusy || content === undefined)) return coded(null, 20004, 'resource not found');
    if (isBusy) return reply(409, 'requested file is being modified, please try later.\n');
    if (content === undefined) return reply(404, 'config data not exist\n');
    const md5 = createHash('md5').update(content).digest('hex');
    return isV3 ? coded({ resultCode: 200, content, md5, success: true }) : text(content, 200, { 'Content-MD5': md5 });
  }
}

/** The ways in which a Nacos server can be set up. */
export const NACOS_SERVERS = {
  '2.5.1': () => new Nacos('2.5.1'),
  '3.0.3': () => new Nacos('3.0.3'),
  '3.0.3 without its first API': () => Object.assign(new Nacos('3.0.3'), { isV1Off: true }),
};

export async function serveNacos(nacos: Nacos) {
  const server = await serve(nacos.handler);
  return { nacos, server, address: `127.0.0.1:${server.port}` };
}
