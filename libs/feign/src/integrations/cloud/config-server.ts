import { Resources } from '../../call/resources.js';
import { registriesIn } from '../../config/settings-snapshot.js';
import type { ServiceInstance } from '../../discovery/instance.js';
import { openRegistry } from '../../discovery/registries.js';
import type { RegistryRequest } from '../../discovery/registry-request.js';
import { type RegistryResponse, UnexpectedStatusError } from '../../discovery/registry-response.js';
import { openChannel, type Server, Servers } from '../../discovery/registry-servers.js';
import { joinPaths } from '../../http/endpoint.js';
import { percentEncode } from '../../http/query.js';
import { Redactor } from '../../http/redactor.js';
import { list } from '../../settings/kinds.js';
import { duration, flag, number, secret, text, token, url } from '../../settings/value-kinds.js';
import { MAX_FILE_SIZE } from '../../sources/files.js';
import type { ConfigImporter, ImportContext, ImportedSource, PropertyLookUp } from '../../sources/importer.js';
import { Placeholders } from '../../sources/placeholders.js';
import { parseSources } from './config-server-response.js';
import { importCancellation } from './import-cancellation.js';
import { keyReader, type ReadKey } from './key-reader.js';
import { warnOfMavenTokens } from './maven-tokens.js';
import { withVaultRank } from './vault-ranks.js';

const PREFIX = 'spring.cloud.config';
const DEFAULT_URL = 'http://localhost:8888';
const DEFAULT_TIMEOUT_MS = 10_000;
const DEFAULT_RETRY = { initialIntervalMs: 1000, maxIntervalMs: 2000, multiplier: 1.1, maxAttempts: 6 };

/**
 * Reads the keys under `spring.cloud.config`. Values in the import's location win over those keys: the location
 * `http://config:8888?max-attempts=3` sets `uri` and `retry.max-attempts`.
 */
function configKeyReader(location: string, property: PropertyLookUp): ReadKey {
  const [uri = '', query] = location.split('?');
  const overrides = new Map(new URLSearchParams(query));
  overrides.set('uri', uri);

  function propertyWithOverrides(key: string): string | undefined {
    const lastName = key.split('.').at(-1)!;
    return overrides.get(lastName) || property(key);
  }
  return keyReader(propertyWithOverrides, PREFIX);
}

/** A Config Server may publish its credentials and its path in the metadata of its instances. */
function configServerUrl(instance: ServiceInstance): string {
  const { user = 'user', password, configPath = '' } = instance.metadata ?? {};
  const credentials = password ? `${percentEncode(user)}:${percentEncode(password)}@` : '';
  // The credentials go after the scheme: `http://host` becomes `http://user:password@host`.
  const urlWithCredentials = instance.url.replace('://', () => `://${credentials}`);
  return joinPaths(urlWithCredentials, configPath);
}

/** Looks the Config Server up in the application's registry. */
async function discoverUrls(service: string, context: ImportContext): Promise<string[]> {
  const registries = registriesIn(context.sets);
  const [registry] = registries.automatic;
  if (!registry) throw new Error(`${PREFIX}.discovery.enabled is set, but no registry is`);

  const resources = new Resources();
  importCancellation(context).on(() => void resources.release());
  const reader = openRegistry(registry.name, registries, resources, new Redactor());

  const instances = await reader.instances(service, { warn: context.warn, markServiceKnown: () => undefined });
  if (instances.length === 0) throw new Error(`${registry.name} has no instance of '${service}'`);
  return instances.map(configServerUrl);
}

async function findUrls(readKey: ReadKey, context: ImportContext): Promise<readonly string[]> {
  if (readKey('discovery.enabled', flag)) {
    const service = readKey('discovery.service-id', text) ?? 'configserver';
    return discoverUrls(service, context);
  }
  return readKey('uri', list(url)) ?? [DEFAULT_URL];
}

/** Returns a path such as `/orders/prod,eu`. Commas are not encoded, because they separate the items of a list. */
function toPath(...segments: string[]): string {
  const encodedSegments = segments.map((segment) => percentEncode(segment).replaceAll('%2C', ','));
  return `/${encodedSegments.join('/')}`;
}

/** Returns the labels to try in turn. The empty label stands for the server's default. */
function readLabels(readKey: ReadKey, context: ImportContext): string[] {
  const labels = readKey('label', text) ?? '';
  // Spring's bootstrap form does not know `send-all-labels`.
  const sendsAllAtOnce = !context.isBootstrap && readKey('send-all-labels', flag) === true;
  if (sendsAllAtOnce) return [labels];
  return labels.split(',').map((label) => label.trim());
}

/**
 * Resolves to the response for the first label that the server has.
 * @param server Its URL already ends in `basePath`, which is `/<name>/<profiles>`.
 */
async function fetchFirstLabel(
  server: Server,
  basePath: string,
  labels: readonly string[],
  request: RegistryRequest,
): Promise<RegistryResponse> {
  const missingPaths: string[] = [];
  for (const label of labels) {
    // The Config Server reads `(_)` in a label as a slash.
    const labelPath = label === '' ? '' : toPath(label.replaceAll('/', '(_)'));
    const response = await server.send(labelPath, request);
    const { status } = response;
    if (status === 200) return response;

    // The body is left out of the message, because it may quote a broken file with its secrets.
    if (status !== 404) throw new UnexpectedStatusError(status, `it answered ${status} for ${basePath}${labelPath}`);
    missingPaths.push(basePath + labelPath);
  }
  throw new UnexpectedStatusError(404, `it answered 404 for ${missingPaths.join(' and ')}`);
}

function buildRequest(readKey: ReadKey, context: ImportContext): RegistryRequest {
  const password = readKey('password', secret);
  const basic = password === undefined ? undefined : { username: readKey('username', text) ?? 'user', password };

  const customHeaders = new Placeholders(context.sets).mapAt(`${PREFIX}.headers`);
  return { basic, headers: { ...customHeaders, 'X-Config-Token': readKey('token', token) } };
}

function readSources(
  response: RegistryResponse,
  profiles: readonly string[],
  context: ImportContext,
): ImportedSource[] {
  // Spring does not rank a file such as `orders-default.yml` as the file of a profile.
  const rankedProfiles = profiles.filter((profile) => profile !== 'default');
  const sources = parseSources(response, rankedProfiles, context);

  // In the bootstrap form, all sources have the same rank.
  if (context.isBootstrap) return sources;
  return sources.map((source) => withVaultRank(source, rankedProfiles));
}

async function load(location: string, context: ImportContext): Promise<ImportedSource[] | undefined> {
  const readKey = configKeyReader(location, context.property);
  if (context.isOffline || readKey('enabled', flag) === false) return [];
  if (readKey('tls.enabled', flag)) context.warn(`${PREFIX}.tls has no effect here. Set NODE_EXTRA_CA_CERTS.`);

  const name = readKey('name', text) ?? (context.property('spring.application.name') || 'application');
  const profiles = readKey('profile', list(text))?.map((profile) => profile.trim()) ?? context.profiles;
  const basePath = toPath(name, profiles.join(','));
  const labels = readLabels(readKey, context);
  warnOfMavenTokens('The request to the Config Server', [name, profiles, labels], context.warn);

  const serverUrls = await findUrls(readKey, context);
  const request = buildRequest(readKey, context);

  const timeout = readKey('request-read-timeout', duration()) || DEFAULT_TIMEOUT_MS;
  const channel = openChannel(new Redactor(), importCancellation(context), { timeout, maxSize: MAX_FILE_SIZE });
  const fullUrls = serverUrls.map((serverUrl) => joinPaths(serverUrl, basePath));
  const servers = new Servers('Config Server', fullUrls, channel);

  return servers.tryEach(async (server) => {
    const response = await fetchFirstLabel(server, basePath, labels, request);
    return readSources(response, profiles, context);
  });
}

/** Returns the milliseconds to wait before each further attempt. */
function readRetryDelays(readKey: ReadKey): number[] {
  const initialInterval = readKey('retry.initial-interval', duration()) ?? DEFAULT_RETRY.initialIntervalMs;
  const maxInterval = readKey('retry.max-interval', duration()) ?? DEFAULT_RETRY.maxIntervalMs;
  const multiplier = readKey('retry.multiplier', number(1, Infinity, 'number')) ?? DEFAULT_RETRY.multiplier;
  const maxAttempts = readKey('retry.max-attempts', number(1, 1_000_000)) ?? DEFAULT_RETRY.maxAttempts;

  const delays: number[] = [];
  for (let retry = 0; retry < maxAttempts - 1; retry++) {
    delays.push(Math.min(initialInterval * multiplier ** retry, maxInterval));
  }
  return delays;
}

/** Imports `configserver:` from a Spring Cloud Config Server, as the keys under `spring.cloud.config` say. */
export function configServer(): ConfigImporter {
  return {
    prefix: 'configserver',
    load,
    servesBootstrap(property) {
      const readKey = configKeyReader(/* location */ '', property);
      return readKey('uri', text) !== undefined || readKey('discovery.enabled', flag) === true;
    },
    onFailure(location, { property, isOptional }) {
      const readKey = configKeyReader(location, property);
      if (!readKey('fail-fast', flag)) return { stopsStartUp: !isOptional };
      return { stopsStartUp: true, retryDelays: readRetryDelays(readKey) };
    },
  };
}
