import { registrySettings } from '../../balancing/discovery/registries.js';
import { assign, type Layer } from '../../settings/assignment.js';
import type { Routed } from '../binder.js';
import { splitList } from '../profiles.js';
import type { SpringKeys } from './spring-keys.js';
import { type Borrower, OFF, type Row, type Sibling, type Table, wholeNumber } from './table.js';

export const EUREKA: Table = {
  'eureka.client.serviceUrl.defaultZone': { alias: 'feign.discovery.eureka.url' },
  'eureka.client.serviceUrl': {
    advice: 'Only defaultZone is read. List all servers there, or in feign.discovery.eureka.url',
  },
  'eureka.client.tls': { advice: 'Use feign.discovery.eureka.tls' },
  'eureka.client.use-dns-for-fetching-service-urls': {
    advice: 'List the servers in feign.discovery.eureka.url',
    harmless: OFF,
  },
  'eureka.client.filter-only-up-instances': { advice: 'Only instances that are UP are called', harmless: /^true$/i },
};

/** Under `eureka.client`, for balanced clients. */
export const EUREKA_CLIENT: Table = {
  'registry-fetch-interval-seconds': {
    to: 'loadBalancer.refreshInterval',
    convert: (text) => wholeNumber(text) * 1000,
  },
};

export function fromEureka(spring: SpringKeys, { isBalanced, inherits }: Borrower): Layer {
  return isBalanced && inherits ? spring.apply(EUREKA_CLIENT, spring.under('eureka.client')) : [];
}

function nacosUrls(text: string, sibling: Sibling): string[] {
  const path = (sibling('context-path') ?? '').replace(/^\/*(?=.)/, '/');
  return splitList(text).map((address) => (/:\d+|:\/\//.test(address) ? address : `${address}:8848`) + path);
}

const ALIYUN = {
  advice: 'Only a username and a password, and servers by their address, are built in. Use a discovery component',
};

/** Under `spring.cloud.nacos.discovery`, and one level up. The other keys register the application. */
export const NACOS: Table = {
  'server-addr': { to: 'url', convert: nacosUrls },
  namespace: { to: 'namespace' },
  group: { to: 'group' },
  username: { to: 'username' },
  password: { to: 'password' },
  'access-key': { ...ALIYUN, harmless: /^$/ },
  endpoint: { ...ALIYUN, harmless: /^$/ },
};

const CONSUL_URL: Row = {
  to: 'url',
  convert(_, sibling) {
    const host = sibling('host') ?? 'localhost';
    const origin = host.includes('://') ? host : `${sibling('scheme') ?? 'http'}://${host}`;
    return `${origin}:${wholeNumber(sibling('port') ?? '8500')}${(sibling('path') ?? '').replace(/^\/*(?=.)/, '/')}`;
  },
};
const FOR_ALL = { advice: 'One tag and one datacenter serve all services: set them under feign.discovery.consul' };

/** Under `spring.cloud.consul`. The other keys register the application. */
export const CONSUL: Table = {
  host: CONSUL_URL,
  port: CONSUL_URL,
  scheme: CONSUL_URL,
  token: { to: 'token' },
  'discovery.acl-token': { to: 'token' },
  'discovery.default-query-tag': { to: 'tag' },
  'discovery.server-list-query-tags': FOR_ALL,
  'discovery.datacenters': FOR_ALL,
  tls: { advice: 'Use feign.discovery.consul.tls' },
};

const REMOTE = {
  advice:
    'Settings on a configuration server are not fetched. Put those of clients in a file, or in forRoot({ properties })',
};

/** Whole keys of sources and registries that we do not have. */
export const NOT_BUILT_IN: Table = {
  'spring.cloud.config.uri': REMOTE,
  'spring.cloud.config.discovery.enabled': { ...REMOTE, harmless: OFF },
  'spring.cloud.nacos.config': { ...REMOTE, harmless: OFF },
  'spring.cloud.consul.config': { ...REMOTE, harmless: OFF },
  'spring.cloud.sentinel.datasource': {
    advice: "Sentinel's rules are not read. Use a client's rate-limit and circuit-breaker",
  },
  'spring.cloud.zookeeper.connect-string': { advice: 'ZooKeeper is not built in. Use a discovery component' },
  'spring.cloud.kubernetes.discovery.enabled': {
    advice: 'Use feign.discovery.dns, or the URL of the service',
    harmless: OFF,
  },
};

/** The registries that Spring's keys set up, by name. */
export function registriesOf(spring: SpringKeys): Layer {
  if (spring.isOn('spring.cloud.discovery.enabled') === false) return [];
  const [nacos, consul] = [spring.under('spring.cloud.nacos'), spring.under('spring.cloud.consul')];
  const isDiscovery = ({ key }: Routed): boolean => !key.after('config');
  const found = [
    {
      name: 'nacos',
      table: NACOS,
      all: nacos,
      keys: [...nacos, ...spring.under('discovery', nacos)],
      address: 'server-addr',
      local: 'localhost:8848',
    },
    { name: 'consul', table: CONSUL, all: consul, keys: consul, address: 'host', local: 'localhost:8500' },
  ];
  return found.flatMap(({ name, table, all, keys, address, local }) => {
    const first = all.find(isDiscovery);
    if (!first || spring.isOn('enabled', all) === false || spring.isOn('discovery.enabled', all) === false) return [];
    const root = registrySettings.facts.shape![name]!;
    const layer = spring.apply(table, keys, root);
    const hasAddress = spring.under(address, keys).length > 0;
    // An address that cannot be read is not replaced by the default one.
    if (hasAddress && (spring.text(address, keys) === undefined || !layer.some(({ path }) => path[0] === 'url')))
      return [];
    const origin = {
      source: `${first.property.source} (${first.property.key})`,
      owner: 'root',
      components: {},
    } as const;
    spring.isUsed = true;
    return [assign(root.facts.shape!.url!, ['url'], local, origin), ...layer].map((each) => ({
      ...each,
      path: [name, ...each.path],
    }));
  });
}
