import { registrySettings } from '../../discovery/registries.js';
import { assign, type Assignment, type Layer } from '../../settings/assignment.js';
import { splitList } from '../../sources/property.js';
import type { Routed } from '../binder.js';
import type { SpringKeys } from './spring-keys.js';
import { type Borrower, OFF, type Row, type Sibling, type Table, wholeNumber } from './table.js';

export const EUREKA: Table = {
  'eureka.client.serviceUrl.defaultZone': { alias: 'feign.discovery.eureka.url' },
  'eureka.client.serviceUrl': {
    advice: 'Only defaultZone is read. List all servers there, or in feign.discovery.eureka.url',
  },
  'eureka.client.availability-zones': {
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

const EUREKA_SWITCHES = ['eureka.client.fetch-registry', 'spring.cloud.discovery.enabled'];

export function fromEureka(spring: SpringKeys, { isBalanced, inherits }: Borrower): Layer {
  if (!isBalanced || !inherits) return [];
  if (spring.under('eureka.client.serviceUrl.defaultZone').length > 0) {
    for (const key of EUREKA_SWITCHES.filter((each) => spring.isOn(each) === false))
      spring.differs(
        key,
        spring.under(''),
        'does not keep clients from asking Eureka here. Set eureka.client.enabled to false',
      );
  }
  return spring.apply(EUREKA_CLIENT, spring.under('eureka.client'));
}

/** Spring's default address, for files that speak of Eureka and name no server. */
export function defaultEureka(spring: SpringKeys): Layer {
  const [first] = [...spring.under('eureka.client'), ...spring.under('eureka.instance')];
  const hasOthers = spring.under('eureka.client.serviceUrl').length > 0;
  if (!first || hasOthers || EUREKA_SWITCHES.some((key) => spring.isOn(key) === false)) return [];
  return [defaultUrl(spring, 'eureka', first, 'http://localhost:8761/eureka')];
}

function defaultUrl(spring: SpringKeys, name: string, { property }: Routed, url: string): Assignment {
  const origin = { source: `${property.source} (${property.key})`, owner: 'root', components: {} } as const;
  spring.isUsed = true;
  return assign(registrySettings.facts.shape![name]!.facts.shape!.url!, [name, 'url'], url, origin);
}

export function nacosUrls(text: string, sibling: Sibling): string[] {
  const path = (sibling('context-path') ?? '').replace(/^\/*(?=.)/, '/');
  return splitList(text.replaceAll(';', ',')).map(
    (address) => (/:\d+|:\/\//.test(address) ? address : `${address}:8848`) + path,
  );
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
      choosing: ['namespace', 'group'],
    },
    {
      name: 'consul',
      table: CONSUL,
      all: consul,
      keys: consul,
      address: 'host',
      local: 'localhost:8500',
      choosing: ['discovery.default-query-tag'],
    },
  ];
  return found.flatMap(({ name, table, all, keys, address, local, choosing }) => {
    const first = all.find(isDiscovery);
    if (!first || spring.isOn('enabled', all) === false || spring.isOn('discovery.enabled', all) === false) return [];
    const root = registrySettings.facts.shape![name]!;
    const layer = spring.apply(table, keys, root);
    const hasAddress = spring.under(address, keys).length > 0;
    // An address that cannot be read is not replaced by the default one.
    if (hasAddress && (spring.text(address, keys) === undefined || !layer.some(({ path }) => path[0] === 'url')))
      return [];
    // Without these, the look-up would find other instances than the file means.
    if (!choosing.every((key) => spring.isReadable(key, keys))) return [];
    for (const key of name === 'nacos' ? choosing : []) {
      if (spring.under(`discovery.${key}`, all).length === 0)
        spring.differs(
          key,
          all,
          `applies here, but Spring's discovery ignores it, and so finds other instances. Set spring.cloud.nacos.discovery.${key}`,
        );
    }
    return [defaultUrl(spring, name, first, local), ...layer.map((each) => ({ ...each, path: [name, ...each.path] }))];
  });
}
