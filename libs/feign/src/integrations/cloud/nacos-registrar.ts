import { type NacosApi, NacosSession } from '../../discovery/nacos-api.js';
import { type RegistryRequest } from '../../discovery/registry-request.js';
import { type RegistryResponse, describeResponse } from '../../discovery/registry-response.js';
import { type Servers } from '../../discovery/registry-servers.js';
import { instanceUrl } from '../../discovery/instance.js';
import { FeignConfigError } from '../../http/errors.js';
import { duration, flag, number, text } from '../../settings/kinds.js';
import { keysUnder } from './keys.js';
import { type EntryFacts, NO_NAME, type Registrar } from './registrar.js';

const DISCOVERY = 'spring.cloud.nacos.discovery';
const INSTANCE = { v1: '/v1/ns/instance', v3: '/v3/client/ns/instance' };
/** The codes of a heartbeat's answer, which has status 200 either way. */
const CODES = { v1: { known: 10200, unknown: 20404 }, v3: { known: 0, unknown: 21003 } };
const INTERVAL = 'preserved.heart.beat.interval';
const LONGEST_METADATA = 1024;

function metadataOf({ own, metadata, keys }: EntryFacts, isSecure: boolean): Record<string, string | undefined> {
  const key = keysUnder(keys.property, DISCOVERY);
  const all = {
    [INTERVAL]: key('heart-beat-interval', duration(1))?.toString(),
    'preserved.heart.beat.timeout': key('heart-beat-timeout', duration(1))?.toString(),
    'preserved.ip.delete.timeout': key('ip-delete-timeout', duration(1))?.toString(),
    ...keys.mapAt(`${DISCOVERY}.metadata`),
    ...metadata,
    ...(own.zone && { zone: own.zone }),
    ...(isSecure && { secure: 'true' }),
  };
  if (JSON.stringify(all).length <= LONGEST_METADATA) return all;
  throw new FeignConfigError([`Nacos takes at most ${LONGEST_METADATA} characters of metadata. Register less.`]);
}

/** Nacos 3 gives a malformed registration an empty 200. */
function requireOk(what: string, answer: RegistryResponse): true {
  if (answer.text === 'ok' || (Object(answer.json) as { data?: unknown }).data === 'ok') return true;
  throw new Error(`${what} ${describeResponse(answer)}, but not 'ok'`);
}

export function nacosRegistrar(facts: EntryFacts): Registrar {
  const { own, keys, address, registry, warn } = facts;
  const key = keysUnder(keys.property, DISCOVERY);
  const serviceName = own.name ?? key('service', text) ?? keys.property('spring.application.name');
  if (!serviceName) throw new FeignConfigError([NO_NAME]);
  if (own.id) warn("The registration's id has no effect in Nacos, which tells instances apart by address and port.");
  if (key('ephemeral', flag) === false) warn(`${DISCOVERY}.ephemeral has no effect here. The instance is ephemeral.`);
  const isSecure = own.secure ?? key('secure', flag) ?? address.isSecure;
  const springPort = key('port', number(-1, 65_535)) ?? -1;
  const port = own.port ?? (springPort > 0 ? springPort : address.port!);
  const identity = {
    serviceName,
    ip: own.host ?? key('ip', text) ?? address.ip,
    port: String(port),
    groupName: registry.group,
    namespaceId: registry.namespace,
    clusterName: key('cluster-name', text),
  };
  const metadata = metadataOf(facts, isSecure);
  const weight = String(own.weight ?? key('weight', number(0, 10_000, 'number')) ?? 1);
  const entry = { ...identity, weight, metadata: JSON.stringify(metadata) };

  const session = new NacosSession(registry);
  const run = (servers: Servers, work: (api: NacosApi) => Promise<boolean>) =>
    servers.tryEach((server) => session.run(server, work));
  const change = (servers: Servers, what: string, question: RegistryRequest) =>
    run(servers, async (api) => requireOk(what, await api.send(what, INSTANCE[api.version], question)));
  const deregister = (servers: Servers) => change(servers, 'the deregistration', { method: 'DELETE', query: identity });

  async function heartbeat(api: NacosApi): Promise<boolean> {
    const { json } =
      api.version === 'v1'
        ? await api.send('the heartbeat', `${INSTANCE.v1}/beat`, { method: 'PUT', form: identity })
        : await api.send('the heartbeat', INSTANCE.v3, { form: { ...identity, heartBeat: 'true' } });
    const [{ code }, { known, unknown }] = [Object(json) as { code?: number }, CODES[api.version]];
    if (code !== known && code !== unknown) throw new Error(`the heartbeat got the code ${Number(code)}`);
    return code === known;
  }

  return {
    label: `'${serviceName}' at ${instanceUrl(identity.ip, port, isSecure)}`,
    identity,
    entry,
    heartbeatInterval: Number(metadata[INTERVAL]) || 5000,
    failsFast: own.failFast ?? key('fail-fast', flag) ?? true,
    firstStatus: key('instance-enabled', flag) === false ? 'DOWN' : 'UP',
    // An instance that is down leaves, since Nacos ignores `enabled=false` once an operator has edited it.
    register: (servers, status) =>
      status === 'UP' ? change(servers, 'the registration', { form: entry }) : deregister(servers),
    heartbeat: async (servers, status) => status === 'DOWN' || run(servers, heartbeat),
    deregister,
  };
}
