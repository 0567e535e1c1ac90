import { notFetchedAdvice } from '../../sources/import-advice.js';
import { OFF, type Table } from './table.js';

const JACKSON_ADVICE = {
  advice: 'JSON is written and read as it is. Use an encoder and a decoder, as in the recipe for snake_case names',
};
const BOOT_CLIENT_ADVICE = {
  advice: "It is for Spring Boot's own HTTP clients. Use the client's block under feign.client.config",
};

/** The advice for Spring's configuration sources, registries and HTTP clients that have no counterpart here. */
export const NOT_BUILT_IN: Table = {
  'spring.cloud.config.uri': { advice: notFetchedAdvice('configserver') },
  'spring.cloud.config.discovery.enabled': { advice: notFetchedAdvice('configserver'), harmlessWhen: OFF },
  'spring.cloud.nacos.config': { advice: notFetchedAdvice('nacos'), harmlessWhen: OFF },
  'spring.cloud.consul.config': { advice: notFetchedAdvice('consul'), harmlessWhen: OFF },
  'spring.config.location': { advice: 'The usual files are read. Name others in forRoot({ configFiles })' },
  'spring.config.name': {
    advice: 'The usual files are read. Name others in forRoot({ configFiles })',
    harmlessWhen: /^application$/,
  },
  'spring.cloud.sentinel.datasource': {
    advice: "Sentinel's rules are not read. Use a client's rate-limit and circuit-breaker",
  },
  'spring.cloud.zookeeper.connect-string': { advice: 'ZooKeeper is not built in. Use a discovery component' },
  'spring.cloud.kubernetes.discovery.enabled': {
    advice: 'Use feign.discovery.dns, or the URL of the service',
    harmlessWhen: OFF,
  },
  'spring.jackson.property-naming-strategy': { ...JACKSON_ADVICE, harmlessWhen: /LOWER_CAMEL_CASE$/ },
  'spring.jackson.default-property-inclusion': { ...JACKSON_ADVICE, harmlessWhen: /^always$/i },
  'spring.http.serviceclient': BOOT_CLIENT_ADVICE,
  'spring.http.clients': BOOT_CLIENT_ADVICE,
  'spring.http.client': BOOT_CLIENT_ADVICE,
  'security.oauth2.client': { advice: "Use a client's auth.oauth2 settings" },
};
