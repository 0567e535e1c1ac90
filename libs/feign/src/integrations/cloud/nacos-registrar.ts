import { instanceUrl } from '../../discovery/instance.js';
import { type NacosApi, NacosSession } from '../../discovery/nacos-api.js';
import type { RegistryRequest } from '../../discovery/registry-request.js';
import { describeResponse, jsonFieldsOf, type RegistryResponse } from '../../discovery/registry-response.js';
import type { Servers } from '../../discovery/registry-servers.js';
import { FeignConfigError } from '../../http/errors.js';
import { duration, flag, number, text } from '../../settings/value-kinds.js';
import { keyReader, type ReadKey } from './key-reader.js';
import { MISSING_NAME_MESSAGE, type Registrar, type RegistrarContext, type RegistrationStatus } from './registrar.js';

const PREFIX = 'spring.cloud.nacos.discovery';
const INSTANCE_PATHS = { v1: '/v1/ns/instance', v3: '/v3/client/ns/instance' };
/** The response to a heartbeat has the status 200 whether or not Nacos knows the instance. Its `code` says which. */
const HEARTBEAT_CODES = { v1: { known: 10200, unknown: 20404 }, v3: { known: 0, unknown: 21003 } };
const HEARTBEAT_INTERVAL_KEY = 'preserved.heart.beat.interval';
const DEFAULT_HEARTBEAT_INTERVAL_MS = 5000;
const MAX_METADATA_LENGTH = 1024;

type Fields = Record<string, string | undefined>;

function buildMetadata(context: RegistrarContext, readKey: ReadKey, isSecure: boolean): Fields {
  const metadata: Fields = {
    // Nacos reads an instance's timing from these keys of its metadata. A later entry wins, so the metadata maps below
    // can override them.
    [HEARTBEAT_INTERVAL_KEY]: readKey('heart-beat-interval', duration(1))?.toString(),
    'preserved.heart.beat.timeout': readKey('heart-beat-timeout', duration(1))?.toString(),
    'preserved.ip.delete.timeout': readKey('ip-delete-timeout', duration(1))?.toString(),
    ...context.properties.mapAt(`${PREFIX}.metadata`),
    ...context.metadata,
  };
  if (context.settings.zone) metadata.zone = context.settings.zone;
  if (isSecure) metadata.secure = 'true';

  if (JSON.stringify(metadata).length > MAX_METADATA_LENGTH) {
    throw new FeignConfigError([`Nacos takes at most ${MAX_METADATA_LENGTH} characters of metadata. Register less.`]);
  }
  return metadata;
}

function readPort({ settings, address }: RegistrarContext, readKey: ReadKey): number {
  // In Spring, the port -1 stands for the one that the server listens on.
  // The key is read first, so that a wrong value is reported even if our own setting wins.
  const springPort = readKey('port', number(-1, 65_535)) ?? -1;
  if (settings.port !== undefined) return settings.port;
  return springPort > 0 ? springPort : address.port!;
}

/**
 * Registers or deregisters. The body must say `ok`, because Nacos 3 responds to a malformed request with an empty
 * 200.
 */
async function sendChange(api: NacosApi, description: string, request: RegistryRequest): Promise<RegistryResponse> {
  const response = await api.send(description, INSTANCE_PATHS[api.version], request);
  const isOk = response.text === 'ok' || jsonFieldsOf(response).data === 'ok';
  if (!isOk) throw new Error(`${description} ${describeResponse(response)}, but not 'ok'`);
  return response;
}

/** Resolves to false if Nacos does not know the instance. */
async function sendHeartbeat(api: NacosApi, identity: Fields): Promise<boolean> {
  const response =
    api.version === 'v1'
      ? await api.send('the heartbeat', `${INSTANCE_PATHS.v1}/beat`, { method: 'PUT', form: identity })
      : await api.send('the heartbeat', INSTANCE_PATHS.v3, { form: { ...identity, heartBeat: 'true' } });

  const { code } = jsonFieldsOf(response);
  const codes = HEARTBEAT_CODES[api.version];
  if (code === codes.known) return true;
  if (code === codes.unknown) return false;
  throw new Error(`the heartbeat got the code ${Number(code)}`);
}

export function nacosRegistrar(context: RegistrarContext): Registrar {
  const { settings, properties, address, registry, warn } = context;
  const readKey = keyReader(properties.property, PREFIX);

  const serviceName = settings.name ?? readKey('service', text) ?? properties.property('spring.application.name');
  if (!serviceName) throw new FeignConfigError([MISSING_NAME_MESSAGE]);
  if (settings.id) {
    warn("The registration's id has no effect in Nacos, which tells instances apart by address and port.");
  }
  if (readKey('ephemeral', flag) === false) warn(`${PREFIX}.ephemeral has no effect here. The instance is ephemeral.`);

  const isSecure = settings.secure ?? readKey('secure', flag) ?? address.isSecure;
  const port = readPort(context, readKey);
  const identity = {
    serviceName,
    ip: settings.host ?? readKey('ip', text) ?? address.ip,
    port: String(port),
    groupName: registry.group,
    namespaceId: registry.namespace,
    clusterName: readKey('cluster-name', text),
  };
  const metadata = buildMetadata(context, readKey, isSecure);
  const weight = settings.weight ?? readKey('weight', number(0, 10_000, 'number')) ?? 1;
  const entry = { ...identity, weight: String(weight), metadata: JSON.stringify(metadata) };

  const session = new NacosSession(registry);

  function withApi<T>(servers: Servers, work: (api: NacosApi) => Promise<T>): Promise<T | undefined> {
    return servers.tryEach((server) => session.run(server, work));
  }

  function deregister(servers: Servers): Promise<unknown> {
    return withApi(servers, (api) => sendChange(api, 'the deregistration', { method: 'DELETE', query: identity }));
  }

  function register(servers: Servers, status: RegistrationStatus): Promise<unknown> {
    // An instance that is down is removed, because Nacos ignores `enabled=false` once an operator has edited the entry.
    if (status === 'DOWN') return deregister(servers);
    return withApi(servers, (api) => sendChange(api, 'the registration', { form: entry }));
  }

  async function heartbeat(servers: Servers, status: RegistrationStatus): Promise<boolean | undefined> {
    // An instance that is down has no entry to keep alive.
    if (status === 'DOWN') return true;
    return withApi(servers, (api) => sendHeartbeat(api, identity));
  }

  return {
    label: `'${serviceName}' at ${instanceUrl(identity.ip, port, isSecure)}`,
    identity,
    entry,
    heartbeatInterval: Number(metadata[HEARTBEAT_INTERVAL_KEY]) || DEFAULT_HEARTBEAT_INTERVAL_MS,
    failsFast: settings.failFast ?? readKey('fail-fast', flag) ?? true,
    firstStatus: readKey('instance-enabled', flag) === false ? 'DOWN' : 'UP',
    register,
    heartbeat,
    deregister,
  };
}
