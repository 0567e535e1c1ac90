import { notFetchedAdvice } from '../../sources/import-advice.js';
import { OFF, type Table } from './table.js';

const JACKSON_ADVICE = {
  advice: 'JSON is written and read as it is. Use an encoder and a decoder, as in the recipe for snake_case names',
};
const BOOT_CLIENT_ADVICE = {
  advice: "It is for Spring Boot's own HTTP clients. Use the client's block under feign.client.config",
};

// These two join the group of their system's import, so that an importer for it takes the warning away.
const POLARIS_ADVICE = {
  advice: 'Polaris is not built in. Use a discovery component for its instances, and an importer for its settings',
  groupName: notFetchedAdvice('polaris'),
};
const KUBERNETES_ADVICE = {
  advice: "Kubernetes' API is not read. Mount the ConfigMap or Secret, and import it with file: or configtree:",
  groupName: notFetchedAdvice('kubernetes'),
};
const APOLLO_ADVICE = { advice: notFetchedAdvice('apollo') };

/** The advice for Spring's configuration sources, registries and HTTP clients that have no counterpart here. */
export const NOT_BUILT_IN: Table = {
  'spring.cloud.config.uri': { advice: notFetchedAdvice('configserver') },
  'spring.cloud.config.discovery.enabled': { advice: notFetchedAdvice('configserver'), harmlessWhen: OFF },
  'spring.cloud.nacos.config': { advice: notFetchedAdvice('nacos'), harmlessWhen: OFF },
  'spring.cloud.consul.config': { advice: notFetchedAdvice('consul'), harmlessWhen: OFF },
  'spring.cloud.zookeeper.config': { advice: notFetchedAdvice('zookeeper') },
  'spring.cloud.vault': { advice: notFetchedAdvice('vault') },
  'spring.cloud.polaris': POLARIS_ADVICE,
  'spring.cloud.kubernetes.config': KUBERNETES_ADVICE,
  'spring.cloud.kubernetes.secrets': KUBERNETES_ADVICE,
  // Apollo's keys are listed singly, because the GraphQL server of that name has variables such as `APOLLO_KEY`.
  'apollo.meta': APOLLO_ADVICE,
  'apollo.config-service': APOLLO_ADVICE,
  'apollo.bootstrap': APOLLO_ADVICE,
  'apollo.cluster': APOLLO_ADVICE,
  'apollo.access-key': APOLLO_ADVICE,
  'apollo.cache-dir': APOLLO_ADVICE,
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

/** Each of these keys, when it is false, turns off the keys under a prefix, which then need no advice. */
export const NOT_BUILT_IN_SWITCHES = {
  'spring.cloud.zookeeper.config.enabled': 'spring.cloud.zookeeper.config',
  'spring.cloud.vault.enabled': 'spring.cloud.vault',
  'spring.cloud.polaris.enabled': 'spring.cloud.polaris',
  'spring.cloud.kubernetes.enabled': 'spring.cloud.kubernetes',
  'spring.cloud.kubernetes.config.enabled': 'spring.cloud.kubernetes.config',
  'spring.cloud.kubernetes.secrets.enabled': 'spring.cloud.kubernetes.secrets',
  'apollo.bootstrap.enabled': 'apollo.bootstrap',
};
