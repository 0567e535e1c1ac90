import { registrySettings } from '../../discovery/registries.js';
import { assign, type Assignment, type Layer } from '../../settings/assignment.js';
import { type Property, splitList } from '../../sources/property.js';
import { parseWholeNumber, secondsToMs } from './conversions.js';
import type { ConfiguredClient } from './spring-client.js';
import { kindAt, type SpringKeys, type SpringSection } from './spring-keys.js';
import { OFF, type ReadSibling, type SettingRow, type Table, TRUE } from './table.js';

const NACOS_PORT = '8848';
const CONSUL_PORT = '8500';
const PORT_OR_SCHEME = /:\d+|:\/\//;
/** Matches the slashes at the start of a path, even if there are none. */
const LEADING_SLASHES = /^\/*/;
const BLANK = /^$/;

const DEFAULT_ZONE_ADVICE = {
  advice: 'Only defaultZone is read. List all servers there, or in feign.discovery.eureka.url',
};
const ALIYUN_ADVICE = {
  advice: 'Only a username and a password, and servers by their address, are built in. Use a discovery component',
  harmlessWhen: BLANK,
};
const PER_SERVICE_ADVICE = {
  advice: 'One tag and one datacenter serve all services: set them under feign.discovery.consul',
};

/** What the keys that set up Eureka mean here. */
export const EUREKA: Table = {
  'eureka.client.serviceUrl.defaultZone': { alias: 'feign.discovery.eureka.url' },
  'eureka.client.serviceUrl': DEFAULT_ZONE_ADVICE,
  'eureka.client.availability-zones': DEFAULT_ZONE_ADVICE,
  'eureka.client.tls': { advice: 'Use feign.discovery.eureka.tls' },
  'eureka.client.use-dns-for-fetching-service-urls': {
    advice: 'List the servers in feign.discovery.eureka.url',
    harmlessWhen: OFF,
  },
  'eureka.client.filter-only-up-instances': { advice: 'Only instances that are UP are called', harmlessWhen: TRUE },
};

/** What the keys under `eureka.client` mean for a client that balances over instances. */
export const EUREKA_CLIENT: Table = {
  'registry-fetch-interval-seconds': { to: 'loadBalancer.refreshInterval', convert: secondsToMs },
};

/** In Spring, either of these keys keeps clients from asking Eureka when it is false. */
const EUREKA_SWITCHES = ['eureka.client.fetch-registry', 'spring.cloud.discovery.enabled'];

/**
 * What the keys under `spring.cloud.nacos` and `spring.cloud.nacos.discovery` mean here. The keys that are not listed
 * are for registering the application, and get no warning.
 */
export const NACOS: Table = {
  'server-addr': { to: 'url', convert: nacosUrls },
  namespace: { to: 'namespace' },
  group: { to: 'group' },
  username: { to: 'username' },
  password: { to: 'password' },
  'access-key': ALIYUN_ADVICE,
  endpoint: ALIYUN_ADVICE,
};

const CONSUL_URL_ROW: SettingRow = { to: 'url', convert: (_, readSibling) => consulUrl(readSibling) };

/**
 * What the keys under `spring.cloud.consul` mean here. The keys that are not listed are for registering the
 * application.
 */
export const CONSUL: Table = {
  host: CONSUL_URL_ROW,
  port: CONSUL_URL_ROW,
  scheme: CONSUL_URL_ROW,
  token: { to: 'token' },
  'discovery.acl-token': { to: 'token' },
  'discovery.default-query-tag': { to: 'tag' },
  'discovery.server-list-query-tags': PER_SERVICE_ADVICE,
  'discovery.datacenters': PER_SERVICE_ADVICE,
  tls: { advice: 'Use feign.discovery.consul.tls' },
};

/** How the keys of Nacos or Consul are read. */
interface SpringRegistry {
  /** The name of the registry under `spring.cloud`, and under `feign.discovery`. */
  readonly name: 'nacos' | 'consul';
  readonly table: Table;
  readonly addressKey: string;
  readonly defaultAddress: string;
  /** The keys that decide which instances a look-up finds. */
  readonly filterKeys: readonly string[];
}

const SPRING_REGISTRIES: readonly SpringRegistry[] = [
  {
    name: 'nacos',
    table: NACOS,
    addressKey: 'server-addr',
    defaultAddress: `localhost:${NACOS_PORT}`,
    filterKeys: ['namespace', 'group'],
  },
  {
    name: 'consul',
    table: CONSUL,
    addressKey: 'host',
    defaultAddress: `localhost:${CONSUL_PORT}`,
    filterKeys: ['discovery.default-query-tag'],
  },
];

/** Returns the settings that Eureka's keys give a client. */
export function fromEureka(spring: SpringKeys, { isBalanced, inheritsDefaults }: ConfiguredClient): Layer {
  if (!isBalanced || !inheritsDefaults) return [];

  if (spring.has('eureka.client.serviceUrl.defaultZone')) {
    const switchedOff = EUREKA_SWITCHES.filter((key) => spring.flag(key) === false);
    const difference = 'does not keep clients from asking Eureka here. Set eureka.client.enabled to false';
    for (const key of switchedOff) spring.warnOfDifference(key, spring.all(), difference);
  }
  return spring.toLayer(EUREKA_CLIENT, spring.under('eureka.client'));
}

/** Returns Spring's default address of Eureka, if the sources have keys for Eureka but name no server. */
export function defaultEureka(spring: SpringKeys): Layer {
  const firstKey = spring.under('eureka.client')[0] ?? spring.under('eureka.instance')[0];
  if (!firstKey || spring.has('eureka.client.serviceUrl')) return [];

  const isSwitchedOff = EUREKA_SWITCHES.some((key) => spring.flag(key) === false);
  if (isSwitchedOff) return [];
  return [assignDefaultUrl(spring, 'eureka', 'http://localhost:8761/eureka', firstKey.property)];
}

/** Returns the settings under `feign.discovery` that Spring's keys for Nacos and Consul give. */
export function registriesOf(spring: SpringKeys): Layer {
  if (spring.flag('spring.cloud.discovery.enabled') === false) return [];
  return SPRING_REGISTRIES.flatMap((registry) => readRegistry(spring, registry));
}

function readRegistry(spring: SpringKeys, registry: SpringRegistry): Layer {
  const { name, table, addressKey, defaultAddress, filterKeys } = registry;
  const section = spring.under(`spring.cloud.${name}`);

  // The keys under `config` are for the configuration server, and do not set up discovery.
  const firstKey = section.find(({ key }) => !key.after('config'));
  if (!firstKey) return [];
  if (spring.flag('enabled', section) === false || spring.flag('discovery.enabled', section) === false) return [];

  // Nacos also accepts each key under `discovery`, where it takes precedence.
  const keys = name === 'nacos' ? [...section, ...spring.under('discovery', section)] : section;
  const layer = spring.toLayer(table, keys, kindAt(registrySettings, [name]));

  // An address that cannot be read is not replaced by the default one.
  if (spring.has(addressKey, keys)) {
    const isAddressReadable = spring.text(addressKey, keys) !== undefined;
    const hasUrl = layer.some(({ path }) => path[0] === 'url');
    if (!isAddressReadable || !hasUrl) return [];
  }

  // If a filter cannot be read, the registry is not used at all, since a look-up would find the wrong instances.
  if (!filterKeys.every((key) => spring.isReadable(key, keys))) return [];
  if (name === 'nacos') warnOfFiltersOutsideDiscovery(spring, section, filterKeys);

  // The default URL comes first, so that a URL among the assignments overrides it.
  const defaultUrl = assignDefaultUrl(spring, name, defaultAddress, firstKey.property);
  const assignments = layer.map((assignment) => ({ ...assignment, path: [name, ...assignment.path] }));
  return [defaultUrl, ...assignments];
}

function warnOfFiltersOutsideDiscovery(spring: SpringKeys, nacos: SpringSection, filterKeys: readonly string[]): void {
  for (const key of filterKeys) {
    if (spring.has(`discovery.${key}`, nacos)) continue;
    const difference = `applies here, but Spring's discovery ignores it, and so finds other instances. Set spring.cloud.nacos.discovery.${key}`;
    spring.warnOfDifference(key, nacos, difference);
  }
}

/** @param cause The property that shows that the registry is in use. Messages name that property as the URL's source. */
function assignDefaultUrl(spring: SpringKeys, registryName: string, url: string, cause: Property): Assignment {
  spring.isUsed = true;

  const path = [registryName, 'url'];
  const source = `${cause.source} (${cause.key})`;
  return assign(kindAt(registrySettings, path), path, url, { source, owner: 'root', components: {} });
}

/** Turns a `server-addr` such as `a;b:9000` into `a:8848` and `b:9000`, each followed by the `context-path`. */
export function nacosUrls(addresses: string, readSibling: ReadSibling): string[] {
  const path = withLeadingSlash(readSibling('context-path') ?? '');
  return splitList(addresses.replaceAll(';', ',')).map((address) => {
    const origin = PORT_OR_SCHEME.test(address) ? address : `${address}:${NACOS_PORT}`;
    return origin + path;
  });
}

function consulUrl(readKey: ReadSibling): string {
  let host = readKey('host') ?? 'localhost';
  if (!host.includes('://')) host = `${readKey('scheme') ?? 'http'}://${host}`;

  const port = parseWholeNumber(readKey('port') ?? CONSUL_PORT);
  const path = withLeadingSlash(readKey('path') ?? '');
  return `${host}:${port}${path}`;
}

function withLeadingSlash(path: string): string {
  if (path === '') return path;
  return path.replace(LEADING_SLASHES, '/');
}
