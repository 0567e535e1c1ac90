import { notFetchedAdvice } from '../../sources/import-advice.js';
import { OFF, type Table } from './table.js';

const JACKSON = {
  advice: 'JSON is written and read as it is. Use an encoder and a decoder, as in the recipe for snake_case names',
};
const BOOT_CLIENTS = {
  advice: "It is for Spring Boot's own HTTP clients. Use the client's block under feign.client.config",
};

/** Whole keys of sources, registries and clients that we do not have. */
export const NOT_BUILT_IN: Table = {
  'spring.cloud.config.uri': { advice: notFetchedAdvice('configserver') },
  'spring.cloud.config.discovery.enabled': { advice: notFetchedAdvice('configserver'), harmless: OFF },
  'spring.cloud.nacos.config': { advice: notFetchedAdvice('nacos'), harmless: OFF },
  'spring.cloud.consul.config': { advice: notFetchedAdvice('consul'), harmless: OFF },
  'spring.config.location': { advice: 'The usual files are read. Name others in forRoot({ configFiles })' },
  'spring.config.name': {
    advice: 'The usual files are read. Name others in forRoot({ configFiles })',
    harmless: /^application$/,
  },
  'spring.cloud.sentinel.datasource': {
    advice: "Sentinel's rules are not read. Use a client's rate-limit and circuit-breaker",
  },
  'spring.cloud.zookeeper.connect-string': { advice: 'ZooKeeper is not built in. Use a discovery component' },
  'spring.cloud.kubernetes.discovery.enabled': {
    advice: 'Use feign.discovery.dns, or the URL of the service',
    harmless: OFF,
  },
  'spring.jackson.property-naming-strategy': { ...JACKSON, harmless: /LOWER_CAMEL_CASE$/ },
  'spring.jackson.default-property-inclusion': { ...JACKSON, harmless: /^always$/i },
  'spring.http.serviceclient': BOOT_CLIENTS,
  'spring.http.clients': BOOT_CLIENTS,
  'spring.http.client': BOOT_CLIENTS,
  'security.oauth2.client': { advice: "Use a client's auth.oauth2 settings" },
};
