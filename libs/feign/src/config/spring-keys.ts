import type { Key } from './property.js';

/** A Spring key leads to one of ours, or, with no meaning here, to advice. */
export type Meaning = { readonly to: string } | { readonly advice: string };
type Table = Readonly<Record<string, Meaning>>;

/** Stands for the default block, whatever its name. */
const DEFAULT_BLOCK = 'feign.client.config.[*]';

const toDefault = (setting: string): Meaning => ({ to: `${DEFAULT_BLOCK}.${setting}` });
const TRANSPORT = { advice: "Use a client's transport setting (axios or undici), with max-connections, tls and http2" };
const METRICS = { advice: "Use instrumentFeign() of 'nestjs-feign/opentelemetry'" };
const BREAKER = { advice: "Use a client's circuit-breaker, bulkhead and timeout settings" };
const BALANCER = { advice: "Use a client's load-balancer, retry and timeout settings" };
const HANDLER = { advice: "Use a client's invocation-handler-factory" };
const NEEDLESS = { advice: 'Remove it' };

const HYSTRIX = 'hystrix.command.default';

export const toFeign = (key: Key): Key => key.after('spring.cloud.openfeign')?.under('feign') ?? key;

/** Each chooses one of Spring's breakers, so any that is on turns ours on. */
export const BREAKER_SWITCHES = ['feign.circuitbreaker.enabled', 'feign.hystrix.enabled', 'feign.sentinel.enabled'];

/** Switches, and the keys that they turn off. */
export const SECTION_SWITCHES = {
  'feign.hystrix.enabled': 'hystrix',
  [`${HYSTRIX}.execution.timeout.enabled`]: `${HYSTRIX}.execution`,
  'eureka.client.enabled': 'eureka',
};

/** Whole keys, after `spring.cloud.openfeign` has become `feign`. The longest prefix that fits decides. */
export const SPRING_KEYS: Table = {
  ...Object.fromEntries(BREAKER_SWITCHES.map((name) => [name, toDefault('circuit-breaker.enabled')])),
  'feign.compression': toDefault('compression'),
  'feign.client.decode-slash': toDefault('decode-slash'),
  [`${HYSTRIX}.execution.isolation.thread.timeoutInMilliseconds`]: toDefault('timeout'),
  [`${HYSTRIX}.circuitBreaker.enabled`]: toDefault('circuit-breaker.enabled'),
  [`${HYSTRIX}.circuitBreaker.requestVolumeThreshold`]: toDefault('circuit-breaker.volume-threshold'),
  [`${HYSTRIX}.circuitBreaker.errorThresholdPercentage`]: toDefault('circuit-breaker.error-threshold-percentage'),
  [`${HYSTRIX}.circuitBreaker.sleepWindowInMilliseconds`]: toDefault('circuit-breaker.reset-timeout'),
  [`${HYSTRIX}.metrics.rollingStats.timeInMilliseconds`]: toDefault('circuit-breaker.rolling-window'),
  'eureka.client.serviceUrl.defaultZone': { to: 'feign.discovery.eureka.url' },

  'feign.okhttp': TRANSPORT,
  'feign.httpclient': TRANSPORT,
  'feign.http2client': TRANSPORT,
  'feign.micrometer': METRICS,
  'feign.metrics': METRICS,
  'feign.opentracing': METRICS,
  'feign.sentinel': BREAKER,
  'feign.compression.request.content-encoding-types': { advice: 'Remove it: requests are compressed with gzip' },
  'spring.config.import': { advice: 'List files that hold settings of clients in forRoot({ configFiles })' },
  'feign.cache': { advice: 'Remove it: replies are not cached' },
  'feign.oauth2': { advice: "Use a client's auth.oauth2 settings" },
  'feign.circuitbreaker.group': BREAKER,
  'feign.circuitbreaker.alphanumeric-ids': BREAKER,
  'feign.client.refresh-enabled': { advice: 'Use forRoot({ watch: true }) or FeignContext.refresh()' },
  'feign.client.remove-trailing-slash': { advice: 'Declare the path without the slash' },
  'feign.compression.response.useGzipDecoder': { advice: 'Remove it: compressed replies are always read' },
  'feign.encoder.charset-from-content-type': { advice: 'Remove it: a declared charset is always honoured' },
  'feign.autoconfiguration': NEEDLESS,
  'feign.lazy-attributes-resolution': NEEDLESS,
  'hystrix.command': BREAKER,
  'hystrix.threadpool': BREAKER,
  ribbon: BALANCER,
};

/** Keys within a client's block. */
export const SPRING_CLIENT_KEYS: Table = {
  capabilities: HANDLER,
  micrometer: METRICS,
  metrics: METRICS,
  'exception-propagation-policy': { advice: 'Remove it: an error has the same type with or without retries' },
};

/** Keys that name a service, which stands at the `*`. They lead to keys within the blocks of its clients. */
export const SPRING_SERVICE_KEYS: Table = {
  '*.ribbon.listOfServers': { to: 'load-balancer.servers' },
  '*.ribbon': BALANCER,
  'spring.cloud.discovery.client.simple.instances.*': { to: 'load-balancer.servers' },
};

/** The fields of an entry of `simple.instances` that we read. */
export const INSTANCE_FIELDS: Readonly<Record<string, string>> = {
  uri: 'url',
  'metadata.zone': 'zone',
  'metadata.weight': 'weight',
};

export function lookUp(table: Table, key: Key): (Meaning & { name: string; rest: Key }) | undefined {
  const found = key.match(Object.keys(table));
  return found && { ...table[found.name]!, ...found };
}
